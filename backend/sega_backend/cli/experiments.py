"""`sega simulate` and `sega study`."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sega_backend.cli import output
from sega_backend.cli.progress import SECONDS_BETWEEN_LINES

if TYPE_CHECKING:
    from sega.experiments.runner import Executor

DesignName = Annotated[
    str,
    typer.Argument(help="Such as probit-6, tobit-2, binary-4 or logit-tastes. An unknown name lists them all."),
]
Size = Annotated[int | None, typer.Option(help="Cases or groups. Default: the design's own size.")]
Seed = Annotated[int, typer.Option(min=0, max=2**63 - 1, help="The same seed gives the same digits.")]


def register(app: typer.Typer) -> None:
    for command in (simulate, study):
        app.command(rich_help_panel="Experiments")(command)


def simulate(
    design: DesignName,
    out: Annotated[Path, typer.Argument(help="A .csv or .parquet file.")],
    size: Size = None,
    seed: Seed = 0,
) -> None:
    """Write data simulated from one of the paper's designs, with its specification and true values beside it."""
    from sega.experiments import designs, files

    data, spec, truth = files.output_paths(out)
    for path in (data, spec, truth):
        output.check_target(path)
    simulation = designs.simulate(design, size, seed)
    files.write_simulation(simulation, data)
    output.say(
        f"Wrote {simulation.frame.height:,} simulated rows to {data}, and the true values to {truth}.\n"
        f"Fit them with: sega fit {data} --spec {spec}"
    )


def study(
    design: DesignName,
    out: Annotated[Path, typer.Argument(help="Keeps every fit. Run the command again to resume or extend the study.")],
    replications: Annotated[int, typer.Option(min=1, max=10**6)] = 100,
    size: Size = None,
    method: Annotated[
        list[str] | None,
        typer.Option(help="May be repeated, and may carry settings: mss:draws=10,gibbs_steps=5. Default: sega."),
    ] = None,
    seed: Seed = 0,
    same_data: Annotated[
        bool, typer.Option("--same-data", help="Refit one data set, to see simulation noise.")
    ] = False,
    processes: Annotated[
        int | None,
        typer.Option(min=1, max=1024, help="Run here. Default: the workers if SEGA_REDIS_URL is set, else every core."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary as JSON, not as tables.")] = False,
    quiet: Annotated[bool, typer.Option("--quiet", help="Show no progress.")] = False,
) -> None:
    """Fit many simulated data sets, and report bias, RMSE, coverage and time by method."""
    from sega.experiments.runner import run_study
    from sega.experiments.study import Study
    from sega.experiments.summary import summarise
    from sega.presentation.table import as_text

    methods = method or ["sega"]
    plan = Study.of(design, size, seed, same_data)
    output.check_target(out)
    try:
        with _progress(quiet) as report:
            journal = run_study(plan, methods, replications, out, _executor(processes), report)
    except KeyboardInterrupt:
        typer.echo(f"Stopped. Finished fits are in {out}: run the same command to resume.", err=True)
        raise
    summary = summarise(journal, methods, replications)
    output.say(summary.model_dump_json() if as_json else as_text(summary.tables(), ()))


def _executor(processes: int | None) -> "Executor":
    from sega.experiments.runner import run_locally
    from sega_worker.settings import load_settings

    if processes is not None or (settings := load_settings()).redis_url is None:
        return partial(run_locally, processes or os.cpu_count() or 1)
    from sega_worker.study_client import run_on_workers

    advice = "No worker has taken a replication yet. Start one with 'sega worker', or run here with --processes."
    return partial(run_on_workers, settings, lambda: typer.echo(advice, err=True))


@contextmanager
def _progress(quiet: bool) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and a line now and then in a log."""
    from rich import console, progress

    last_line = -float("inf")
    columns = (progress.BarColumn(), progress.MofNCompleteColumn(), "fits", progress.TimeRemainingColumn())
    hidden = quiet or not sys.stderr.isatty()
    with progress.Progress(*columns, console=console.Console(stderr=True), transient=True, disable=hidden) as bar:
        task = bar.add_task("", total=None)

        def report(done: int, total: int) -> None:
            nonlocal last_line
            bar.update(task, completed=done, total=total)
            if hidden and not quiet and (done == total or time.monotonic() - last_line >= SECONDS_BETWEEN_LINES):
                last_line = time.monotonic()
                typer.echo(f"{done:,} of {total:,} fits done", err=True)

        yield report
