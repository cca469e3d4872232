"""The REST API and the page, as one FastAPI app."""
