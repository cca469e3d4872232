"""Cells as they were written, for columns that serve as ids or labels. As numbers, 1.1 and 1.10 are one."""

import re
from collections.abc import Iterable

import polars as pl

from sega.files.cells import MISSING_NUMBER, PADDING, clean_text, plain_numbers, without_errors
from sega.files.options import ReadOptions

SHORTENED_FROM = 1e11  # a spreadsheet saves longer numbers as 1.23457E+11
NONE = r"(?i)^none$"  # missing among numbers, unless they are the labels of a choice
FEW_ROWS, FEW_NUMBERS = 100_000, 1000
NAMING_UNIT = r"[%％‰[\p{L}--[eE]]]"


def may_hide_ids(column: pl.Series, options: ReadOptions) -> bool:
    """Whether it is worth a second look at the cells behind a typed column."""
    if _may_be_labels(column) or (column.has_nulls() and (options.missing or _holds_two_letter_codes(column))):
        return True
    if not column.dtype.is_float() or (column.head(1000) % 1 != 0).filter(column.head(1000) < 0).any():
        return False  # negative fractions are measurements
    return column.n_unique() - column.has_nulls() < column.count()


def as_written(raw: pl.Series, typed: pl.Series, options: ReadOptions, dressed: bool) -> pl.Series | None:
    """The cells, if typing merged some, dropped a unit from them (`dressed`), or took some for missing-value codes."""
    if raw.dtype != pl.String:
        cells = raw.fill_nan(None) if raw.dtype.is_float() else raw
        return cells if cells.null_count() < typed.null_count() else None
    is_plain = typed.dtype.is_numeric() and not (dressed or _has_long(typed))
    if is_plain and not (_may_be_labels(typed) or _tells_apart(raw, typed)):
        return None
    cells = without_errors(clean_text(raw, ReadOptions()))
    if not typed.dtype.is_numeric():
        if "NA" not in options.missing and _holds_two_letter_codes(typed):  # Namibia, or North America
            cells = cells.set((raw.str.strip_chars(PADDING) == "NA").fill_null(False), "NA")
        return cells if cells.null_count() < typed.null_count() else None
    if typed.has_nulls():
        cells = cells.set((cells.str.contains(MISSING_NUMBER) & ~cells.str.contains(NONE)).fill_null(False), None)
    named = has_naming_unit(cells) if dressed else _may_be_labels(typed)
    return (
        cells if _has_long(typed) or named or cells.null_count() < typed.null_count() or twins(cells, typed) else None
    )


def choose(
    written: pl.Series, typed: pl.Series, options: ReadOptions, keep_codes: bool, keep_none: bool, are_ids: bool
) -> pl.Series:
    """The column to take ids or labels from: `written` only where its spellings matter."""
    if written.dtype != pl.String or typed.dtype == pl.String:
        return written if keep_codes else typed
    is_none = written.str.contains(NONE).fill_null(False)
    restored = (is_none & ~written.is_in(options.missing) & keep_none) | (~is_none & keep_codes)
    cells = written.set(typed.is_null() & ~restored, None)
    if twins(cells, typed) or has_naming_unit(cells) or (are_ids and _has_long(typed)):
        return without_zero_fraction(cells) if (typed == typed.round()).all() else cells
    if cells.null_count() == typed.null_count():
        return typed
    numbers = plain_numbers(cells)
    return cells if numbers is None else numbers


def _may_be_labels(column: pl.Series) -> bool:
    """New data may hold only 1.10, where a fit had 1.1 too. A table that small keeps its few fractions' spellings."""
    if not column.dtype.is_float() or len(column) > FEW_ROWS or column.is_infinite().any():
        return False
    return column.n_unique() <= FEW_NUMBERS and not (column < 0).any()


def spellings_of(number: float, labels: Iterable[str]) -> list[str]:
    fractions = (label for label in labels if re.fullmatch(r"-?[0-9]*[.,][0-9]+", label))
    return [label for label in fractions if float(label.replace(",", ".")) == number]


def _tells_apart(raw: pl.Series, typed: pl.Series) -> bool:
    """A quick test that most columns of numbers fail: more spellings than numbers, or a word where one is missing."""
    distinct = clean_text(raw.unique(), ReadOptions())
    return distinct.count() > typed.n_unique() - typed.has_nulls()


def _has_long(column: pl.Series) -> bool:
    return column.dtype.is_float() and (column.abs() >= SHORTENED_FROM).any()


def has_naming_unit(cells: pl.Series) -> bool:
    """As in 10% or CHF 5, which name a level better than their numbers do."""
    return cells.str.contains(NAMING_UNIT).any()


def twins(cells: pl.Series, typed: pl.Series) -> list[str]:
    """The spellings of the first number that has several, other than 7 and 7.0."""
    if cells.n_unique() == typed.n_unique():
        return []
    pairs = pl.DataFrame({"cell": cells, "number": typed}).drop_nulls().unique(maintain_order=True)
    pairs = pairs.with_columns(without_zero_fraction(pairs["cell"])).unique(maintain_order=True)
    several = pairs.filter(pl.col("number").is_duplicated())
    return several.filter(pl.col("number") == pl.col("number").first())["cell"].to_list()


def shortened(cells: pl.Series) -> pl.Series:
    """Where a long id was saved with its last digits rounded off."""
    return cells.str.contains(r"^[0-9]([.,][0-9]+[eE]\+?|[eE]\+)(1[1-9]|[2-9][0-9])$").fill_null(False)


def without_zero_fraction(cells: pl.Series) -> pl.Series:
    return cells.str.replace(r"^(-?[0-9]+)[.,]0{0,2}$", "${1}")


def _holds_two_letter_codes(column: pl.Series) -> bool:
    cells = column.drop_nulls()
    return column.dtype == pl.String and all(part.str.contains("^[A-Z]{2}$").all() for part in (cells.head(9), cells))
