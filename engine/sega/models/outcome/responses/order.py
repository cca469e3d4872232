"""The levels of a column from low to high, as far as the file tells."""

import re
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from sega.core.wording import fold
from sega.files.labels import ABSENT, Labels, natural_order, renumber
from sega.formula.columns import FLAG_WORDS, Columns

_NUMBERED = re.compile(
    r"(?P<below>(<|≤|under |less than |up to )=?\s*)?[^\w\s-]{0,2}\s*(?P<number>-?[0-9][0-9,]*(\.[0-9]+)?)"
)


class Ranking(NamedTuple):
    labels: Labels  # in order
    # Of the order: 0 and 1 or their words, other numbers or the file's own order, numbers within labels, or nothing.
    basis: Literal["flag", "codes", "text", "alphabet"]


def read_levels(columns: Columns, name: str, field: str, known: tuple[str, ...] | None = None) -> Ranking:
    """Codes labelled "refused" or the like are no levels."""
    labels, column = columns.labels(name, field, of_choice=True, known=known), columns.series(name, field)
    if column.dtype.is_numeric():
        refusals = (columns.answers(name, field).is_null() & column.is_not_null()).to_numpy()
        labels = Labels(np.where(refusals, ABSENT, labels.codes), labels.levels, labels.aliases)
        if (labels.codes >= 0)[column.is_null().to_numpy()].any():  # among numbers, the word none could stand anywhere
            return Ranking(labels, "alphabet")
        return Ranking(
            labels, "flag" if [labels.aliases.get(own, own) for own in labels.levels] == ["0", "1"] else "codes"
        )
    words = [fold(level) for level in labels.levels]
    if len(words) == 2 and {FLAG_WORDS.get(word) for word in words} == {0, 1}:
        return Ranking(_sorted(labels, [FLAG_WORDS[word] for word in words]), "flag")
    if column.dtype == pl.Enum and list(labels.levels) not in (natural_order(labels.levels), sorted(labels.levels)):
        return Ranking(labels, "codes")
    numbered = [_NUMBERED.match(word) for word in words]
    keys = [
        (float(found["number"].replace(",", "")), not found["below"], word[0] in ">≥")
        for found, word in zip(numbered, words, strict=True)
        if found
    ]
    if len(set(keys)) == len(words):
        return Ranking(_sorted(labels, keys), "text")
    return Ranking(labels, "alphabet")


def _sorted(labels: Labels, keys: list[int] | list[tuple[float, bool, bool]]) -> Labels:
    order = sorted(range(len(keys)), key=keys.__getitem__)
    return Labels(renumber(labels.codes, np.argsort(order)), tuple(labels.levels[at] for at in order), labels.aliases)
