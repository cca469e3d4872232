"""The `sega` command."""

import gc
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from sega.core.errors import SegaError
from sega.core.version import __version__
from sega_backend.cli.output import plain

MODULES = ("fit", "examples", "analyses", "experiments", "service")
BAD_INPUT = 2
_OBJECTS_PER_COLLECTION = 1_000_000


def main() -> None:
    # Libraries load many lasting objects, and searching those for garbage would take a fifth of a small fit's time.
    if sys.argv[1:2] == ["fit"]:
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
    status = run(sys.argv[1:])
    gc.freeze()
    sys.exit(status)


def run(arguments: Sequence[str]) -> int:
    """Run one command line, and return its exit status."""
    # A fit's start-up time counts, so it does not wait for the other commands to load.
    app = create_app(["fit"] if list(arguments[:1]) == ["fit"] else MODULES)
    try:
        app(list(arguments), prog_name="sega")
    except SegaError as error:
        typer.echo(f"Error: {plain(error.message)}", err=True)
        return BAD_INPUT
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0


def create_app(modules: Sequence[str] = MODULES) -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_root)
    for module in modules:
        import_module(f"sega_backend.cli.{module}").register(app)
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"sega {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version and exit.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Choice models and censored, binary, ordered and interval panels by maximum likelihood."""
