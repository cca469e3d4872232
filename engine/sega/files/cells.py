"""From cells of text to typed columns: missing markers, decimal marks and thousands separators."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import polars as pl

from sega.core.errors import SegaError
from sega.core.wording import counted
from sega.files.notation import has_one_unit, undress
from sega.files.options import ReadOptions

MISSING = ("", "NA", ".", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "<NA>")
# Missing only among numbers: "None" is also a common label for an alternative.
MISSING_NUMBER = r"(?i)^(na|n\.a\.?|n/a|nan|null|none|\\N|\.[a-z_])$"
PADDING = " \t\r\n\u00a0\u202f\u200b\ufeff"
SPACES = " \u00a0\u202f\u2009"
LEADING_ZERO = r"^0[0-9]+$"
# A spreadsheet's error in any language: #DIV/0!, #NAME?, #¡VALOR!, #Н/Д, #NV, Err:502, or #### for a narrow column.
ERROR_CELL = (
    r"^(#[¡¿]?\p{Lu}[\p{Lu}/_. 0]*[!?]|#\p{Lu}[/.]\p{Lu}\.?|#{3,}|Err: ?[0-9]{3}"
    r"|#(NV|YOK|BRAK|HIÁNYZIK|NEDOSTUPNÝ|NENÍ_K_DISPOZICI|GETTING_DATA|(?i:error|num|div/0|value|ref|name)!?))$"
)
MAY_BE_NUMBER = re.compile(r"^\D{0,9}\d[\d.,．，'’\s]*([eE][-+]?\d+)?\D{0,9}$|^\D{0,7}[-–—−]\D{0,7}$|^.?[iI][nN][fF]")
SAMPLE_CELLS = 50
LONG_COLUMN = 50_000


def number_pattern(decimal: str, thousands: str | None = None) -> str:
    """A number with this decimal mark. Unless `thousands` is given, any other separator may group its digits."""
    separators = {None: f"{other_mark(decimal)}'’{SPACES}", " ": SPACES, "'": "'’"}.get(thousands, thousands)
    grouped = f"|[1-9][0-9]{{0,2}}(?:[{separators}][0-9]{{2,3}})*[{separators}][0-9]{{3}}" if separators else ""
    digits = f"(?:(?:[0-9]+{grouped})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"
    return f"^[-+]?(?:{digits}(?:[eE][-+]?[0-9]+)?|(?i:inf|infinity))$"


def other_mark(mark: str) -> str:
    return "," if mark == "." else "."


NUMBER = {mark: re.compile(number_pattern(mark)) for mark in ".,"}


def is_number(cell: str) -> bool:
    return any(pattern.match(cell) for pattern in NUMBER.values())


def decimal_marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell can be read with, and not with the other. 1,5 shows one; 1,500 does not."""
    shown = set()
    for cell in cells:
        fits = [mark for mark, pattern in NUMBER.items() if pattern.match(cell)]
        if len(fits) == 1:
            shown.add(fits[0])
    return shown


def shrink(column: pl.Series) -> pl.Series:
    return column.shrink_dtype() if column.dtype.is_integer() else column


def exact_below(column: pl.Series) -> float:
    """The size at which a float column stops holding every integer."""
    return 2.0**53 if column.dtype == pl.Float64 else 2.0**24


def clean_text(column: pl.Series, options: ReadOptions) -> pl.Series:
    text = column.str.strip_chars(PADDING)
    gaps = text.is_in([*MISSING, *options.missing]).fill_null(False)
    return text.set(gaps, None) if gaps.any() else text


def without_errors(text: pl.Series) -> pl.Series:
    if not (text.str.starts_with("#").any() or text.str.starts_with("Err:").any()):
        return text
    return text.set(text.str.contains(ERROR_CELL).fill_null(False), None)


def plain_numbers(text: pl.Series) -> pl.Series | None:
    """Cleaned text as integers or floats. None if a cell is no plain number, or digits would be lost, as in 007."""
    integers = text.cast(pl.Int64, strict=False)
    if integers.null_count() == text.null_count():
        return None if text.str.contains(LEADING_ZERO).any() else shrink(integers)
    floats = text.cast(pl.Float64, strict=False)
    if floats.null_count() > text.null_count() or text.str.contains(r"^-?[0-9]+$").all():
        return None
    return floats.fill_nan(None)


def without_markers(column: pl.Series, options: ReadOptions) -> pl.Series:
    """A numeric column with NaN, and any number named in `missing`, as null."""
    if column.dtype.is_float() and column.is_nan().any():
        column = column.fill_nan(None)
    for marker in options.missing:
        with suppress(ValueError):
            column = column.set((column == float(marker.replace(",", "."))).fill_null(False), None)
    return column


@dataclass(frozen=True)
class Numerals:
    cells: pl.Series
    marks: list[str]  # the decimal marks that fit them all
    said: list[str]  # what was taken off them


