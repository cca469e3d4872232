"""Labels and ids as integer codes."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from sega.core.across import total
from sega.core.arrays import Integers
from sega.core.errors import SegaError
from sega.core.wording import fold, nearest

ABSENT, UNKNOWN = -1, -2  # codes for a missing value, and for a label that is not among those asked for


def label_text(value: object) -> str:
    """One spelling for 1, 1.0 and "1.0", and for the 0.0 and −0.0 that rounding leaves."""
    text = "0" if str(value) == "-0.0" else str(value).strip()
    return re.sub(r"^(-?[0-9]+)\.0*$", r"\1", text) if "." in text else text


def label_key(value: object) -> str:
    return fold(label_text(value))


def natural_order(labels: Iterable[str]) -> list[str]:
    """Numbers by value, then words by alphabet."""

    def rank(label: str) -> tuple[bool, float, str, str]:
        numeric = re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", label)
        return not numeric, float(label) if numeric else 0, fold(label), label

    return sorted(labels, key=rank)


def find_label(label: object, levels: Sequence[str]) -> int | None:
    keys = [label_key(level) for level in levels]
    return keys.index(label_key(label)) if label_key(label) in keys else None


def require_label(label: object, levels: Sequence[str], code: str, lacking: str, field: str) -> int:
    """`lacking` starts the refusal, as in "The model has no alternative"."""
    if (position := find_label(label, levels)) is None:
        raise SegaError(code, f"{lacking} '{label!s:.80}'. {nearest(str(label), levels)}", field)
    return position


def code_type(count: int) -> type[np.signedinteger]:
    return np.int8 if count < 2**7 else np.int16 if count < 2**15 else np.int32


def renumber(codes: Integers, new_codes: Sequence[int] | Integers) -> Integers:
    """Replace each code by its entry in `new_codes`, keeping `ABSENT` and `UNKNOWN`."""
    table = np.concatenate([np.asarray(new_codes, np.int64), [UNKNOWN, ABSENT]])
    return table.astype(code_type(int(table.max())))[codes]


def factorise(column: pl.Series) -> tuple[Integers, pl.Series]:
    """Codes into the sorted distinct values, with `ABSENT` for null."""
    if column.dtype.is_integer() and not column.has_nulls() and len(column):
        values = column.to_numpy()
        low, high = int(values.min()), int(values.max())
        if low >= 0 and high < 4 * len(values):
            present = np.zeros(high + 1, bool)
            present[values] = True
            distinct = np.flatnonzero(present)
            return (np.cumsum(present) - 1).astype(code_type(len(distinct)))[values], pl.Series(column.name, distinct)
    levels = column.unique().drop_nulls().sort()
    if column.dtype == pl.String:
        positions = column.cast(pl.Enum(levels)).to_physical().cast(pl.Int32)
    else:
        positions = column.to_physical().rank("dense").cast(pl.Int32) - 1
    return positions.fill_null(ABSENT).to_numpy().astype(code_type(len(levels))), levels


@dataclass(frozen=True)
class Labels:
    codes: Integers
    levels: tuple[str, ...]
    aliases: Mapping[str, str]  # by level: the code behind a value label

    def position(self, label: str) -> int | None:
        """Where `label` is among the levels: by its text, by the code behind it, or by its value (1 for 01)."""
        aliases = [self.aliases.get(level, level) for level in self.levels]
        unpadded = [re.sub(r"^0+(?=[0-9]+$)", "", level) for level in self.levels]
        found = (find_label(label, spellings) for spellings in (self.levels, aliases, unpadded))
        return next((position for position in found if position is not None), None)

    def coded_as(self, levels: Sequence[str]) -> Integers:
        """Codes into `levels`, with `UNKNOWN` for any other label."""
        own = {label_key(level): position for position, level in enumerate(self.levels)}
        new_codes = np.full(len(self.levels), UNKNOWN)
        loose = map(self.position, levels) if len(self.levels) * len(levels) < 40_000 else ()
        for positions in (loose, map(own.get, map(label_key, levels))):  # the same spelling wins: 01 is not 1 then
            for code, position in enumerate(positions):
                if position is not None:
                    new_codes[position] = code
        return renumber(self.codes, new_codes)


def merge_spellings(codes: Integers, spellings: Sequence[str]) -> tuple[Integers, tuple[str, ...], list[list[str]]]:
    """Join labels that differ only in case or padding, under their commonest spelling. Also returns those joined."""
    groups: dict[str, list[int]] = {}
    for code, spelling in enumerate(spellings):
        groups.setdefault(label_key(spelling), []).append(code)
    if len(groups) == len(spellings):
        return codes, tuple(spellings), []
    counts = total(np.bincount(codes[codes >= 0], minlength=len(spellings)))
    new_codes = np.zeros(len(spellings), int)
    for position, members in enumerate(groups.values()):
        new_codes[members] = position
    levels = tuple(spellings[max(members, key=counts.__getitem__)] for members in groups.values())
    joined = [list(dict.fromkeys(spellings[code] for code in members)) for members in groups.values()]
    return renumber(codes, new_codes), levels, [members for members in joined if len(members) > 1]
