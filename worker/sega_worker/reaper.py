"""The watch that gets every accepted fit to an end. It runs beside the API; several may run at once."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import cast

from redis import RedisError
from sqlalchemy.exc import SQLAlchemyError

from sega_worker.broker import FIT_QUEUE, publish
from sega_worker.datasets import sweep_datasets
from sega_worker.services import Services

ROUND_SECONDS = 1.0
DELIVERY_SECONDS = 2.0
SWEEP_SECONDS = 3600.0
ABANDONED_SECONDS = 6 * 3600.0

log = logging.getLogger(__name__)


@contextmanager
def reaping(services: Services) -> Iterator[None]:
    stop = threading.Event()
    threading.Thread(target=_watch, args=(services, stop), name="reaper", daemon=True).start()
    try:
        yield
    finally:
        stop.set()


def reap(services: Services) -> None:
    """Requeue or fail the fits whose worker vanished."""
    requeued, failed = services.jobs.reap()
    for fit_id in requeued:
        log.warning("Fit %s lost its worker, and is queued again", fit_id)
    for fit_id in failed:
        log.warning("Fit %s lost its worker too often, and has failed", fit_id)
        services.tidy_after(fit_id)
    publish(services.celery, requeued)


def republish(services: Services) -> None:
    """Send the queue again when Redis holds fewer messages than there are fits waiting.

    Duplicates are harmless, and this rule keeps the queue below twice its true length however long the fits wait.
    """
    messages = cast(int, services.redis.llen(FIT_QUEUE))
    if messages < len(services.jobs.waiting(longer_than=DELIVERY_SECONDS)):
        publish(services.celery, services.jobs.waiting())


def _watch(services: Services, stop: threading.Event) -> None:
    next_sweep = 0.0
    troubled = False
    while not stop.is_set():
        try:
            reap(services)
            republish(services)
            if time.monotonic() >= next_sweep:
                sweep_datasets(services, ABANDONED_SECONDS)
                next_sweep = time.monotonic() + SWEEP_SECONDS
            troubled = False
        except Exception as error:
            if not troubled:
                expected = isinstance(error, RedisError | SQLAlchemyError)
                log.warning("The queue cannot be checked for now: %s", error, exc_info=not expected)
            troubled = True
        stop.wait(ROUND_SECONDS)
