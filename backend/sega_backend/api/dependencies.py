"""What routes ask for: the services, a page of a list, and the row that an id names."""

import re
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

import sqlalchemy as sql
from fastapi import Depends, Path, Query, Request
from sqlalchemy.orm import undefer

from sega.core.errors import SegaError
from sega.result import Result, result_from_dict
from sega_worker.services import Services
from sega_worker.tables import Dataset, Fit

Row = TypeVar("Row", Dataset, Fit)

DatasetId = Annotated[str, Path(description="The data set's id.", examples=["3f9c2a71d04be865"])]
FitId = Annotated[str, Path(description="The fit's id.", examples=["b52e07c9a1f4d638"])]


async def _services(request: Request) -> Services:
    services: Services = request.app.state.services
    return services


Service = Annotated[Services, Depends(_services)]


@dataclass
class _Window:
    limit: Annotated[int, Query(ge=1, le=200, description="How many items to list.")] = 50
    offset: Annotated[int, Query(ge=0, lt=2**31, description="How many to pass over.")] = 0

    def cut(self, items: list[Any]) -> dict[str, Any]:
        return self._page(items[self.offset :][: self.limit], len(items))

    def _page(self, items: list[Any], total: int) -> dict[str, Any]:
        return {"items": items, "total": total, "limit": self.limit, "offset": self.offset}

    def of(self, services: Services, query: sql.Select[Any]) -> dict[str, Any]:
        with services.sessions() as session:
            total = session.scalar(sql.select(sql.func.count()).select_from(query.order_by(None).subquery()))
            return self._page(list(session.scalars(query.limit(self.limit).offset(self.offset))), total or 0)


Window = Annotated[_Window, Depends()]


def find_dataset(services: Services, dataset_id: str, field: str | None = None) -> Dataset:
    dataset = _find(services, Dataset, dataset_id)
    if dataset is None or not dataset.ready:
        raise SegaError("not_found", "There is no data set with this id. It may have been deleted.", field)
    return dataset


def find_fit(services: Services, fit_id: str, field: str | None = None) -> Fit:
    fit = _find(services, Fit, fit_id)
    if fit is None:
        raise SegaError("not_found", "There is no fit with this id. It may have been deleted.", field)
    return fit


def result_of(fit: Fit) -> Result:
    if fit.result is None:
        raise SegaError("no_result", f"The fit '{fit.name}' has no result: its state is {fit.state}.")
    return result_from_dict(fit.result)


def _find(services: Services, table: type[Row], row_id: str) -> Row | None:
    if not re.fullmatch("[0-9a-f]{16}", row_id):
        return None
    with services.sessions() as session:
        return session.get(table, row_id, options=[undefer("*")])


def _dataset(services: Service, dataset_id: DatasetId) -> Dataset:
    return find_dataset(services, dataset_id)


def _fit(services: Service, fit_id: FitId) -> Fit:
    return find_fit(services, fit_id)


StoredDataset = Annotated[Dataset, Depends(_dataset)]
StoredFit = Annotated[Fit, Depends(_fit)]


async def _take_turn(request: Request) -> AsyncIterator[None]:
    async with request.app.state.table_turns:
        yield


# For uploads and checks, which load a whole table: a few run at a time. Analyses have turns of their own.
LOADS_TABLE = Depends(_take_turn, scope="function")
