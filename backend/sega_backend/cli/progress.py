"""A running fit's progress, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

import typer

from sega.core.monitor import Progress

Reporter = Callable[[Progress], None]

COMPILING = "Compiling the kernels for this machine. This happens once, and takes up to a minute."
SECONDS_BETWEEN_LINES = 10.0


def reporting(quiet: bool) -> AbstractContextManager[Reporter | None]:
    """A bar on a terminal, and a line now and then in a log."""
    if quiet:
        return nullcontext()
    return _bar() if sys.stderr.isatty() else nullcontext(_Lines())


def _describe(progress: Progress) -> str:
    parts = [progress.phase.capitalize()]
    if progress.iteration:
        parts.append(f"iteration {progress.iteration:,}")
    if progress.seconds_left is not None:
        parts.append(f"about {progress.seconds_left:,.0f} s left")
    return ", ".join(parts)


class _Lines:
    def __init__(self) -> None:
        self._last_line = time.monotonic()
        self._compiled = False

    def __call__(self, progress: Progress) -> None:
        if progress.phase == "compiling":
            if not self._compiled:
                typer.echo(COMPILING, err=True)
            self._compiled = True
        elif time.monotonic() - self._last_line >= SECONDS_BETWEEN_LINES:
            self._last_line = time.monotonic()
            typer.echo(f"{progress.fraction:4.0%} {_describe(progress)}", err=True)


@contextmanager
def _bar() -> Iterator[Reporter]:
    from rich import console, progress

    columns = (progress.SpinnerColumn(), progress.BarColumn(), progress.TaskProgressColumn(), "{task.description}")
    with progress.Progress(*columns, console=console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Reading", total=1)

        def update(report: Progress) -> None:
            description = COMPILING if report.phase == "compiling" else _describe(report)
            bar.update(task, completed=report.fraction, description=description)

        yield update
