"""Binary formats: Parquet, Arrow, and the files of Stata, SPSS and SAS."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from sega.core import limits
from sega.core.errors import SegaError
from sega.core.wording import fold, nearest, quoted
from sega.files.cells import exact_below, shrink
from sega.files.frames import from_polars, typed_table
from sega.files.labels import label_text
from sega.files.options import ReadOptions
from sega.files.table import METADATA_KEY, TABLE_FORMAT, Provenance, Table, Wanted, pick, tidy_names

CELLS_AT_ONCE = 2**25
OBJECTS_AT_ONCE = 2**23
SAS_CATALOGUE = "formats.sas7bcat"
STATISTICAL_READERS = {"Stata": "read_dta", "SPSS": "read_sav", "SAS": "read_sas7bdat", "SAS transport": "read_xport"}


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """Each library fails in its own way on a damaged file; users get one message."""
    try:
        yield
    except (SegaError, MemoryError):
        raise
    except (Exception, pl.exceptions.PanicException) as error:
        cause = str(error).strip().partition("\n")[0][:120]
        message = f"The {kind} file is damaged, cut short or protected ({cause}). Save or send it again."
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
    scan = pl.scan_parquet(path, glob=False, hive_partitioning=False)
    raw = scan.collect_schema().names()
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
    if stored is not None and options == ReadOptions():
        provenance = Provenance.model_validate_json(stored)
        return Table(pl.DataFrame(columns), provenance).noting(names=tuple(names))
    return typed_table(columns, names, notes, options)


def read_arrow(path: Path, options: ReadOptions, wanted: Wanted | None) -> Table:
    return from_polars(pl.scan_ipc(path, glob=False), options, wanted)


def read_statistical(kind: str, path: Path, options: ReadOptions, wanted: Wanted | None) -> Table:
    """Codes stay numbers, and their value labels are kept beside them."""
    import pyreadstat

    reader = partial(getattr(pyreadstat, STATISTICAL_READERS[kind]), str(path), encoding=options.encoding)
    _, about = reader(metadataonly=True, output_format="dict")
    names, notes = tidy_names(about.column_names)
    chosen = {about.column_names[position]: names[position] for position in pick(names, wanted)}
    limits.check_unpacked(8 * len(chosen) * (about.number_rows or 0))
    # The cells come as Python objects, so they are taken some rows at a time.
    step, pieces = max(1, OBJECTS_AT_ONCE // len(chosen)), list[pl.DataFrame]()
    while not pieces or pieces[-1].height == step:
        cells, _ = reader(usecols=list(chosen), row_offset=step * len(pieces), row_limit=step, output_format="dict")
        pieces.append(pl.DataFrame({raw: list(cells[raw]) for raw in chosen}, strict=False))
    single = {raw: pl.Float32 for raw in chosen if about.readstat_variable_types[raw] == "float"}
    frame = pl.concat(pieces, how="vertical_relaxed").cast(single)
    label_sets = about.value_labels
    catalogues = [file for file in (path.with_suffix(".sas7bcat"), path.with_name(SAS_CATALOGUE)) if file.is_file()]
    if kind == "SAS" and catalogues:
        label_sets = pyreadstat.read_sas7bcat(str(catalogues[0]), options.encoding, "dict")[1].value_labels
    labels = {
        chosen[raw]: {label_text(code): str(label).strip() for code, label in label_sets[label_set].items()}
        for raw, label_set in about.variable_to_label.items()
        if raw in chosen and label_set in label_sets
    }
    columns = [whole_numbers(frame[raw]).alias(name) for raw, name in chosen.items()]
    return typed_table(columns, names, notes, options).noting(value_labels=labels)


def whole_numbers(column: pl.Series) -> pl.Series:
    """These formats store integers as floats. One too long to be exact stays a float, so rounded ids can be told."""
    if not column.dtype.is_float():
        return column
    values = column.fill_nan(None).drop_nulls().to_numpy()
    whole = (np.abs(values) < exact_below(column)).all() and (values == np.round(values)).all()
    return column.fill_nan(None).cast(pl.Int64) if whole else column
