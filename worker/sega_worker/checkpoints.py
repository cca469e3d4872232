"""A fit's checkpoints in the shared storage."""

import io
import logging
import time

from sega_worker.jobs import Claim
from sega_worker.storage import Storage, checkpoint_folder

log = logging.getLogger(__name__)


class StoredCheckpoints:
    """Each attempt writes a file of its own, so that a worker which wakes late cannot overwrite its successor's."""

    def __init__(self, storage: Storage, claim: Claim, interval: float) -> None:
        self._storage = storage
        self._folder = checkpoint_folder(claim.fit_id)
        self._claim = claim
        self._interval = interval
        self._saved_at = time.monotonic()

    def load(self) -> bytes | None:
        names = self._storage.names(self._folder)
        attempts = [int(name.removesuffix(".npz")) for name in names if name.endswith(".npz")]
        if not attempts:
            return None
        log.info("Fit %s resumes from the checkpoint of attempt %d", self._claim.fit_id, max(attempts))
        return self._storage.read(f"{self._folder}/{max(attempts)}.npz")

    def due(self) -> bool:
        return time.monotonic() - self._saved_at >= self._interval

    def save(self, checkpoint: bytes) -> None:
        try:
            self._storage.write(f"{self._folder}/{self._claim.attempt}.npz", io.BytesIO(checkpoint))
        except OSError as error:
            log.warning("Fit %s goes on without a new checkpoint: %s", self._claim.fit_id, error)
        self._saved_at = time.monotonic()
