"""Phrases that messages about data share: lists, counts with examples, and suggestions."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import TYPE_CHECKING

import numpy as np

from sega.core.across import current_part, total, union
from sega.core.arrays import Flags, Integers

if TYPE_CHECKING:
    import polars as pl  # slow to import, and the families load this module with the package

EXAMPLES = 3
_MOST_NAMES = 6


def fold(text: str) -> str:
    """A name or label without what people vary by accident: case, padding and the form of its accents."""
    return re.sub(r"\s+", " ", unicodedata.normalize("NFKC", text)).strip().casefold()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(names: Iterable[object], most: int = 8) -> str:
    """'a', 'b' and 'c', cut short after `most`."""
    items = list(names)
    shown = [f"'{name!s:.80}'" for name in items[:most]]
    if len(items) > most:
        shown.append(f"{len(items) - most:,} more")
    return _joined(shown)


def list_names(names: Sequence[str]) -> str:
    """a, b and c, in at most six parts."""
    most = _MOST_NAMES - 1
    return _joined([*names[:most], f"{len(names) - most} more"] if len(names) > _MOST_NAMES else names)


def _joined(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def nearest(name: str, known: Sequence[str]) -> str:
    """A sentence that offers the closest of `known`, or lists them."""
    spelled = {fold(candidate): candidate for candidate in known}
    close = get_close_matches(fold(name)[:100], spelled, n=3)
    if close:
        return f"Did you mean {' or '.join(repr(spelled[match]) for match in close)}?"
    return f"Use one of {quoted(known, 12)}." if known else "Remove it."


@dataclass(frozen=True)
class Units:
    """Names rows, cases or groups in messages."""

    noun: str
    positions: Integers  # into `ids`; without them, rows of the table from 0
    ids: "pl.Series | None" = None
    n_before: int = 0  # in the earlier files of a folder

    @classmethod
    def points(cls, count: int) -> "Units":
        import polars as pl

        return cls("point", np.arange(count), pl.Series("number", range(1, count + 1)))

    def take(self, index: Integers | Flags | slice) -> "Units":
        return Units(self.noun, self.positions[index], self.ids, self.n_before)

    @property
    def places(self) -> Integers:
        """`positions`, counted over all files."""
        return self.positions + np.int64(self.n_before) if self.n_before else self.positions

    def names(self) -> "pl.Series":
        import polars as pl

        return pl.Series("row", self.positions + 1) if self.ids is None else self.ids.gather(self.positions)

    def describe(self, marked: Flags) -> str:
        """For example "12 cases (person 4, 17, 20, …)"."""
        found = np.flatnonzero(marked)
        names = self.take(found[:EXAMPLES]).names()
        listed = ", ".join([f"{name!s:.40}".removesuffix(".0") for name in names] + ["…"] * (len(found) > EXAMPLES))
        plural = "s" * (self.ids is None and len(found) > 1)
        return f"{counted(len(found), self.noun)} ({names.name}{plural} {listed})"

    def describe_all(self, marked: Flags) -> str:
        """As `describe`, with the count of all files and the examples of the first that has any."""
        part, count = current_part.get(), total(np.count_nonzero(marked))
        if part is None:
            return self.describe(marked)
        own = [f"{self.describe(marked).partition('(')[2][:-1]} in {part.name}"] if marked.any() else []
        return f"{counted(count, self.noun)} ({union(own)[0]})"
