"""Why a Tobit could not be estimated, found before it is tried."""

from itertools import islice

import numpy as np

from sega.core import limits
from sega.core.arrays import Floats, Integers
from sega.core.errors import Notice, SegaError
from sega.core.spec import Spec
from sega.core.wording import counted, quoted
from sega.formula.rank import check_rank
from sega.models.outcome.encoding import Rows
from sega.models.outcome.matrix import combine, moments, pieces

MOST_DIRECTIONS = 50


def check_censoring(rows: Rows, outcome: Floats, censoring: Integers, name: str) -> list[Notice]:
    spec = rows.encoding.spec
    n_lower, n_upper = np.count_nonzero(censoring < 0), np.count_nonzero(censoring > 0)
    if n_lower + n_upper == len(rows):
        message = (
            f"All {counted(len(rows), 'row')} of '{name}' are censored: {n_lower:,} at or below the lower limit "
            f"({spec.lower}) and {n_upper:,} at or above the upper limit ({spec.upper}). Correct the limits ('lower' "
            "is 0 unless you set it, and null means none). For a 0/1 outcome, fit a probit."
        )
        raise SegaError("all_censored", message, "lower" if n_lower else "upper")
    if outcome.min() == outcome.max():
        message = (
            f"'{name}' is {outcome[0]:g} in every row used, so there is nothing to explain. Choose another outcome."
        )
        raise SegaError("constant_column", message, "formula")
    warnings = []
    for key, count, extreme in (("lower", n_lower, outcome.min()), ("upper", n_upper, outcome.max())):
        if getattr(spec, key) is not None and not count:
            message = (
                f"No row of '{name}' reaches the {key} limit ({getattr(spec, key)}), so that limit changes nothing. "
                f"The nearest value is {extreme:.10g}, in {counted(int(np.count_nonzero(outcome == extreme)), 'row')}. "
                f"If the data are censored there, set '{key}' to it."
            )
            warnings.append(Notice(code="limit_not_reached", message=message))
    if spec.lower == 0 and rows.outcome is not None and (negative := rows.outcome < 0).any():
        message = (
            f"'{name}' is negative in {rows.units.describe(negative)}, which count as censored at the lower limit of "
            "0. If they are true values, set 'lower' to another number, or to null."
        )
        warnings.append(Notice(code="below_limit", message=message))
    return warnings


def check_separation(rows: Rows, censoring: Integers) -> None:
    """Refuse a combination of columns that is zero on uncensored rows, and pushes censored ones only past their limits.

    The likelihood rises without end along it. Such a combination exists only if the uncensored rows lack full rank.
    """
    terms = rows.encoding.fixed
    if not censoring.any():
        return
    for column, combination in islice(
        moments(terms, rows.raw, np.flatnonzero(censoring == 0)).dependencies(), MOST_DIRECTIONS
    ):
        parts = [
            combine(terms, rows.raw.take(piece), piece.stop - piece.start, combination) for piece in pieces(len(rows))
        ]
        push = np.concatenate(parts) * censoring
        moved = np.abs(push) > 1e-5 * np.abs(push).max()
        if not moved.any() or push[moved].min() * push[moved].max() < 0:
            continue
        involved = list(dict.fromkeys(terms.owners[at] for at in np.flatnonzero(combination)))
        involved = [term for term in involved if term != "Intercept"] or involved
        if np.count_nonzero(combination) == 1:
            cause = f"'{terms.names[column]}' is non-zero only on censored rows"
        else:
            cause = f"A value or level of {quoted(involved)} occurs only on censored rows"
        message = (
            f"{cause}: {rows.units.describe(moved)}. Its coefficient would run to infinity. Remove the term, "
            "merge that level with another, or drop those rows."
        )
        raise SegaError("separation", message, "formula")


def check_random_size(n_terms: int, spec: Spec) -> None:
    if spec.group is not None and not n_terms:
        raise SegaError("bad_formula", "'random' has no terms. Use 1, or remove 'group' for a pooled Tobit.", "random")
    if n_terms > limits.MAX_RANDOM_TERMS:
        message = (
            f"'random' has {n_terms} terms, and the limit is {limits.MAX_RANDOM_TERMS}. Keep those that matter most."
        )
        raise SegaError("too_many_parameters", message, "random")


def _varies_within(column: Floats, group_starts: Integers) -> bool:
    changes = column[1:] != column[:-1]
    changes[group_starts[1:-1] - 1] = False
    return bool(changes.any())


def check_random(rows: Rows, outcome: Floats, group_starts: Integers) -> list[Notice]:
    terms, group, n_groups = rows.encoding.random, rows.encoding.spec.group, len(group_starts) - 1
    if n_groups == len(rows):
        message = (
            f"Each of the {n_groups:,} groups in '{group}' has one row, so a group's effect cannot be told from the "
            "error. Name the panel's id in 'group', or remove 'group' for a pooled Tobit."
        )
        raise SegaError("no_repeated_rows", message, "group")
    if (n_groups if rows.frequencies is None else rows.frequencies[group_starts[:-1]].sum()) <= terms.width + 1:
        message = (
            f"'{group}' has only {counted(n_groups, 'group')}, too few for {counted(terms.width, 'random term')}. "
            f"Name the panel's id in 'group', or put C({group}) in the formula of a pooled Tobit."
        )
        raise SegaError("too_few_groups", message, "group")
    if not _varies_within(outcome, group_starts):
        message = (
            f"The outcome never varies within any of the {n_groups:,} groups of '{group}', so the error variance "
            "would be 0. Keep one row for each group and remove 'group', or name another id."
        )
        raise SegaError("constant_within_group", message, "group")
    for column, name in enumerate(terms.names):
        if (
            not _varies_within(rows.random[:, column], group_starts)
            and (column or not terms.has_intercept)
            and terms.width > 1
        ):
            message = (
                f"'{name}' never varies within any of the {n_groups:,} groups of '{group}', so a random slope on it "
                "cannot be told from a random intercept. Remove it from 'random'; it can stay in the formula."
            )
            raise SegaError("constant_within_group", message, "random")
    if terms.width > 1 or not terms.has_intercept:
        check_rank(moments(terms, rows.raw, range(len(rows))), terms.names, terms.owners, "random")
    meanless = [name for name in terms.names if name not in rows.encoding.fixed.names and name != "Intercept"]
    message = (
        f"{quoted(meanless)} has a random coefficient but is not in the formula, so its mean effect is held at 0. "
        "Add it to the formula unless you mean that."
    )
    return [Notice(code="random_without_mean", message=message)] if meanless else []
