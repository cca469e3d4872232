"""The files of Stata, SPSS and SAS. Codes stay numbers, and their value labels are kept beside them."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from sega.core import limits
from sega.core.errors import SegaError
from sega.files.formats import whole_numbers
from sega.files.frames import typed_table
from sega.files.labels import label_text
from sega.files.options import ReadOptions
from sega.files.table import Table, Wanted, pick, tidy_names
from sega.files.text import FALLBACK_ENCODING, with_doubts_on_accents

OBJECTS_AT_ONCE = 2**23
SAS_CATALOGUE = "formats.sas7bcat"
READERS = {
    "Stata": "read_dta",
    "SPSS": "read_sav",
    "SPSS portable": "read_por",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}
DATE_FORMAT = re.compile(r"%-?t?d|%-?t[cC]|[AEJS]?DATE|YYMMDD|MMDDYY|DDMMYY|WEEKDATE|YMDHMS|(IS|[BE])8601D")
SPAN_FORMAT = re.compile(r"[DM]?TIME[0-9.]*$|HHMM")
FIRST_DAY, LAST_DAY = datetime(1, 1, 1), datetime(9999, 12, 31)


def read_statistical(kind: str, path: Path, options: ReadOptions, wanted: Wanted | None) -> Table:
    """Many files hold Western European text whatever they declare."""
    import pyreadstat

    for encoding in [options.encoding] if options.encoding else [None, FALLBACK_ENCODING, "iso-8859-1"]:
        try:
            table = _read(kind, path, options.with_found(encoding=encoding), wanted)
        except (UnicodeError, pyreadstat.ReadstatError) as error:
            if not isinstance(error, UnicodeError) and not re.search("encoding|character set", str(error)):
                raise
        else:
            return table if encoding == options.encoding else with_doubts_on_accents(table)
    message = f"The text in this {kind} file is not in the encoding tried. Set 'encoding' to its own, such as cp1250."
    raise SegaError("bad_encoding", message, "encoding")


def _read(kind: str, path: Path, options: ReadOptions, wanted: Wanted | None) -> Table:
    import pyreadstat

    encoding = {} if kind == "SPSS portable" else {"encoding": options.encoding}
    reader = partial(getattr(pyreadstat, READERS[kind]), str(path), output_format="dict", **encoding)
    _, about = reader(metadataonly=True, **({"user_missing": True} if kind == "SPSS" else {}))
    names, notes = tidy_names(about.column_names)
    chosen = {about.column_names[position]: names[position] for position in pick(names, wanted)}
    limits.check_unpacked(8 * len(chosen) * (about.number_rows or 0))
    formats = {raw: about.original_variable_types[raw] or "" for raw in chosen}
    frame, said = _cells_with_dates(kind, reader, formats)
    if spans := [raw for raw in chosen if SPAN_FORMAT.match(formats[raw])]:  # the library wraps them at 24 hours
        seconds = _cells(partial(reader, disable_datetime_conversion=True), spans).cast(pl.Float64).fill_nan(None)
        frame = frame.with_columns(*map(_duration, seconds))
    single = [raw for raw in chosen if about.readstat_variable_types[raw] == "float" and frame[raw].dtype.is_float()]
    frame = frame.cast(dict.fromkeys(single, pl.Float32))
    label_sets = about.value_labels
    catalogues = [file for file in (path.with_suffix(".sas7bcat"), path.with_name(SAS_CATALOGUE)) if file.is_file()]
    if kind == "SAS" and catalogues:
        label_sets = pyreadstat.read_sas7bcat(str(catalogues[0]), options.encoding, "dict")[1].value_labels
    labels = {
        chosen[raw]: {label_text(code): str(label).strip() for code, label in label_sets[label_set].items()}
        for raw, label_set in about.variable_to_label.items()
        if raw in chosen and label_set in label_sets
    }
    table = typed_table([whole_numbers(frame[raw]).alias(name) for raw, name in chosen.items()], names, notes, options)
    for raw, ranges in about.missing_ranges.items():
        if raw in chosen and table.frame[chosen[raw]].has_nulls():
            codes = (" to ".join(dict.fromkeys(map(label_text, (ends["lo"], ends["hi"])))) for ends in ranges)
            said[raw] = f"the codes that the file declares missing ({', '.join(codes)}) were read as missing"
    return table.noting(value_labels=labels).stating({chosen[raw]: phrase for raw, phrase in said.items()})


def _cells(reader: Callable[..., Any], names: list[str]) -> pl.DataFrame:
    """The cells come as Python objects, so they are taken some rows at a time."""
    step, pieces = max(1, OBJECTS_AT_ONCE // len(names)), list[pl.DataFrame]()
    while not pieces or pieces[-1].height == step:
        cells, _ = reader(usecols=names, row_offset=step * len(pieces), row_limit=step)
        pieces.append(pl.DataFrame({raw: list(cells[raw]) for raw in names}, strict=False))
    return pl.concat(pieces, how="vertical_relaxed")


def _cells_with_dates(
    kind: str, reader: Callable[..., Any], formats: Mapping[str, str]
) -> tuple[pl.DataFrame, dict[str, str]]:
    """One date past the calendar, such as 99999999 for "never", stops the library, so then they are converted here."""
    with suppress(OverflowError):
        return _cells(reader, list(formats)), {}
    frame, said = _cells(partial(reader, disable_datetime_conversion=True), list(formats)), {}
    origin = datetime(1582, 10, 14) if kind.startswith("SPSS") else datetime(1960, 1, 1)
    first, last = ((day - origin).total_seconds() for day in (FIRST_DAY, LAST_DAY))
    for raw, form in formats.items():
        if DATE_FORMAT.match(form) and frame[raw].dtype.is_numeric():
            in_seconds = kind.startswith("SPSS") or re.match("DATETIME|DATEAMPM|.*8601DT", form)
            seconds = frame[raw].cast(pl.Float64) * (1 if in_seconds else 1e-3 if "tc" in form.lower() else 86400)
            seconds = seconds.fill_nan(None)
            outside = ((seconds < first) | (seconds > last)).fill_null(False)
            since = _duration(seconds.set(outside, None))
            frame = frame.with_columns((pl.lit(origin, pl.Datetime("ms")) + since).alias(raw))
            if outside.any():
                said[raw] = "dates outside the years 1 to 9999 were read as missing"
    return frame, said


def _duration(seconds: pl.Series) -> pl.Series:
    return (seconds * 1000).round().cast(pl.Int64).cast(pl.Duration("ms"))
