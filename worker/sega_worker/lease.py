"""Keeping a claim alive from a thread, and noticing when it is gone."""

import logging
import threading
import time
from typing import Self

from sqlalchemy.exc import SQLAlchemyError

from sega_worker.jobs import Claim, Jobs

POLL_SECONDS = 0.25

log = logging.getLogger(__name__)


class ClaimLost(Exception):
    """The fit was cancelled, deleted, requeued or handed to another worker."""


class Lease:
    def __init__(self, jobs: Jobs, claim: Claim) -> None:
        self._jobs = jobs
        self._claim = claim
        self._lost = threading.Event()
        self._closed = threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._keep, name="lease", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()

    def check(self) -> None:
        if self._lost.is_set():
            raise ClaimLost

    def _keep(self) -> None:
        renewed = time.monotonic()
        while not self._closed.wait(POLL_SECONDS):
            due = time.monotonic() - renewed > self._jobs.lease_seconds / 5
            try:
                held = self._jobs.renew(self._claim) if due else self._jobs.holds(self._claim)
            except SQLAlchemyError as error:
                # Work goes on: if the lease lapses meanwhile, the fence keeps this attempt's result out.
                log.warning("Cannot renew the lease on fit %s: %s", self._claim.fit_id, error)
                self._closed.wait(1)
                continue
            if not held:
                self._lost.set()
                return
            if due:
                renewed = time.monotonic()
