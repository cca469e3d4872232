"""What a fit hands out: figures, downloads, and the calls that reproduce it."""

from collections.abc import Callable, Iterator
from typing import Annotated, Any, Literal

import polars as pl
from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from sega.inference.catalog import ANALYSES, UNIT_TABLES
from sega.inference.requests import UnitsRequest
from sega.presentation import exports, figures
from sega.presentation.estimates import estimates_table
from sega.presentation.report import report_html
from sega.presentation.reproduce import snippets
from sega.presentation.table import Table
from sega.result import Result
from sega.spec import Spec
from sega_backend.api.access import public_address
from sega_backend.api.analysing import in_turn
from sega_backend.api.checks import check_fit
from sega_backend.api.dependencies import Service, StoredFit, find_dataset, result_of
from sega_backend.api.errors import documented
from sega_backend.api.routes.analyses import OtherData, run_analysis
from sega_backend.api.shapes import example
from sega_worker.datasets import table_file

router = APIRouter(prefix="/fits/{fit_id}", tags=["figures and downloads"], responses=documented(404, 409))

_ROWS_AT_A_TIME = 50_000
_MOST_ANALYSES = 40
_MEDIA_TYPES = {
    "csv": "text/csv",
    "tex": "application/x-tex",
    "md": "text/markdown",
    "json": "application/json",
    "html": "text/html",
}
_FROM_RESULT: dict[str, tuple[str, Callable[[Result], str]]] = {
    "table.csv": ("The estimates, with every digit.", lambda result: exports.render(result, "csv")),
    "table.tex": ("The estimates, as a LaTeX table.", lambda result: exports.render(result, "latex")),
    "table.md": ("The estimates, as a Markdown table.", lambda result: exports.render(result, "markdown")),
    "covariance.csv": ("The covariance matrix of the estimates.", exports.vcov_csv),
    "result.json": ("The whole result, which `sega.load` opens.", Result.to_json),
}


class Figure(BaseModel):
    """Plotly's JSON."""

    data: list[dict[str, Any]] = Field(examples=[[{"type": "scatter", "x": [0, 1], "y": [0.0, -0.4]}]])
    layout: dict[str, Any]


class Snippets(BaseModel):
    python: str
    cli: str
    curl: str


class Question(BaseModel):
    name: Literal[tuple(ANALYSES)] = Field(description="The last part of the analysis's route.")  # type: ignore[valid-type]
    request: dict[str, Any] = Field({}, description="The body that the route takes.")


class ReportRequest(BaseModel):
    model_config = example({"analyses": [{"name": "tests", "request": {"hypothesis": "sigma_identity"}}]})

    analyses: list[Question] = Field(max_length=_MOST_ANALYSES)


@router.get("/table")
def get_table(fit: StoredFit) -> Table:
    """The estimates as rounded text, with the notes that belong under them."""
    return estimates_table(result_of(fit))


@router.get("/figures/trajectory", response_model=Figure)
def trajectory_figure(services: Service, fit: StoredFit) -> dict[str, Any]:
    """The parameters' paths. Until there is a result its traces are empty, to be extended from the events."""
    if fit.result is not None:
        return figures.figure_json(figures.trajectory_figure(result_of(fit)))
    names = check_fit(services, fit.dataset_id, Spec.parse(fit.spec)).parameters
    return figures.figure_json(figures.live_trajectory_figure(names))


@router.get("/figures/correlation", response_model=Figure)
def correlation_figure(fit: StoredFit) -> dict[str, Any]:
    """A heat map of the correlations in Σ or Ω, or where it has none, its standard deviations."""
    return figures.figure_json(result_of(fit).correlation_figure())


@router.get("/reproduce")
def reproduce_fit(services: Service, fit: StoredFit, request: Request) -> Snippets:
    """The Python, command-line and curl calls that give this fit."""
    dataset = find_dataset(services, fit.dataset_id)
    address = public_address(services.settings, request)
    token_required = services.settings.token is not None
    return Snippets(**snippets(Spec.parse(fit.spec), dataset.file_name, dataset.options, address, token_required))


def _download(name: str, description: str | None = None, verb: str = "GET") -> Callable[[Any], Any]:
    content = {_media_type(name): {"schema": {} if name.endswith(".json") else {"type": "string"}}}
    return router.api_route(
        f"/downloads/{name}",
        methods=[verb],
        name=("download_" if verb == "GET" else "compose_") + name.replace(".", "_").replace("-", "_"),
        description=description,
        response_class=Response,
        responses={200: {"description": "The file.", "content": content}},
    )


def _media_type(name: str) -> str:
    return _MEDIA_TYPES[name.rpartition(".")[2]]


def _attachment(fit_id: str, name: str, content: str | Iterator[str]) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="sega-{fit_id[:6]}-{name}"'}
    if isinstance(content, str):
        return Response(content, media_type=_media_type(name), headers=headers)
    return StreamingResponse(content, media_type=_media_type(name), headers=headers)


def _add_result_download(name: str, description: str, write: Callable[[Result], str]) -> None:
    @_download(name, description)
    def download(fit: StoredFit) -> Response:
        return _attachment(fit.id, name, write(result_of(fit)))


def _add_unit_download(name: str) -> None:
    @_download(f"{name}.csv", UNIT_TABLES[name].summary)
    @in_turn
    def download(
        services: Service,
        fit: StoredFit,
        dataset_id: OtherData = None,
        bands: Annotated[bool, Query(description="Add 95% bands, which takes far longer.")] = False,
    ) -> Response:
        frame = run_analysis(services, UNIT_TABLES[name], fit, UnitsRequest(bands=bands), dataset_id)
        return _attachment(fit.id, f"{name}.csv", _csv_pieces(frame))


def _csv_pieces(frame: pl.DataFrame) -> Iterator[str]:
    header = exports.frame_csv(frame.clear())
    yield header
    for piece in frame.iter_slices(_ROWS_AT_A_TIME):
        yield exports.frame_csv(piece).removeprefix(header)


for _name, (_description, _write) in _FROM_RESULT.items():
    _add_result_download(_name, _description, _write)
for _name in UNIT_TABLES:
    _add_unit_download(_name)


@_download("report.html")
@in_turn
def download_report(services: Service, fit: StoredFit) -> Response:
    """One self-contained page: the table, the figures, the effects and the tests."""
    result, name = result_of(fit), find_dataset(services, fit.dataset_id).file_name
    with table_file(services, fit.dataset_id) as path:
        return _attachment(fit.id, "report.html", report_html(result, path, fit.name, data_name=name))


@_download("report.html", verb="POST")
@in_turn
def compose_report(services: Service, fit: StoredFit, asked: ReportRequest) -> Response:
    """The report, with the analyses that you list in place of the usual ones."""
    result, name = result_of(fit), find_dataset(services, fit.dataset_id).file_name
    parsed = [(ANALYSES[one.name], ANALYSES[one.name].request.parse(one.request)) for one in asked.analyses]
    answers = [run_analysis(services, analysis, fit, request, None) for analysis, request in parsed]
    return _attachment(fit.id, "report.html", report_html(result, None, fit.name, answers, name))
