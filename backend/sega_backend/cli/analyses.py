"""The commands that work on a saved result: one for each quantity, and `show`, `compare`, `table` and `report`."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import sega
from sega.core.errors import Notice, SegaError
from sega.files.options import ReadOptions
from sega.inference.catalog import ANALYSES, UNIT_TABLES, Analysis
from sega.inference.requests import Request
from sega.presentation.exports import file_bytes, format_of
from sega.presentation.journal import TableRequest
from sega.presentation.shown import Shown, load_answer, shown
from sega_backend.cli import output
from sega_backend.cli.flags import READING, Command, Scheduler, source_of, values_for, with_flags

COMMAND_NAMES = {"tests": "test", "curves": "curve", "predictions": "predict"}

Saved = Annotated[Path, typer.Argument(help="A result, from sega fit --save or the page's download.")]
Data = Annotated[str | None, typer.Option(help="The fitted data, or new data with the same columns.")]
Format = Annotated[
    str | None,
    typer.Option(help="text, csv, latex, markdown, html, word or json. Default: by --output's ending, or text."),
]
Output = Annotated[Path | None, typer.Option("--output", "-o", help="Write to this file.")]
Json = Annotated[bool, typer.Option("--json", help="The same as --format json.")]
FigureFile = Annotated[Path | None, typer.Option(help="Also write the figure, as a self-contained HTML file.")]


def register(app: typer.Typer) -> None:
    def add(name: str, command: Command, summary: str | None = None) -> None:
        app.command(name, help=summary, rich_help_panel="On a saved result")(command)

    add("show", show)
    for name, analysis in (ANALYSES | UNIT_TABLES).items():
        add(COMMAND_NAMES.get(name, name), _command(analysis), analysis.summary)
    add("compare", compare)
    add("table", with_flags(table, {TableRequest: "Layout", ReadOptions: READING}))
    add("report", with_flags(report, {ReadOptions: READING}))


def show(
    result: Saved,
    format: Format = None,
    to: Output = None,
    as_json: Json = False,
    figure: FigureFile = None,
    vcov: Annotated[bool, typer.Option("--vcov", help="Give the estimates' covariance matrix, as CSV.")] = False,
) -> None:
    """The table of estimates. Its figure is the trajectory."""
    from sega.presentation.exports import vcov_csv

    _check_targets([to, figure], result)
    fit = sega.load(result)
    if vcov:
        _emit(vcov_csv(fit), to)
        output.warn(fit.cautions)
    else:
        _deliver(fit, _format(format, to, as_json), to)
    if figure:
        _write_figure(fit.trajectory_figure(), figure)


def compare(
    results: Annotated[list[Path], typer.Argument(help="Two or more results of one data set.")],
    format: Format = None,
    to: Output = None,
    as_json: Json = False,
) -> None:
    """Fits side by side, with likelihood-ratio tests where they are valid."""
    _check_targets([to], *results)
    distinct = len({path.stem for path in results}) == len(results)
    fits = {path.stem if distinct else str(path): sega.load(path) for path in results}
    _deliver(sega.compare(fits), _format(format, to, as_json), to)


def table(
    results: Annotated[list[Path], typer.Argument(help="One or more results.")],
    data: Data = None,
    format: Format = None,
    to: Output = None,
    as_json: Json = False,
    **flags: Any,
) -> None:
    """A journal's table of estimates or marginal effects, in LaTeX (.tex), Word (.docx) or HTML."""
    _check_targets([to], *results, data)
    made = sega.table(list(map(sega.load, results)), source_of(data, flags), **values_for(TableRequest, flags))
    _deliver(made, _format(format, to, as_json), to)


def report(
    result: Saved,
    to: Annotated[Path, typer.Option("--output", "-o", help="The HTML file to write.")],
    data: Data = None,
    title: Annotated[str | None, typer.Option(help="Default: the model's name.")] = None,
    analysis: Annotated[
        list[Path] | None, typer.Option(help="An answer saved as JSON, to hold in place of the usual ones. Repeatable.")
    ] = None,
    data_name: Annotated[str | None, typer.Option(help="What to call the data. Default: the name of --data.")] = None,
    **flags: Any,
) -> None:
    """One self-contained HTML file with the tables, figures, effects and tests."""
    from sega.presentation.report import report_html

    _check_targets([to], result, data, *analysis or ())
    fit, answers = sega.load(result), list(map(load_answer, analysis)) if analysis else None
    name = data_name or (Path(data).name if data else None)
    output.write(to, report_html(fit, source_of(data, flags), title, answers, name))
    output.warn(fit.cautions)


def _command(analysis: Analysis) -> Command:
    def command(
        result: Saved,
        data: Data = None,
        format: Format = None,
        to: Output = None,
        as_json: Json = False,
        figure: FigureFile = None,
        scheduler: Scheduler = None,
        **flags: Any,
    ) -> None:
        _check_targets([to, figure], result, data)
        fit, given = sega.load(result), values_for(analysis.request, flags)
        if "over" in analysis.request.model_fields:
            given.setdefault("over", "means" if data is None else "sample")
        request = analysis.request.parse(given)
        if data is None and analysis.needs_data(request):
            raise SegaError("data_needed", "A result does not hold its data. Name the file with --data.", "data")
        if analysis.answer is None:
            return _unit_table(analysis, fit, request, source_of(data, flags), to)
        answer = shown(analysis.run(fit, request, source_of(data, flags, scheduler is not None), scheduler))
        if figure:
            _write_figure(answer.figure(), figure)
        return _deliver(answer, _format(format, to, as_json), to)

    panels = {analysis.request: "Question"} | ({} if analysis.data == "never" else {ReadOptions: READING})
    unused = ["data"] * (analysis.data == "never") + ["format", "as_json", "figure"] * (analysis.answer is None)
    unused += ["scheduler"] * (analysis.data == "never" or analysis.answer is None)
    return with_flags(command, panels, without=unused)


def _unit_table(analysis: Analysis, fit: sega.Result, request: Request, data: Any, to: Path | None) -> None:
    from sega.inference.units import DataWarning
    from sega.presentation.exports import frame_csv

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        frame = analysis.run(fit, request, data)
    _emit(frame_csv(frame), to)
    about_data = [Notice(code="data", message=str(item.message)) for item in caught if item.category is DataWarning]
    output.warn([*fit.cautions, *about_data])


def _check_targets(targets: list[Path | None], *inputs: Path | str | None) -> None:
    for target in targets:
        output.check_target(target, *inputs)


def _format(format: str | None, to: Path | None, as_json: bool) -> str:
    return "json" if as_json else format or format_of(to or "")


def _deliver(subject: sega.Result | Shown, format: str, to: Path | None) -> None:
    """Every format holds the warnings. Unless a person is reading them there, they go to standard error too."""
    if to:
        output.write(to, file_bytes(subject, format))
    elif format == "word":
        raise SegaError("bad_option", "A Word document needs a file. Add --output table.docx.", "format")
    else:
        output.say(subject.to_json() if format == "json" else subject.render(format))
    if to or format != "text":
        output.warn(subject.cautions if isinstance(subject, sega.Result) else subject.warnings)


def _emit(text: str, to: Path | None) -> None:
    if to:
        output.write(to, text)
    else:
        output.say(text)


def _write_figure(figure: Any, path: Path) -> None:
    from sega.presentation.style import PLOT_CONFIG

    if figure is None:
        raise SegaError("not_applicable", "This answer has no figure. Remove --figure.", "figure")
    output.write(path, figure.to_html(config=PLOT_CONFIG))
