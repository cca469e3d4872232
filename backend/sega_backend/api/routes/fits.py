"""Fits: check, queue, list, inspect, rename, cancel and delete."""

from typing import Annotated, Any, Literal

import sqlalchemy as sql
from fastapi import APIRouter, Query
from pydantic import BaseModel, BeforeValidator, Field, PlainSerializer

from sega.core.errors import SegaError
from sega.result import Result
from sega.spec import Spec
from sega_backend.api.checks import Checked, check_fit
from sega_backend.api.dependencies import LOADS_TABLE, Service, StoredFit, Window, find_dataset, find_fit, result_of
from sega_backend.api.errors import Problem, documented
from sega_backend.api.naming import model_title, name_by_change
from sega_backend.api.shapes import Moment, Name, Page, Rename, example, printable
from sega_worker.broker import publish
from sega_worker.tables import Dataset, Fit, State

router = APIRouter(prefix="/fits", tags=["fits"])

_EXAMPLE_SPEC = {"model": "mnp", "formula": "choice ~ log(price) + feat | income", "cluster": "household"}


class FitRequest(BaseModel):
    model_config = example({"dataset_id": "3f9c2a71d04be865", "spec": _EXAMPLE_SPEC})

    dataset_id: str
    spec: Annotated[Spec, BeforeValidator(Spec.parse)]
    name: Name | None = Field(None, description="Default: as `naming` says.")
    naming: Literal["formula", "change"] = Field(
        "formula", description="Name it by its formula, or by what it changes from an earlier fit of the data set."
    )


class FitEntry(BaseModel):
    id: str = Field(examples=["b52e07c9a1f4d638"])
    name: str
    state: State
    model: str
    model_title: str = Field(examples=["Mixed logit"])
    formula: str
    converged: bool | None = Field(None, description="Null until there is a result.")
    warning_codes: list[str] = Field([], examples=[["boundary"]])
    loglik: float | None = None
    dataset_id: str
    dataset_name: str
    created_at: Moment
    started_at: Moment | None
    finished_at: Moment | None


class FitDetail(FitEntry):
    spec: dict[str, Any] = Field(examples=[_EXAMPLE_SPEC])
    queue_position: int | None = Field(description="While queued: 1 for the next to start.")
    attempts: int = Field(description="How often a worker has taken it up.")
    result: Annotated[Result, PlainSerializer(lambda result: result.to_dict())] | None
    error: Problem | None


def _entry(fit: Fit) -> dict[str, Any]:
    own = ("id", "name", "state", "dataset_id", "created_at", "started_at", "finished_at")
    return {
        **{name: getattr(fit, name) for name in own},
        **(fit.headline or {}),
        "model": fit.spec["model"],
        "model_title": model_title(fit.spec),
        "formula": fit.spec["formula"],
        "dataset_name": fit.dataset.name,
    }


@router.post("/check", responses=documented(404, 409), dependencies=[LOADS_TABLE])
def check_before_fitting(services: Service, request: FitRequest) -> Checked:
    """Run every check that `POST /fits` runs, and queue nothing."""
    return check_fit(services, find_dataset(services, request.dataset_id, "dataset_id").id, request.spec)


@router.post("", status_code=202, responses=documented(404, 409, 507), dependencies=[LOADS_TABLE])
def start_fit(services: Service, request: FitRequest) -> FitDetail:
    """Check the specification against the data, and queue the fit. Once accepted, it ends exactly once."""
    check_before_fitting(services, request)
    fit = Fit(dataset_id=request.dataset_id, name=request.name or request.spec.formula, spec=request.spec.to_dict())
    with services.sessions.begin() as session:
        # This write locks the data set's row, so that it cannot be deleted before the fit is in.
        still_there = sql.update(Dataset).where(Dataset.id == request.dataset_id, Dataset.ready).values(ready=True)
        if not session.connection().execute(still_there).rowcount:
            raise SegaError("not_found", "The data set has just been deleted.", "dataset_id")
        if request.name is None and request.naming == "change":
            earlier = sql.select(Fit.name, Fit.spec).where(Fit.dataset_id == fit.dataset_id)
            found = session.execute(earlier.order_by(Fit.created_at.desc()))
            fit.name = name_by_change(fit.spec, [(name, spec) for name, spec in found])
        fit.name = printable(fit.name)
        session.add(fit)
    accepted = get_fit(services, find_fit(services, fit.id))
    publish(services.celery, [fit.id])
    return accepted


@router.get("", response_model=Page[FitEntry])
def list_fits(
    services: Service,
    window: Window,
    dataset_id: Annotated[str, Query(pattern="^[0-9a-f]{0,16}$", description="Only this data set's fits.")] = "",
) -> dict[str, Any]:
    """The newest first, without their results."""
    query = sql.select(Fit).order_by(Fit.created_at.desc(), Fit.id)
    page = window.of(services, query.where(Fit.dataset_id == dataset_id) if dataset_id else query)
    return page | {"items": [_entry(fit) for fit in page["items"]]}


@router.get("/{fit_id}", responses=documented(404))
def get_fit(services: Service, fit: StoredFit) -> FitDetail:
    """Its state, and its result or error once it has ended. `succeeded` is not `converged`: read the warnings."""
    waiting = services.jobs.waiting() if fit.state == State.QUEUED else None
    return FitDetail(
        **_entry(fit),
        spec=fit.spec,
        queue_position=None if waiting is None else 1 + (waiting.index(fit.id) if fit.id in waiting else 0),
        attempts=fit.attempt,
        result=None if fit.result is None else result_of(fit),
        error=None if fit.error is None else Problem(**fit.error),
    )


@router.patch("/{fit_id}", responses=documented(404))
def rename_fit(services: Service, fit: StoredFit, change: Rename) -> FitDetail:
    """Give it another name."""
    with services.sessions.begin() as session:
        session.execute(sql.update(Fit).where(Fit.id == fit.id).values(name=change.name))
    return get_fit(services, find_fit(services, fit.id))


@router.post("/{fit_id}/cancel", status_code=202, responses=documented(404))
def cancel_fit(services: Service, fit: StoredFit) -> FitDetail:
    """Stop a queued or running fit. One that has already ended stays as it is."""
    if services.jobs.cancel(fit.id):
        services.tidy_after(fit.id)
    return get_fit(services, find_fit(services, fit.id))


@router.delete("/{fit_id}", status_code=204, responses=documented(404))
def remove_fit(services: Service, fit: StoredFit) -> None:
    """Delete it, stopping it first if it runs."""
    with services.sessions.begin() as session:
        session.execute(sql.delete(Fit).where(Fit.id == fit.id))
    services.tidy_after(fit.id)
