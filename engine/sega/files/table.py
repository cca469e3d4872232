"""A table as read, and its stored form: Parquet, with what the reader learned in the file's metadata."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import IO

import polars as pl
from pydantic import BaseModel, ConfigDict

from sega.core import limits
from sega.files.options import ReadOptions

TABLE_FORMAT = 1
METADATA_KEY = "sega"

Wanted = Callable[[str], bool]  # picks the columns to read, by name


class Provenance(BaseModel):
    """What the reader learned beside the cells."""

    model_config = ConfigDict(frozen=True)

    format: int = TABLE_FORMAT
    options: ReadOptions = ReadOptions()  # as given or detected
    names: tuple[str, ...] = ()  # every column of the source, read or not
    sheets: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # what was tidied, for the preview
    doubts: dict[str, str] = {}  # by column: a guess that a fit using it must repeat as a warning
    value_labels: dict[str, dict[str, str]] = {}  # by column, then by code


@dataclass(frozen=True)
class Table:
    """Columns hold integers, floats, booleans, text or categories, and null where a value is missing."""

    frame: pl.DataFrame
    provenance: Provenance = field(default_factory=Provenance, repr=False)

    def noting(self, **found: object) -> "Table":
        return Table(self.frame, self.provenance.model_copy(update=found))


def write_table(table: Table, target: str | PathLike[str] | IO[bytes]) -> None:
    """Store a table so that `read` returns it as it is."""
    destination = Path(target) if isinstance(target, str | PathLike) else target
    table.frame.write_parquet(
        destination, compression="lz4", metadata={METADATA_KEY: table.provenance.model_dump_json()}
    )


def tidy_names(raw: Sequence[object]) -> tuple[list[str], list[str]]:
    """Distinct, trimmed column names, and notes on those that had to change.

    Every copy of a repeated name is numbered, so that a formula cannot pick one of them by accident.
    """
    limits.check_columns(len(raw))
    names = [" ".join(unicodedata.normalize("NFC", str(name)).replace("\ufeff", "").split()) for name in raw]
    counts, taken, notes = Counter(names), set(names), []
    for position, name in enumerate(names):
        if name and counts[name] == 1:
            continue
        renamed = f"{name or 'column'}_{position + 1}"
        while renamed in taken:
            renamed += "_"
        taken.add(renamed)
        names[position] = renamed
        fault = f"shares the name '{name}'" if name else "has no name"
        notes.append(f"Column {position + 1} {fault}, and is called '{renamed}'.")
    return names, notes[:10]


def pick(names: Sequence[str], wanted: Wanted | None) -> list[int]:
    """Positions of the columns to read. At least one is, so that rows can be counted."""
    return [position for position, name in enumerate(names) if wanted is None or wanted(name)] or [0]
