"""Tests, curves and effects of a finished fit, and comparisons.

They are computed here and not by a worker, so that they never wait behind a fit.
"""

from collections import Counter
from collections.abc import Mapping
from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import BaseModel, BeforeValidator, Field, create_model

from sega.inference import answers
from sega.inference.catalog import ANALYSES, Analysis, menu
from sega.inference.comparison import MOST_FITS, compare
from sega.inference.requests import Request
from sega.presentation.figures import figure_json
from sega.presentation.shown import shown
from sega.presentation.table import Table
from sega_backend.api.analysing import in_turn
from sega_backend.api.dependencies import Service, StoredFit, find_dataset, find_fit, result_of
from sega_backend.api.errors import documented
from sega_backend.api.shapes import example
from sega_worker.datasets import table_file
from sega_worker.services import Services
from sega_worker.tables import Fit

router = APIRouter(tags=["analyses"], responses=documented(404, 409))

WithFigure = Annotated[bool, Query(description="Add `figure`, `tables` and `exports`, ready to show.")]
OtherData = Annotated[str | None, Query(description="Another data set to use, in place of the fitted one.")]


class Exports(BaseModel):
    """The tables, ready for a paper."""

    csv: str
    latex: str
    markdown: str
    html: str


class ComparisonRequest(BaseModel):
    model_config = example({"fit_ids": ["b52e07c9a1f4d638", "0c81d5e6f2a97b34"]})

    fit_ids: list[str] = Field(min_length=2, max_length=MOST_FITS)


def run_analysis(services: Services, analysis: Analysis, fit: Fit, request: Request, dataset_id: str | None) -> Any:
    result = result_of(fit)
    if dataset_id is None and not analysis.needs_data(request):
        return analysis.run(result, request)
    chosen = fit.dataset_id if dataset_id is None else find_dataset(services, dataset_id, "dataset_id").id
    with table_file(services, chosen) as path:
        return analysis.run(result, request, path)


def showable_model(answer: Any) -> Any:
    """The answer's model, with the fields that `?figure=true` adds."""
    return create_model(
        answer.__name__,
        __base__=answer,
        __module__=__name__,
        drawn=(dict[str, Any] | None, Field(None, alias="figure", description="A Plotly figure, if it has one.")),
        listed=(list[Table] | None, Field(None, alias="tables")),
        exports=(Exports | None, None),
    )


def shown_answer(answer: answers.Answer, with_figure: bool) -> dict[str, Any]:
    if not with_figure:
        return answer.model_dump()
    showable = shown(answer)
    figure = showable.figure()
    return answer.model_dump() | {
        "figure": None if figure is None else figure_json(figure),
        "tables": [table.model_dump() for table in showable.tables()],
        "exports": {format: showable.render(format) for format in Exports.model_fields},
    }


def _add_route(name: str, analysis: Analysis, model: Any) -> None:
    def parse(given: Any) -> Any:
        return analysis.request.parse(given) if isinstance(given, Mapping) else given

    def alone(services: Service, fit: StoredFit, request: Any, figure: WithFigure = False) -> dict[str, Any]:
        return on_data(services, fit, request, figure)

    def on_data(
        services: Service, fit: StoredFit, request: Any, figure: WithFigure = False, dataset_id: OtherData = None
    ) -> dict[str, Any]:
        return shown_answer(run_analysis(services, analysis, fit, request, dataset_id), figure)

    endpoint: Any = alone if analysis.data == "never" else on_data
    endpoint.__annotations__["request"] = Annotated[analysis.request, BeforeValidator(parse)]
    router.add_api_route(
        f"/fits/{{fit_id}}/{name}",
        in_turn(endpoint),
        methods=["POST"],
        name=name.replace("-", "_"),
        description=analysis.summary,
        response_model=model,
        response_model_exclude_unset=True,
    )


_MODELS = {analysis.answer: showable_model(analysis.answer) for analysis in ANALYSES.values()}
for _name, _analysis in ANALYSES.items():
    _add_route(_name, _analysis, _MODELS[_analysis.answer])


@router.get("/fits/{fit_id}/variables")
def list_variables(fit: StoredFit) -> answers.Menu:
    """What can be asked of this fit: its analyses, the columns that a curve may vary, and the preset tests."""
    return menu(result_of(fit))


@router.post("/comparisons", response_model=showable_model(answers.Comparison), response_model_exclude_unset=True)
def compare_fits(services: Service, request: ComparisonRequest) -> dict[str, Any]:
    """Fits side by side, with a likelihood-ratio test for each pair where it is valid."""
    fits = [find_fit(services, fit_id, "fit_ids") for fit_id in request.fit_ids]
    uses = Counter(fit.name for fit in fits)
    names = [fit.name if uses[fit.name] == 1 else f"({place}) {fit.name}" for place, fit in enumerate(fits, 1)]
    return shown_answer(compare(dict(zip(names, map(result_of, fits), strict=True))), with_figure=True)
