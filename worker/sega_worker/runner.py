"""One attempt at one fit, from the claim to the stored result."""

import logging

from sega.core.errors import SegaError
from sega.core.monitor import Monitor, Progress
from sega.fitting import assemble, fit_design, prepare
from sega.result import Result
from sega.spec import Spec
from sega_worker.checkpoints import StoredCheckpoints
from sega_worker.datasets import table_file
from sega_worker.jobs import Claim
from sega_worker.lease import ClaimLost, Lease
from sega_worker.on_cluster import estimate_on_cluster
from sega_worker.services import Services
from sega_worker.stream import StreamWriter, replay
from sega_worker.tables import UNFINISHED

log = logging.getLogger(__name__)


def run_attempt(services: Services, fit_id: str, worker: str) -> None:
    claim = services.jobs.claim(fit_id, worker)
    if claim is None:
        return
    log.info("Fit %s started (attempt %d)", fit_id, claim.attempt)
    with Lease(services.jobs, claim) as lease:
        outcome = _Attempt(services, claim, lease).run()
    log.info("Fit %s %s (attempt %d)", fit_id, outcome, claim.attempt)
    if services.jobs.state(fit_id) not in UNFINISHED:
        services.tidy_after(fit_id)


class _Attempt:
    def __init__(self, services: Services, claim: Claim, lease: Lease) -> None:
        settings = services.settings
        self._services = services
        self._claim = claim
        self._lease = lease
        self._monitor = Monitor(self._report, StoredCheckpoints(services.storage, claim, settings.checkpoint_seconds))
        self._stream = StreamWriter(
            services.redis,
            claim.fit_id,
            settings.stream_seconds,
            history=lambda: replay(self._monitor.names, self._monitor.trajectory()),
        )

    def run(self) -> str:
        """Fit, record the outcome, and name it. If the store is away, the lease lapses and the fit is tried again."""
        jobs = self._services.jobs
        try:
            result = self._fit()
        except ClaimLost:
            self._keep_path()
            return "stopped"
        except OSError:
            raise
        except Exception as error:
            self._keep_path()
            return "failed" if jobs.fail(self._claim, _explain(error)) else "stopped"
        return "succeeded" if jobs.succeed(self._claim, result) else "stopped"

    def _fit(self) -> Result:
        spec = Spec.parse(self._claim.spec)
        self._monitor.announce("preparing")
        with table_file(self._services, self._claim.dataset_id) as path:
            design = prepare(path, spec)
            if self._services.settings.scheduler:
                outline = design.outline()
                if estimate := estimate_on_cluster(self._services, self._claim, path, outline, spec, self._monitor):
                    return assemble(outline, estimate, spec, self._monitor)
        return fit_design(design, spec, self._monitor, self._services.settings.threads)

    def _report(self, progress: Progress) -> None:
        self._lease.check()
        self._stream.write(progress)

    def _keep_path(self) -> None:
        path = self._monitor.trajectory()
        if path.iterations:
            self._services.jobs.keep_path(self._claim, {"names": list(self._monitor.names), **path.model_dump()})


def _explain(error: Exception) -> SegaError:
    if isinstance(error, SegaError):
        return error
    if isinstance(error, MemoryError):
        return SegaError("out_of_memory", "The worker ran out of memory. Give it more, or fit a smaller model.")
    log.exception("A fit ended with an unexpected error")
    message = f"The fit stopped on a fault in SEGA ({type(error).__name__}). Please report it, with the worker's log."
    return SegaError("internal_error", message)
