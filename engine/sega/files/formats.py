"""Binary formats: Parquet and Arrow, and what the readers of the others share."""

import gzip
import json
import lzma
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import polars as pl

from sega.core import limits
from sega.core.errors import SegaError
from sega.core.wording import fold, nearest, quoted
from sega.files.cells import exact_below, shrink
from sega.files.frames import from_polars, typed_table
from sega.files.options import ReadOptions
from sega.files.table import METADATA_KEY, SPELLING, TABLE_FORMAT, Provenance, Table, Wanted, pick, tidy_names

CELLS_AT_ONCE = 2**25
PROOF_OF_DAMAGE = (EOFError, gzip.BadGzipFile, lzma.LZMAError, zlib.error)


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """Each library fails in its own way; users get one message. A failure seldom proves that the file is at fault."""
    try:
        yield
    except (SegaError, MemoryError):
        raise
    except (Exception, pl.exceptions.PanicException) as error:
        cause = str(error).strip().partition("\n")[0][:120]
        message = (
            f"The {kind} file is damaged or cut short ({cause}). Save or send it again."
            if isinstance(error, PROOF_OF_DAMAGE)
            else f"SEGA could not read this {kind} file ({cause}). If it opens elsewhere, save it as CSV, without a "
            "password. If not, get a new copy."
        )
        raise SegaError("unreadable_file", message) from error


def choose_part(parts: list[str], given: str | None, noun: str) -> str:
    """The sheet of a workbook, or the file of an archive."""
    if given is None and len(parts) == 1:
        return parts[0]
    if not parts:
        raise SegaError("empty_table", f"There is no {noun} with data in it. Check that this is the right file.")
    if given is None:
        message = f"There are {len(parts)} {noun}s: {quoted(parts, 30)}. Name one in the reading option 'sheet'."
        raise SegaError("choose_sheet", message, "sheet")
    matches = [part for part in parts if part == given] or [part for part in parts if fold(part) == fold(given)]
    if not matches:
        raise SegaError("choose_sheet", f"There is no {noun} '{given}'. {nearest(given, parts)}", "sheet")
    return matches[0]


def read_parquet(path: Path, options: ReadOptions, wanted: Wanted | None) -> Table:
    stored = pl.read_parquet_metadata(path).get(METADATA_KEY)
    if stored is not None and json.loads(stored)["format"] > TABLE_FORMAT:
        raise SegaError("newer_format", "This table was stored by a newer SEGA. Upgrade to open it.")
    columns, names, notes = parquet_columns(path, wanted)
    if stored is None or options != ReadOptions():
        return typed_table(columns, names, notes, options)
    scan = _scan(path)
    raw = scan.collect_schema().names()
    kept = [raw.index(name) for column in columns if (name := SPELLING + column.name) in raw]
    cells = scan.select(pl.nth(kept)).collect() if kept else pl.DataFrame()
    spellings = {column.name.removeprefix(SPELLING): column for column in cells}
    return Table(pl.DataFrame(columns), Provenance.model_validate_json(stored), spellings).noting(names=tuple(names))


def parquet_columns(path: Path, wanted: Wanted | None) -> tuple[list[pl.Series], list[str], list[str]]:
    """The wanted columns as the file types them, the names of all, and notes on those. Spellings are not columns."""
    scan = _scan(path)
    raw = scan.collect_schema().names()
    while raw and raw[-1].startswith(SPELLING):
        raw.pop()
    names, notes = tidy_names(raw)
    chosen = pick(names, wanted)
    n_rows = scan.select(pl.len()).collect().item()
    limits.check_rows(n_rows)
    limits.check_unpacked(n_rows * len(chosen))
    # A few columns at a time, so that wide integers shrink before the next are read.
    step, columns = max(1, CELLS_AT_ONCE // max(n_rows, 1)), []
    for first in range(0, len(chosen), step):
        batch = chosen[first : first + step]
        frame = scan.select(pl.nth(batch)).collect()
        columns += [shrink(column).rechunk().alias(names[at]) for at, column in zip(batch, frame, strict=True)]
        limits.check_unpacked(sum(int(column.estimated_size()) for column in columns))
    return columns, names, notes


def _scan(path: Path) -> pl.LazyFrame:
    return pl.scan_parquet(path, glob=False, hive_partitioning=False)


def read_arrow(path: Path, options: ReadOptions, wanted: Wanted | None) -> Table:
    return from_polars(pl.scan_ipc(path, glob=False), options, wanted)


def whole_numbers(column: pl.Series) -> pl.Series:
    """Many formats store integers as floats. One too long to be exact stays a float, so rounded ids can be told."""
    if not column.dtype.is_float():
        return column
    values = column.fill_nan(None).drop_nulls().to_numpy()
    whole = (np.abs(values) < exact_below(column)).all() and (values == np.round(values)).all()
    return column.fill_nan(None).cast(pl.Int64) if whole else column
