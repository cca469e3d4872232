"""Guessing a table's outcome and its groups. Each function gives None if no column, or not the chosen one, suits."""

import re
from typing import Any

from sega.formula.columns import Columns
from sega.formula.expressions import quote
from sega.formula.panels import is_id_name
from sega.models.guessing import ID_NAME, NOT_A_REGRESSOR, Draft, Guesser
from sega.models.outcome.responses.order import read_levels

MOST_RANKS = 11  # as in a scale from 0 to 10
_OUTCOME_NAME = re.compile(r"^y$|outcome|respon[sd]e|event|rating|score|status|satisf|sever|agree|success", re.I)
_TIME_NAME = re.compile(r"year|wave|week|month|day|period|time|visit|round|^t$", re.I)
_ENDS = (("lower", "upper"), ("low", "high"), ("lo", "hi"), ("min", "max"), ("left", "right"), ("from", "to"))


def censored(table: Guesser, model: str) -> Draft | None:
    """The outcome is the column of many values with the largest pile at one end."""
    piles: list[tuple[float, int, str, str, Any]] = []
    for name in table.numeric:
        column = table.frame[name].drop_nulls()
        is_amount = table.n_distinct[name] > (5 if table.outcome is None else 2) and not _is_ranked(table, name)
        if is_amount and len(column) and table.outcome in (None, name):
            for key, limit in (("lower", column.min()), ("upper", column.max())):
                share = int((column == limit).sum()) / len(column)
                evidence = (share - 2 / table.n_distinct[name]) * (2 if limit == 0 else 1)
                piles.append((min(evidence, 0.2) * min(table.n_distinct[name], 50), -len(piles), name, key, limit))
    if not piles or (max(piles)[0] <= 0.2 and table.outcome is None):
        return None
    evidence, _, outcome, key, limit = max(piles)
    limits = {} if (key, limit) == ("lower", 0) else {"lower": None, key: limit}
    return _draft(table, {"model": model} | (limits if evidence > 0.2 else {"lower": None}), outcome)


def ranked(table: Guesser, model: str) -> Draft | None:
    """Text with no known order suits only once it is chosen, and its `levels` are then left to the user."""
    names = [name for name in _candidates(table) if _is_ranked(table, name)]
    if table.outcome in table.labelled and table.outcome not in table.numeric and table.n_distinct[table.outcome] > 2:
        names = [table.outcome]
    return _draft(table, {"model": model}, names[0]) if names else None


def two_valued(table: Guesser, model: str) -> Draft | None:
    names = [name for name in _candidates(table) if table.n_distinct[name] == 2]
    return _draft(table, {"model": model}, names[0]) if names else None


def bracketed(table: Guesser, model: str) -> Draft | None:
    """Two columns that are named as a pair of ends, and lie in that order."""
    by_name = {name.lower(): name for name in table.numeric}
    for low in table.numeric:
        for first, second in _ENDS:
            high = by_name.get(re.sub(rf"(?<![a-z]){first}(?![a-z])", second, low.lower()), low)
            is_chosen = table.outcome in (None, low, high)
            if high != low and is_chosen and not (table.frame[low] > table.frame[high]).any():
                return _draft(table, {"model": model}, low, high)
    return None


def _candidates(table: Guesser) -> list[str]:
    """The likeliest outcome first: by its name, then by whether it changes within groups."""
    if table.outcome is not None:
        return [table.outcome] * (table.outcome in table.labelled)
    group = _group(table)
    names = [name for name in table.labelled if not (NOT_A_REGRESSOR.search(name) or _TIME_NAME.search(name))]

    def changes(name: str) -> float:
        return table.frame.select(group, name).n_unique() / table.n_distinct[name] if group else 0

    return sorted(
        (name for name in names if name != group), key=lambda name: (not _OUTCOME_NAME.search(name), -changes(name))
    )


def _is_ranked(table: Guesser, name: str) -> bool:
    """Whole numbers from 0 or 1, or labels in a known order. A long scale from 0 may as well be a count."""
    column, count = table.frame[name].drop_nulls(), table.n_distinct[name]
    if not 2 < count <= MOST_RANKS or column.is_empty():
        return False
    if not column.dtype.is_numeric() or name in table.sample.provenance.value_labels:
        return read_levels(Columns(table.sample), name, "formula").basis != "alphabet"
    values = column.unique().sort().to_list()
    is_count = values[0] == 0 and count > 5 and (column == 0).sum() > len(column) / 4
    return set(values) <= set(range(-3, MOST_RANKS + 1)) and not is_count


def _group(table: Guesser) -> str | None:
    ids = (name for name in table.discrete if ID_NAME.search(name) and name != table.outcome)
    return next((name for name in ids if 10 <= table.frame[name].n_unique() < table.frame.height / 1.2), None)


def _draft(table: Guesser, draft: Draft, *outcomes: str) -> Draft:
    group = _group(table)
    left = ", ".join(map(quote, outcomes))
    free = [name for name in table.names if name not in (*outcomes, group) and not is_id_name(name)]
    terms = [name for name in free if name in table.numeric] or [name for name in free if name in table.labelled]
    terms.sort(key=lambda name: bool(_TIME_NAME.search(name)))  # a panel's clock comes last
    return table.with_terms(
        draft | ({"group": group} if group else {}), f"cbind({left})" if outcomes[1:] else left, terms
    )
