"""A table as read, and its stored form: Parquet, with what the reader learned in the file's metadata."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import IO, Any

import polars as pl
from pydantic import BaseModel, ConfigDict

from sega.core import limits
from sega.files.options import ReadOptions

TABLE_FORMAT = 2
METADATA_KEY = "sega"
SPELLING = "\tas written: "  # starts the stored name of a column's spellings; no tidy name holds a tab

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
    readings: dict[str, str] = {}  # by column: what was reinterpreted, which a fit using it must state
    left_out: tuple[str, ...] = ()  # cells that might have been data, which every fit must state
    value_labels: dict[str, dict[str, str]] = {}  # by column, then by code


@dataclass(frozen=True)
class Table:
    """Columns hold integers, floats, booleans, text or categories, and null where a value is missing."""

    frame: pl.DataFrame
    provenance: Provenance = field(default_factory=Provenance, repr=False)
    # For ids and labels: a column's cells as written, where its typed values lose something. Finding that out would
    # slow every reading, so `respell` does it on demand, and raises OSError if the file has since changed.
    spellings: Mapping[str, pl.Series] = field(default_factory=dict, repr=False, compare=False)
    respell: Callable[[Sequence[str]], Mapping[str, pl.Series]] | None = field(default=None, repr=False, compare=False)

    def noting(self, **found: object) -> "Table":
        return replace(self, provenance=self.provenance.model_copy(update=found))

    def stating(self, phrases: Mapping[str, str]) -> "Table":
        """With what was reinterpreted in each column, for the preview and for fits."""
        added = {name: f"In column '{name}', {phrase}." for name, phrase in phrases.items()}
        readings = self.provenance.readings
        joined = {name: f"{readings.get(name, '')} {sentence}".strip() for name, sentence in added.items()}
        return self.noting(readings=readings | joined, notes=(*self.provenance.notes, *list(added.values())[:20]))

    def as_written(self, name: str) -> pl.Series | None:
        return (self.respell([name]) if self.respell else self.spellings).get(name)

    def detached(self) -> "Table":
        """A table that no longer needs its source."""
        return replace(self, spellings=self.respell(self.frame.columns), respell=None) if self.respell else self

    def __getstate__(self) -> dict[str, Any]:
        return vars(self.detached())


def write_table(table: Table, target: str | PathLike[str] | IO[bytes]) -> None:
    """Store a table so that `read` returns it as it is."""
    destination = Path(target) if isinstance(target, str | PathLike) else target
    spellings = [cells.alias(SPELLING + name) for name, cells in table.detached().spellings.items()]
    metadata = {METADATA_KEY: table.noting(format=TABLE_FORMAT).provenance.model_dump_json()}
    table.frame.hstack(spellings).write_parquet(destination, compression="lz4", metadata=metadata)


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
