"""`sega fit`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import sega
from sega.core.errors import SegaError
from sega.files.options import ReadOptions
from sega.spec import Spec
from sega_backend.cli import output
from sega_backend.cli.flags import READING, Scheduler, source_of, values_for, with_flags
from sega_backend.cli.progress import reporting


def register(app: typer.Typer) -> None:
    panels = {Spec: "Specification (a flag overrides the file)", ReadOptions: READING}
    app.command("fit", rich_help_panel="Fitting")(with_flags(fit, panels))


def fit(
    data: Annotated[
        str, typer.Argument(help="CSV, TSV, Parquet, Excel, Stata, SPSS or SAS, or a folder of Parquet files.")
    ],
    spec: Annotated[Path | None, typer.Option(help="A JSON file that holds the specification.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON, not as a table.")] = False,
    save: Annotated[Path | None, typer.Option(help="Also save the result, for the other commands.")] = None,
    threads: Annotated[int | None, typer.Option(min=1, max=1024, help="Default: every core.")] = None,
    scheduler: Scheduler = None,
    quiet: Annotated[bool, typer.Option("--quiet", help="Show no progress. Warnings still appear.")] = False,
    **flags: Any,
) -> None:
    """Fit a model to a data file."""
    specification = Spec.parse(_read_spec(spec) | values_for(Spec, flags))
    output.check_target(save, data, spec)
    with reporting(quiet) as report:
        source = source_of(data, flags, scheduler is not None)
        result = sega.fit(source, specification, on_progress=report, threads=threads, client=scheduler)
    if as_json:
        typer.echo(result.to_json())
    else:
        from sega.presentation.estimates import summary_text

        output.say(summary_text(result, warnings_apart=True))
    output.warn(result.warnings)
    if save:
        output.write(save, result.to_json())


def _read_spec(path: Path | None) -> dict[str, Any]:
    if path is None:
        return {}
    try:
        spec = json.loads(path.read_bytes())
    except OSError as error:
        raise SegaError("bad_spec", f"Cannot open the specification {path}: {error.strerror}.", "spec") from None
    except (ValueError, RecursionError) as error:
        raise SegaError("bad_spec", f"The specification {path} is not valid JSON: {error}.", "spec") from None
    if not isinstance(spec, dict):
        raise SegaError("bad_spec", f'{path} must hold one object, with the keys "model" and "formula".', "spec")
    return spec
