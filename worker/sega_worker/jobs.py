"""A fit's changes of state. The row is the truth, and each change is one conditional UPDATE, so one writer wins."""

from dataclasses import dataclass
from typing import Any

import sqlalchemy as sql

from sega.core.errors import SegaError
from sega.result import Result
from sega_worker.tables import UNFINISHED, Fit, Now, State

MAX_LOSSES = 3


@dataclass(frozen=True)
class Claim:
    """One attempt's right to a fit. It lapses when the row's state or attempt number changes."""

    fit_id: str
    attempt: int
    dataset_id: str
    spec: dict[str, Any]


class Jobs:
    def __init__(self, engine: sql.Engine, lease_seconds: float) -> None:
        # With no open transaction, a process that is paused or killed between two statements holds no lock.
        self._engine = engine.execution_options(isolation_level="AUTOCOMMIT")
        self.lease_seconds = lease_seconds

    def claim(self, fit_id: str, worker: str) -> Claim | None:
        """Take a queued fit. None means that the message was a duplicate, or that the fit was cancelled."""
        queued = (Fit.id == fit_id) & (Fit.state == State.QUEUED)
        for attempt, dataset_id, spec in self._run(sql.select(Fit.attempt, Fit.dataset_id, Fit.spec).where(queued)):
            times = {"lease_until": Now() + self.lease_seconds, "started_at": sql.func.coalesce(Fit.started_at, Now())}
            unchanged = queued & (Fit.attempt == attempt)
            if self._change(unchanged, state=State.RUNNING, attempt=attempt + 1, worker=worker, **times):
                return Claim(fit_id, attempt + 1, dataset_id, spec)
        return None

    def holds(self, claim: Claim) -> bool:
        return bool(self._run(sql.select(Fit.id).where(_held(claim))))

    def renew(self, claim: Claim) -> bool:
        return bool(self._change(_held(claim), lease_until=Now() + self.lease_seconds))

    def succeed(self, claim: Claim, result: Result) -> bool:
        codes = [warning.code for warning in result.warnings]
        headline = {"converged": result.converged, "loglik": result.loglik, "warning_codes": codes}
        stored = {"result": result.to_dict(), "headline": headline, "partial_path": None}
        return bool(self._end(_held(claim), State.SUCCEEDED, **stored))

    def fail(self, claim: Claim, error: SegaError) -> bool:
        return bool(self._end(_held(claim), State.FAILED, error=_stored(error)))

    def cancel(self, fit_id: str) -> bool:
        return bool(self._end((Fit.id == fit_id) & Fit.state.in_(UNFINISHED), State.CANCELLED))

    def keep_path(self, claim: Claim, path: dict[str, Any]) -> None:
        """Store how far an attempt came, unless a later one has begun."""
        self._change((Fit.id == claim.fit_id) & (Fit.attempt == claim.attempt), partial_path=path)

    def release(self, worker: str) -> list[str]:
        """Requeue, at no cost to them, the fits of a worker that was told to stop."""
        return self._change((Fit.state == State.RUNNING) & (Fit.worker == worker), state=State.QUEUED)

    def expire_leases(self) -> None:
        """End every lease now, when no worker can be alive."""
        self._change(Fit.state == State.RUNNING, lease_until=0.0)

    def reap(self) -> tuple[list[str], list[str]]:
        """Deal with fits whose worker vanished. Returns the ids that are queued again, and those that failed."""
        expired = (Fit.state == State.RUNNING) & (Fit.lease_until < Now())
        error = SegaError(
            "worker_lost",
            f"This fit lost its worker {MAX_LOSSES} times, and was given up. The usual cause is too little memory: "
            "give the worker more, or fit a smaller model. If it was the storage, the worker's log says so.",
        )
        last = Fit.losses + 1 >= MAX_LOSSES
        failed = self._end(expired & last, State.FAILED, losses=Fit.losses + 1, error=_stored(error))
        return self._change(expired & ~last, state=State.QUEUED, losses=Fit.losses + 1, queued_at=Now()), failed

    def waiting(self, longer_than: float = 0.0) -> list[str]:
        """Ids of queued fits, first in line first."""
        queued = (Fit.state == State.QUEUED) & (Fit.queued_at <= Now() - longer_than)
        return [row[0] for row in self._run(sql.select(Fit.id).where(queued).order_by(Fit.queued_at))]

    def state(self, fit_id: str) -> State | None:
        rows = self._run(sql.select(Fit.state).where(Fit.id == fit_id))
        return State(rows[0][0]) if rows else None

    def _end(self, condition: sql.ColumnElement[bool], state: State, **values: Any) -> list[str]:
        return self._change(condition, state=state, finished_at=Now(), lease_until=None, **values)

    def _change(self, condition: sql.ColumnElement[bool], **values: Any) -> list[str]:
        """The ids that were changed. Row by row, because SQLite has RETURNING only from 3.35."""
        change = sql.update(Fit).where(condition).values(**values)
        with self._engine.connect() as connection:
            fit_ids = connection.scalars(sql.select(Fit.id).where(condition)).all()
            return [fit_id for fit_id in fit_ids if connection.execute(change.where(Fit.id == fit_id)).rowcount]

    def _run(self, statement: sql.Executable) -> list[Any]:
        with self._engine.connect() as connection:
            return list(connection.execute(statement))


def _held(claim: Claim) -> sql.ColumnElement[bool]:
    return (Fit.id == claim.fit_id) & (Fit.attempt == claim.attempt) & (Fit.state == State.RUNNING)


def _stored(error: SegaError) -> dict[str, Any]:
    return {"code": error.code, "message": error.message, "field": error.field}
