"""One process's connections to the database, the storage and the broker."""

import logging
from functools import cached_property

from celery import Celery

from sega_worker.broker import connect_redis, create_celery
from sega_worker.database import connect, open_sessions
from sega_worker.jobs import Jobs
from sega_worker.settings import Settings
from sega_worker.storage import Storage, checkpoint_folder
from sega_worker.stream import close_stream

log = logging.getLogger(__name__)


class Services:
    """Connects on first use. Make it after a fork, never before."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.engine = connect(settings)
        self.sessions = open_sessions(self.engine)
        self.jobs = Jobs(self.engine, settings.lease_seconds)
        self.storage = Storage(settings)
        self.redis = connect_redis(settings)

    @cached_property
    def celery(self) -> Celery:
        return create_celery(self.settings)

    def tidy_after(self, fit_id: str) -> None:
        """Once a fit has ended or is deleted: wake its viewers, and drop its checkpoints."""
        close_stream(self.redis, fit_id, self.settings.stream_seconds)
        try:
            self.storage.remove(checkpoint_folder(fit_id))
        except OSError as error:
            log.warning("Cannot remove the checkpoints of fit %s: %s", fit_id, error)
