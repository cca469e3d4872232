"""The job queue: store, event stream and Celery tasks."""
