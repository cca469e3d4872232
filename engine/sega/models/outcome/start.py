"""Starting values, by least squares on typical latent values."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from sega.core.across import overall_mean, total
from sega.core.arrays import Floats
from sega.core.passes import sum_over
from sega.models.outcome.design import ABOVE, BELOW, OutcomeDesign

_ROWS_AT_ONCE = 500_000
_LOGISTIC_SPREAD = 1.7  # of the normal distribution that is closest to it
_NORMAL = NormalDist()


class Rough(NamedTuple):
    coefficients: Floats
    spread: float  # of all that they leave: errors and random effects
    widths: Floats  # between the cuts, of which the first is zero


def rough_fit(design: OutcomeDesign, whitening: Floats, error_share: float) -> Rough:
    """`error_share` is the errors' part of the spread, which sets the scale where they have no variance to fit."""
    if design.layout.has_error_variance:
        return _from_amounts(design, whitening)
    return _from_levels(design, whitening, (_LOGISTIC_SPREAD if design.layout.logistic else 1) / error_share)


def _from_amounts(design: OutcomeDesign, whitening: Floats) -> Rough:
    """Rows with one bound are set typically far past it, and those with two halfway between."""
    n_rows = total(len(design.outcome))
    shares = {side: total(np.count_nonzero(design.censoring == side)) / n_rows for side in (BELOW, ABOVE)}
    filled = design.outcome - design.widths / 2 if len(design.widths) else design.outcome.copy()
    within = total(design.widths @ design.widths) / (12 * n_rows)
    inside = filled[np.abs(design.censoring) != 1]
    observed_spread = (_variance(inside, within) or _variance(filled) or 1.0) ** 0.5
    cut = _NORMAL.inv_cdf(max(*shares.values(), 1e-9))
    hazard = _NORMAL.pdf(cut) / (1 - _NORMAL.cdf(cut))
    spread = observed_spread / np.sqrt(1 - hazard * (hazard - cut))
    for side, share in shares.items():
        if share:
            cut = _NORMAL.inv_cdf(share)
            filled[design.censoring == side] += side * spread * (_NORMAL.pdf(cut) / share + cut)
    whitened = _mean_products(design, filled) @ whitening
    unexplained = max(total(filled @ filled) / n_rows - whitened @ whitened, 1e-6 * spread**2)
    left = float(np.sqrt(unexplained + (spread * sum(shares.values())) ** 2 * 0.8))
    return Rough(whitening @ whitened, left, np.empty(0))


def _from_levels(design: OutcomeDesign, whitening: Floats, spread: float) -> Rough:
    """One scoring step from the model with cuts alone, for a latent value of variance 1, which is then rescaled."""
    ranks = (design.censoring == ABOVE) + (design.cut_codes if design.layout.n_cuts else np.int8(0))
    counts = None if design.frequencies is None else np.repeat(design.frequencies, np.diff(design.group_starts))
    shares = total(np.bincount(ranks, counts, max(design.layout.n_cuts, 1) + 1)) / design.n_rows
    cuts = np.array([_NORMAL.inv_cdf(share) for share in np.cumsum(shares)[:-1]])
    means = -np.diff([0, *map(_NORMAL.pdf, cuts), 0]) / shares
    shrinking = shares @ means**2
    slopes = _mean_products(design, means[ranks]) @ whitening / shrinking
    explained = float(slopes @ slopes)
    slopes *= min(1, np.sqrt(0.75 / max(explained, 1e-300))) * (counts is None)  # the columns' gram ignores counts
    scale = spread / np.sqrt(1 - slopes @ slopes)
    centre = _mean_products(design, design.outcome - scale * cuts[0]) @ whitening
    return Rough(whitening @ (scale * slopes + centre), spread, scale * np.diff(cuts))


def _variance(values: Floats, added: float = 0.0) -> float:
    """Zero if there are none."""
    return float(overall_mean((values - overall_mean(values)) ** 2) + added) if total(len(values)) else 0.0


def _mean_products(design: OutcomeDesign, column: Floats) -> Floats:
    fixed = design.fixed

    def totals(first: int) -> list[np.ndarray]:
        starts = fixed.starts[first : first + _ROWS_AT_ONCE + 1]
        entries = slice(starts[0], starts[-1])
        products = fixed.values[entries] * np.repeat(column[first : first + _ROWS_AT_ONCE], np.diff(starts))
        return [np.bincount(fixed.columns[entries], products, fixed.n_columns)]

    return np.divide(*total((sum_over(range(0, len(column), _ROWS_AT_ONCE), totals)[0], len(column))))
