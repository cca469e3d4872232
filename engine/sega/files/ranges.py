"""Cells that give a range in place of a number: bounds such as <0.05, and bands such as 18-24."""

import polars as pl

from sega.files.cells import Typist
from sega.files.notation import DASH, UNIT, ZERO
from sega.files.options import ReadOptions

BELOW, ABOVE = r"^(<=?|≤)\s*", r"^(>=?|≥)\s*|\+$"
LOOKS_NUMERIC = r"^([^\p{L}0-9]{0,3}|[A-Z]{3} )[0-9][0-9.,'\s]*([eE][-+]?[0-9]+)?([^\p{L}0-9]{0,2}| [A-Z]{3})$"
BAND = (
    rf"[0-9]\s*(?:{UNIT})?\s*(?:[-–—]|to)\s*<?(?:{UNIT})?\s*[0-9]"
    r"|^[\[(].+,.+[\])]$|(?i)\b(under|over|or more|or less)\b"
)
MOST_SINGLES = 12  # among bands, as in 0, 1, 2, 3+


def read_bounds(text: pl.Series, options: ReadOptions) -> tuple[pl.Series, pl.Series] | None:
    """Numbers, and −1 or 1 where the value lies below or above its number. None if there are other cells, or no bounds.

    In a column that shows no zeros, a dash is taken as the bound 0.
    """
    sides = text.str.contains(ABOVE).cast(pl.Int8) - text.str.contains(BELOW).cast(pl.Int8)
    bare = text.str.replace(f"{BELOW}|{ABOVE}", "")
    if not bare.str.contains(ZERO).any():
        dashes = text.str.contains(DASH).fill_null(False)
        bare, sides = bare.set(dashes, "0"), sides.set(dashes, -1)
    (numbers,) = Typist(options).type_columns([bare])
    sides = sides.set(numbers.is_null(), 0)
    return (numbers, sides) if numbers.dtype.is_numeric() and (sides != 0).any() else None


def are_bands(distinct: pl.Series) -> bool:
    """Whether some cells are ranges, and the only bare numbers beside them are a few whole ones."""
    is_open = distinct.str.contains(f"{BELOW}|{ABOVE}") & distinct.str.contains("[0-9]")
    singles = distinct.filter(distinct.str.contains(LOOKS_NUMERIC) & ~is_open & ~distinct.str.contains(BAND))
    if len(singles) > MOST_SINGLES or not singles.str.contains("^[0-9]{1,3}$").all():
        return False
    # Beside bare numbers, <1 is a limit of detection, and 3+ a last class.
    return distinct.str.contains(rf"{BAND}|[0-9]\+$").any() or (is_open.any() and singles.is_empty())
