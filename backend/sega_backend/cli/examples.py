"""`sega example`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from sega.core.errors import SegaError
from sega.examples import EXAMPLES
from sega_backend.cli import output


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel="Fitting")(example)


def example(name: Annotated[str, typer.Argument(help=" or ".join(EXAMPLES))]) -> None:
    """Copy an example data set and its specification into this folder."""
    if name not in EXAMPLES:
        raise SegaError("bad_request", f"There is no example '{name:.60}'. Use {' or '.join(EXAMPLES)}.")
    chosen = EXAMPLES[name]
    data, spec = Path(f"{name}.csv"), Path(f"{name}.json")
    files = {data: chosen.path.read_text(encoding="utf-8"), spec: json.dumps(chosen.spec, indent=2) + "\n"}
    for path, text in files.items():
        output.check_target(path)
        if path.exists() and path.read_bytes() != text.encode():
            raise SegaError("cannot_write", f"{path} exists and differs from the example. Move it, or change folder.")
    for path, text in files.items():
        output.write(path, text)
    output.say(f"{chosen.description}\n{chosen.credit}\nFit it with: sega fit {data} --spec {spec}")
