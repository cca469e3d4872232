"""One HTML file that holds a fit's tables and figures, and needs no network."""

import base64
import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import jinja2
from plotly.graph_objects import Figure
from plotly.offline import get_plotlyjs

from sega.core.errors import SegaError
from sega.core.record import FitRecord
from sega.files.reader import read
from sega.inference.answers import Answer, Curve
from sega.inference.catalog import ANALYSES, menu
from sega.inference.variables import DERIVATIVE, contrasts, variables_of
from sega.presentation.estimates import estimates_table, flagged, model_name
from sega.presentation.figures import figure_json, trajectory_figure
from sega.presentation.method import method_paragraph
from sega.presentation.shown import Shown, shown
from sega.presentation.style import PLOT_CONFIG
from sega.presentation.table import as_html

MOST_VARIABLES = 4
MOST_EFFECTS = 120
_DRAW = (
    "for (const plot of document.querySelectorAll('[data-figure]')) {"
    "const figure = JSON.parse(plot.dataset.figure);"
    f"Plotly.newPlot(plot, figure.data, figure.layout, {json.dumps(PLOT_CONFIG)});"
    "}"
)

Question = tuple[str, dict[str, Any]]


@dataclass(frozen=True)
class _Block:
    html: str = ""
    figure: str = ""  # JSON
    caption: str = ""


def report_html(
    result: FitRecord,
    data: Any = None,
    title: str | None = None,
    analyses: Sequence[Answer] | None = None,
    data_name: str | None = None,
) -> str:
    """Without `analyses` it holds a first reading, whose effects are averaged over `data` or else at the means."""
    if analyses is None:
        table = None if data is None else read(data)
        answered = {
            heading: [block for question in questions for block in _answer(result, question, table)]
            for heading, questions in _questions(result, table is not None).items()
        }
    elif all(isinstance(answer, Answer) for answer in analyses):
        answered = {"Analyses": [block for answer in analyses for block in _blocks(result, shown(answer))]}
    else:
        message = "'analyses' takes a list of answers, such as result.test(...) returns."
        raise SegaError("bad_request", message, "analyses")
    averaged = "The estimates average the shaded iterations." * (result.trajectory.averaging_from is not None)
    sections = {
        "Estimates": [_Block(html=as_html([estimates_table(result)], ()))],
        **answered,
        "Method": [_Block(caption=method_paragraph(result))],
        "Convergence": [_picture(trajectory_figure(result), averaged)],
    }
    scripts = [get_plotlyjs(), _DRAW]
    environment = jinja2.Environment(loader=jinja2.PackageLoader("sega.presentation", ""), autoescape=True)
    return environment.get_template("report.html").render(
        title=flagged(title or model_name(result), result.cautions),
        result=result,
        data_name=data_name or (Path(data).name if isinstance(data, str | PathLike) else None),
        date=date.today().isoformat(),
        spec=json.dumps(result.spec.to_dict(), indent=2, ensure_ascii=False),
        sections={heading: blocks for heading, blocks in sections.items() if blocks},
        scripts=scripts,
        hashes=[base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts],
    )


def _questions(result: FitRecord, has_data: bool) -> dict[str, list[Question]]:
    """What a first reading wants. Long lists are cut, so that the report stays quick to make and to read."""
    variables, options = variables_of(result), menu(result)
    continuous = [variable for variable in variables if DERIVATIVE in contrasts(variable)][:MOST_VARIABLES]
    over = {"over": "sample" if has_data else "means"}
    tabulated = [
        variable
        for variable in variables
        if variable.moves and (variable.scope != "attribute" or any(contrasts(variable)))
    ]
    room = MOST_EFFECTS // max(len(options.alternatives), 2) // max(len(tabulated), 1)
    names = [
        variable.name
        for variable in tabulated
        if len(contrasts(variable)) * (len(options.alternatives) if variable.scope == "attribute" else 1)
        <= max(room, 1)
    ]
    effects: list[Question] = [("marginal-effects", {"variables": names, **over})] if names else []
    effects += [
        ("elasticities", {"variable": variable.name, **over})
        for variable in continuous
        if variable.scope == "attribute"
    ]
    effects += [("odds-ratios", {})] * ("odds-ratios" in options.analyses)
    quantity = "mean" if "mean" in options.quantities else "probability"
    curves: list[Question] = [("curves", {"quantity": quantity, "variable": variable.name}) for variable in continuous]
    curves += [("heterogeneity", {"quantity": options.quantities[0]})] * ("heterogeneity" in options.analyses)
    tests: list[Question] = [
        ("tests", {"hypothesis": preset.hypothesis}) for preset in options.presets if "=" not in preset.hypothesis
    ]
    covariance: list[Question] = [("covariance", {})] * ("covariance" in options.analyses)
    sections: dict[str, list[Question]] = {
        "Fit": [("fit-measures", {})] * has_data,
        "Tastes": [("tastes", {})],
        "Covariance": covariance,
        "Tests": tests,
        "Effects": effects,
        "Curves": curves,
    }
    return {heading: [one for one in asked if one[0] in options.analyses] for heading, asked in sections.items()}


def _answer(result: FitRecord, question: Question, data: Any) -> Iterator[_Block]:
    name, request = question
    analysis = ANALYSES[name]
    uses_data = analysis.needs_data(analysis.request.parse(request))
    try:
        answer = shown(analysis.run(result, request, data if uses_data else None))
    except SegaError as error:
        if request.get("over") == "sample":
            raise
        subject = request.get("hypothesis") or request.get("variable") or name
        yield _Block(caption=f"{subject}: {error.message}")
        return
    yield from _blocks(result, answer)


def _blocks(result: FitRecord, answer: Shown) -> Iterator[_Block]:
    """A curve's figure stands for its table."""
    own = [warning for warning in answer.warnings if warning not in result.cautions]
    is_curve, drawn = isinstance(answer, Curve), answer.figure()
    yield _Block(html=as_html([] if is_curve else answer.tables(), own))
    if drawn is not None:
        yield _picture(drawn, " ".join(answer.notes) if is_curve else "")


def _picture(figure: Figure, caption: str) -> _Block:
    return _Block(figure=json.dumps(figure_json(figure)), caption=caption)
