"""The watch that gets every accepted fit to an end. It runs beside the API; several may run at once.

It requeues fits whose worker vanished, and sends the queue again when Redis holds fewer messages than fits wait.
"""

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
    threading.Thread(target=_watch, args=(_Rounds(services), stop), name="reaper", daemon=True).start()
    try:
        yield
    finally:
        stop.set()


class _Rounds:
    def __init__(self, services: Services) -> None:
        self._services = services
        self._last_round = time.time()
        self._reap_from = 0.0
        self._next_sweep = 0.0

    def run_once(self) -> None:
        services = self._services
        waiting = services.jobs.waiting(longer_than=DELIVERY_SECONDS)
        now = time.time()  # after the query, which a frozen database holds up
        grace = max(services.jobs.lease_seconds / 2, 3 * ROUND_SECONDS)
        if now - self._last_round > grace:
            # The machine slept or the database was away, so workers that are alive could not renew either.
            self._reap_from = now + grace
        self._last_round = now
        if now >= self._reap_from:
            _reap(services)
        if now >= self._next_sweep:
            sweep_datasets(services, ABANDONED_SECONDS)
            self._next_sweep = now + SWEEP_SECONDS
        # Duplicates are harmless, and this rule keeps the queue below twice its true length however long fits wait.
        if cast(int, services.redis.llen(FIT_QUEUE)) < len(waiting):
            publish(services.celery, services.jobs.waiting())


def _reap(services: Services) -> None:
    requeued, failed = services.jobs.reap()
    for fit_id in requeued:
        log.warning("Fit %s lost its worker, and is queued again", fit_id)
    for fit_id in failed:
        log.warning("Fit %s lost its worker too often, and has failed", fit_id)
        services.tidy_after(fit_id)
    publish(services.celery, requeued)


def _watch(rounds: _Rounds, stop: threading.Event) -> None:
    troubled = False
    while not stop.is_set():
        try:
            rounds.run_once()
            troubled = False
        except Exception as error:
            if not troubled:
                expected = isinstance(error, RedisError | SQLAlchemyError)
                log.warning("The queue cannot be checked for now: %s", error, exc_info=not expected)
            troubled = True
        stop.wait(ROUND_SECONDS)
