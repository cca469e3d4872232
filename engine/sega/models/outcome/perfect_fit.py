"""An outcome that the terms give exactly: the error variance runs to zero, and the likelihood to infinity."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sega.core.across import NeedsOneTable, anywhere, everywhere, is_spread
from sega.core.arrays import Integers
from sega.core.errors import Notice, SegaError
from sega.core.wording import quoted
from sega.models.outcome.design import BETWEEN, EXACT, OutcomeDesign
from sega.models.outcome.encoding import Rows

_EXACT = 1e-5  # of the outcome's spread: what rounding in a file can leave
_FIRST_ROWS, _MOST_VALUES = 256, 4e6


class _Fit(NamedTuple):
    used: list[str]  # the terms that make up the outcome
    spare_rows: int  # beyond those that any outcome would fit
    respects_limits: bool  # censored rows lie past their limits too, so nothing holds the variance up


def check_perfect_fit(rows: Rows, design: OutcomeDesign) -> list[Notice]:
    """Ever more rows are tried, so that ordinary data pass at the cost of a few hundred."""
    group_starts = design.group_starts
    if everywhere(design.censoring.all()):
        return []
    for within in (False, True)[: 1 + (rows.groups is not None)]:
        count, fit = _FIRST_ROWS, None
        while True:
            starts = group_starts[: np.searchsorted(group_starts, count) + 1]
            if fit is not None and starts[-1] * rows.encoding.fixed.width > _MOST_VALUES:
                break
            fit = _exact_fit(rows.take(slice(0, starts[-1])), design, starts if within else None)
            if fit is None or starts[-1] == len(rows):
                break
            count = 4 * int(starts[-1])
        if anywhere(fit is None) or fit is None:
            continue
        if not anywhere(fit.spare_rows > 0 or (fit.respects_limits and starts[-1] == len(rows) and not within)):
            continue
        if not is_spread():
            return [_verdict(rows, fit, within, bool(design.censoring.any()))]
        message = (
            "Within each file, the terms give the outcome exactly. Remove any term that was computed from the "
            "outcome. If the files are merely tiny, or divided by outcome, write them again."
        )
        raise NeedsOneTable("perfect_fit", message, "formula")
    return []


def _exact_fit(rows: Rows, design: OutcomeDesign, group_starts: Integers | None) -> _Fit | None:
    """Least squares on the design's first `rows`, where uncensored. `group_starts` adds each group's own effects."""
    outcome, censoring, widths = (column[: len(rows)] for column in (design.outcome, design.censoring, design.widths))
    terms, exact = rows.encoding.fixed, censoring == EXACT
    table = np.column_stack([terms.dense(rows.raw, (len(rows),)), outcome])
    sizes, n_effects, settled = np.linalg.norm(table[exact], axis=0), 0, np.ones(len(rows), bool)
    for start, stop in () if group_starts is None else pairwise(group_starts):
        own, random = slice(start, stop), rows.random[start:stop]
        effects, _, rank, _ = np.linalg.lstsq(random[exact[own]], table[own][exact[own]])
        table[own] -= random @ effects
        n_effects, settled[own] = n_effects + int(rank), rank == random.shape[1]
    present = np.flatnonzero(np.linalg.norm(table[exact, :-1], axis=0) > 1e-12 * sizes[:-1])
    columns = table[:, present] / sizes[present]
    coefficients, _, rank, _ = np.linalg.lstsq(columns[exact], table[exact, -1], rcond=1e-12)
    residuals = table[:, -1] - columns @ coefficients
    slack = _EXACT * outcome.std() + 1e-12 * np.abs(outcome).max()
    if np.linalg.norm(residuals[exact]) > slack * np.sqrt(exact.sum()):
        return None
    used = np.array(terms.owners)[present[np.abs(coefficients) > 10 * slack * np.sqrt(exact.sum())]].tolist()
    excess = residuals * np.sign(censoring)
    if len(widths):
        excess = np.where(censoring == BETWEEN, np.maximum(excess, residuals - widths), excess)
    respects = bool((excess <= 10 * slack)[settled].all())
    return _Fit(list(dict.fromkeys(used)), int(exact.sum() - rank) - n_effects, respects)


def _verdict(rows: Rows, fit: _Fit, within: bool, is_censored: bool) -> Notice:
    used = [term for term in fit.used if term != "Intercept"]
    parts = [quoted(used)] * bool(used) + [f"each group's own {quoted(rows.encoding.random.names)}"] * within
    where = " on the uncensored rows" if is_censored else ""
    relation = f"an exact function of {' and '.join(parts)}" if parts else "constant"
    cause = f"A perfect fit: the outcome is {relation}{where}"
    remedy = "Remove any term that was computed from the outcome, or choose another outcome."
    if fit.respects_limits:
        raise SegaError("perfect_fit", f"{cause}, so the error variance would be 0. {remedy}", "formula")
    message = (
        f"{cause}. Only the censored rows keep the error variance from 0, so normal errors do not describe these "
        f"data. {remedy} To explain which rows are censored, use the model 'binary'."
    )
    return Notice(code="perfect_fit", message=message)
