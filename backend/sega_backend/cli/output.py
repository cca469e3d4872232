"""Where a command's words and files go: answers to standard output, everything else to standard error."""

import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path

import typer

from sega.core.errors import Notice, SegaError

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def plain(text: str) -> str:
    """Without control characters, through which a label in a data file could drive the terminal."""
    return _CONTROL.sub(" ", text)


def say(text: str) -> None:
    """To standard output, in whatever it can encode."""
    encoding = sys.stdout.encoding or "utf-8"
    typer.echo(plain(text).encode(encoding, "replace").decode(encoding).rstrip("\n"))


def warn(warnings: Iterable[Notice]) -> None:
    for warning in warnings:
        typer.echo(f"Warning ({warning.code}): {plain(warning.message)}", err=True)


def check_target(path: Path | None, *inputs: Path | str | None) -> None:
    """Refuse, before any long work, a file that cannot be written or that the command reads."""
    if path is None:
        return
    if path.is_dir() or not path.parent.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise SegaError("cannot_write", f"Cannot write to {path}. Name a file in a folder that you can write to.")
    if path.exists() and any(source and Path(source).exists() and path.samefile(source) for source in inputs):
        raise SegaError("cannot_write", f"{path} is an input of this command. Write to another file.")


def write(path: Path, content: str | bytes) -> None:
    try:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise SegaError("cannot_write", f"Cannot write to {path}: {error.strerror}. Choose another place.") from None