@dataclass
class Typist:
    """Types the text columns of one table. They share what they show about the decimal mark."""

    options: ReadOptions
    shown: set[str] = field(default_factory=set)  # decimal marks seen so far
    doubts: dict[str, str] = field(default_factory=dict)
    said: dict[str, str] = field(default_factory=dict)  # by column: what was reinterpreted

    def type_columns(self, columns: Sequence[pl.Series]) -> list[pl.Series]:
        distinct = [_distinct(column) for column in columns]
        texts = {column.name: (column, places) for column, places in distinct if column.dtype == pl.String}
        cleaned = {name: self._clean(*text) for name, text in texts.items()}
        numeric = {name: found for name, text in cleaned.items() if (found := self._as_numerals(text, texts[name][0]))}
        for numerals in numeric.values():
            self.shown.update(numerals.marks if len(numerals.marks) == 1 else ())
        typed = ((self._typed(column, cleaned, numeric), places) for column, places in distinct)
        return [column if places is None else column.gather(places) for column, places in typed]

    def given_decimal(self) -> str | None:
        thousands = self.options.thousands
        return self.options.decimal or (other_mark(thousands) if thousands in (".", ",") else None)

    def decimal(self) -> str | None:
        return self.given_decimal() or (next(iter(self.shown)) if len(self.shown) == 1 else None)

    def _say(self, name: str, phrase: str) -> None:
        self.said[name] = f"{self.said[name]}, and {phrase}" if name in self.said else phrase

    def _clean(self, column: pl.Series, places: pl.Series | None) -> pl.Series:
        text = clean_text(column, self.options)
        kept = without_errors(text)
        if kept.null_count() > text.null_count():
            errors = kept.is_null() & text.is_not_null()
            count = counted(int((errors if places is None else errors.gather(places)).sum()), "cell")
            self._say(
                column.name, f"spreadsheet errors such as {text.filter(errors)[0]} were read as missing ({count})"
            )
        return kept

    def _typed(self, column: pl.Series, cleaned: Mapping[str, pl.Series], numeric: Mapping[str, Numerals]) -> pl.Series:
        if numerals := numeric.get(column.name):
            column = self._to_numbers(numerals.cells, numerals.marks)
            for phrase in numerals.said:
                self._say(column.name, phrase)
        elif column.name in cleaned:
            column = _truth_values(cleaned[column.name])
        return shrink(without_markers(column, self.options)) if column.dtype.is_numeric() else column

    def _as_numerals(self, text: pl.Series, raw: pl.Series) -> Numerals | None:
        """None for a column of text."""
        present = text.drop_nulls().head(SAMPLE_CELLS)
        first = [cell for cell in present if not re.match(MISSING_NUMBER, cell)]
        if not all(map(MAY_BE_NUMBER.match, first)) or not has_one_unit(pl.Series(first, dtype=pl.String)):
            return None
        cells = text.set(text.str.contains(MISSING_NUMBER).fill_null(False), None)
        if len(present) and cells.null_count() == len(cells):
            return None
        if marks := self._marks(cells):
            return Numerals(cells, marks, [])
        bare = undress(cells, raw)
        return Numerals(bare[0], marks, bare[1]) if bare and (marks := self._marks(bare[0])) else None

    def _marks(self, cells: pl.Series) -> list[str]:
        patterns = {mark: number_pattern(mark, self.options.thousands) for mark in self.given_decimal() or ".,"}
        return [mark for mark, pattern in patterns.items() if cells.str.contains(pattern).all()]

    def _to_numbers(self, numerals: pl.Series, marks: list[str]) -> pl.Series:
        decimal = marks[0] if len(marks) == 1 else self._settle(numerals)
        if decimal == "," and len(self.shown) > 1 and not self.given_decimal():
            self.doubts[numerals.name] = (
                f"The commas in column '{numerals.name}' were read as decimal marks, although other columns use "
                "points. If that is wrong, set 'decimal' to '.'."
            )
        bare = numerals.str.replace_all(f"[{other_mark(decimal)}'’{SPACES}]", "").str.replace(",", ".", literal=True)
        numbers = plain_numbers(bare)
        return bare if numbers is None else numbers

    def _settle(self, numerals: pl.Series) -> str:
        """The decimal mark of a column such as 1,234 and 987, which either mark would read."""
        marked = numerals.filter(numerals.str.contains("[.,]"))
        if marked.is_empty() or self.decimal():
            return self.decimal() or "."
        cell, delimiter = marked[0], self.options.delimiter
        if "." in cell and delimiter != ";" and not self.shown:
            return "."
        whole, fraction = re.sub("[.,]", "", cell), cell.replace(",", ".")
        doubt = f"In column '{numerals.name}', '{cell}' could be {whole} or {fraction}."
        if delimiter == "," and not self.shown:
            self.doubts[numerals.name] = f"{doubt} It was read as {whole}. If that is wrong, set 'decimal' to ','."
            return "."
        raise SegaError("ambiguous_number", f"{doubt} Set the reading option 'decimal' to '.' or ','.", "decimal")


def _distinct(column: pl.Series) -> tuple[pl.Series, pl.Series | None]:
    """A long column of repeating text as its distinct cells and their places, so that each is typed once."""
    if column.dtype != pl.String or len(column) < LONG_COLUMN or column.head(LONG_COLUMN).n_unique() > LONG_COLUMN / 10:
        return column, None
    cells = column.unique().drop_nulls().sort()
    return cells, column.cast(pl.Enum(cells)).to_physical()


def _truth_values(text: pl.Series) -> pl.Series:
    if text.drop_nulls().head(1).str.to_lowercase().to_list() not in (["true"], ["false"]):
        return text
    lowered = text.str.to_lowercase()
    return lowered == "true" if lowered.is_in(["true", "false"]).all() else text
