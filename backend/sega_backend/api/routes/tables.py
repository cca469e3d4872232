"""A journal's table of one or several fits."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Annotated, Any

from fastapi import APIRouter, Response
from pydantic import BeforeValidator, Field

from sega.inference.comparison import MOST_FITS
from sega.presentation.exports import file_bytes
from sega.presentation.journal import JournalTable, TableRequest, journal_table
from sega_backend.api.analysing import in_turn
from sega_backend.api.dependencies import Service, find_fit, result_of
from sega_backend.api.errors import documented
from sega_backend.api.routes.analyses import showable_model, shown_answer
from sega_backend.api.shapes import example
from sega_worker.datasets import table_file
from sega_worker.services import Services

router = APIRouter(tags=["figures and downloads"], responses=documented(404, 409))

WORD = "application/vnd.openxmlformats-officedocument.wordprocessingml.document"


class FitsTableRequest(TableRequest):
    model_config = example({"fit_ids": ["b52e07c9a1f4d638"], "stars": True, "drop": ["Intercept"]})

    fit_ids: tuple[str, ...] = Field(min_length=1, max_length=MOST_FITS, description="One for each column.")


def _parse(given: Any) -> Any:
    return FitsTableRequest.parse(given) if isinstance(given, Mapping) else given


Asked = Annotated[FitsTableRequest, BeforeValidator(_parse)]


@router.post("/tables", response_model=showable_model(JournalTable), response_model_exclude_unset=True)
@in_turn
def make_table(services: Service, request: Asked) -> dict[str, Any]:
    """Estimates or average marginal effects as a journal prints them, with `exports` in LaTeX and HTML."""
    return shown_answer(_table(services, request), with_figure=True)


@router.post(
    "/tables.docx", response_class=Response, responses={200: {"description": "The file.", "content": {WORD: {}}}}
)
@in_turn
def download_table(services: Service, request: Asked) -> Response:
    """The same table, as a Word document."""
    headers = {"Content-Disposition": 'attachment; filename="sega-table.docx"'}
    return Response(file_bytes(_table(services, request), "word"), media_type=WORD, headers=headers)


def _table(services: Services, request: FitsTableRequest) -> JournalTable:
    fits = [find_fit(services, fit_id, "fit_ids") for fit_id in request.fit_ids]
    results = list(map(result_of, fits))
    named = request if request.names else request.model_copy(update={"names": [fit.name for fit in fits]})
    with ExitStack() as files:
        data = [files.enter_context(table_file(services, fit.dataset_id)) if named.uses_data else None for fit in fits]
        return journal_table(results, named, data)
