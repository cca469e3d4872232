"""Running a Celery worker."""

import logging
import os
import secrets
import socket
import warnings
from importlib import import_module
from pathlib import Path
from typing import Any

from celery import bootsteps, signals
from celery.exceptions import SecurityWarning
from sqlalchemy.exc import SQLAlchemyError

from sega_worker.broker import FIT_QUEUE, STUDY_QUEUE, check_redis, connect_redis, create_celery
from sega_worker.database import connect, newest_dataset
from sega_worker.jobs import Jobs
from sega_worker.logs import configure_logging
from sega_worker.settings import Settings
from sega_worker.storage import Storage

HEARTBEAT_SECONDS = 5

log = logging.getLogger(__name__)


def new_worker_name() -> str:
    return f"{secrets.token_hex(4)}@{socket.gethostname()}"


def run_worker(settings: Settings, name: str) -> int:
    """Work until told to stop, and return the exit status. A worker that has no database takes only studies."""
    configure_logging()
    warnings.filterwarnings("ignore", category=SecurityWarning)  # about running as root, in words that suit pickle
    os.environ.update(settings.as_environment())  # the children read their settings from here
    check_redis(connect_redis(settings))
    takes_fits = settings.database_url is not None or (settings.data_dir / "sega.db").exists()
    if takes_fits:
        engine = connect(settings)
        _check_storage(settings, newest_dataset(engine))
        engine.dispose()
        signals.worker_process_init.connect(_load_engine)
        # The children then find their claims gone and stop, so the shutdown is prompt.
        jobs = Jobs(engine, settings.lease_seconds)
        signals.worker_shutting_down.connect(lambda **_: hand_back(jobs, name), weak=False)
    work = "fits and studies" if takes_fits else "studies only, since SEGA_DATABASE_URL is not set"
    signals.setup_logging.connect(configure_logging)
    signals.worker_ready.connect(lambda **_: log.info("Worker %s is ready for %s", name, work), weak=False)
    app = create_celery(settings)
    if settings.heartbeat_file:
        app.steps["consumer"].add(_Heartbeat)
    worker = app.Worker(
        heartbeat_file=settings.heartbeat_file,
        hostname=name,
        queues=[FIT_QUEUE, STUDY_QUEUE] if takes_fits else [STUDY_QUEUE],
        concurrency=settings.concurrency,
        quiet=True,
        redirect_stdouts=False,
        without_mingle=True,
        without_gossip=True,
        without_heartbeat=True,
    )
    worker.start()
    return int(worker.exitcode or 0)


class _Heartbeat(bootsteps.StartStopStep):
    """Touches a file for as long as the worker is connected and its loop turns, for a health check to look at."""

    requires = ("celery.worker.consumer.tasks:Tasks",)

    def __init__(self, consumer: Any, heartbeat_file: Path, **options: Any) -> None:
        super().__init__(consumer, **options)
        self._file = heartbeat_file
        self._timer: Any = None

    def start(self, consumer: Any) -> None:
        self._file.touch()
        self._timer = consumer.timer.call_repeatedly(HEARTBEAT_SECONDS, self._file.touch)

    def stop(self, consumer: Any) -> None:
        if self._timer:
            self._timer.cancel()


def _check_storage(settings: Settings, dataset_id: str | None) -> None:
    storage = Storage(settings)
    storage.check_shared(dataset_id)
    storage.check_writable()


def _load_engine(**_: object) -> None:
    """Import in the idle child, so that the first fit starts sooner."""
    import_module("sega_worker.runner")
    import_module("sega.numerics.compiler")


def hand_back(jobs: Jobs, name: str) -> None:
    """Requeue the fits of a worker that is stopping."""
    try:
        for fit_id in jobs.release(name):
            log.info("Fit %s is queued again, and will resume from its checkpoint", fit_id)
    except SQLAlchemyError as error:
        log.warning("Running fits will be requeued when their leases end: %s", error)
