"""Guessing a table's censored outcome and its groups."""

from collections.abc import Iterator
from typing import Any

from sega.models.guessing import ID_NAME, Draft, Guesser


def guess(table: Guesser, model: str) -> Draft | None:
    """The outcome is the column of many values with the largest pile at one end."""
    piles: list[tuple[float, int, str, str, Any]] = []
    for name in table.numeric:
        column = table.frame[name].drop_nulls()
        if table.n_distinct[name] > 5 and len(column):
            for key, limit in (("lower", column.min()), ("upper", column.max())):
                share = int((column == limit).sum()) / len(column)
                evidence = (share - 2 / table.n_distinct[name]) * (2 if limit == 0 else 1)
                piles.append((min(evidence, 0.2) * min(table.n_distinct[name], 50), -len(piles), name, key, limit))
    if not piles or max(piles)[0] <= 0.2:
        return None
    _, _, outcome, key, limit = max(piles)
    draft: Draft = {"model": model} | ({} if (key, limit) == ("lower", 0) else {"lower": None, key: limit})
    if group := next(
        _groups(
            table,
        ),
        None,
    ):
        draft["group"] = group
    return table.with_terms(draft, outcome, [name for name in table.numeric if name not in (outcome, group)])


def _groups(table: Guesser) -> Iterator[str]:
    for name in table.discrete:
        if ID_NAME.search(name) and 10 <= table.frame[name].n_unique() < table.frame.height / 1.2:
            yield name
