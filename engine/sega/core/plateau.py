"""Intervals along a plateau that need no further pass over the data. Ends are (2, parameters), and ±inf is open."""

import numpy as np

from sega.core.arrays import Flags, Floats, Integers
from sega.core.estimate import Estimate
from sega.core.parameters import ParameterLayout

# The correlation with a loose variance from which a coefficient follows it: with a standard error, and without one.
_IN_STEP, _IN_STEP_IF_WITHHELD = 0.9, 0.5
_FLOORED = 0.1  # of its variance: one that would gain this much is on the plateau, and follows the closest


def on_plateau(layout: ParameterLayout, estimate: Estimate) -> Flags:
    """The loose parameters, the variances of loose covariances, and the coefficients that follow any such variance."""
    flags = layout.with_their_variances(estimate.loose)
    flags[list(_followers(layout, estimate))] = True
    return flags


def reciprocal_ends(
    layout: ParameterLayout, estimate: Estimate, usual: Floats, score: float
) -> dict[int, tuple[float, float]]:
    """For the variances on a plateau and the coefficients that follow them, by place. `score` is the normal's.

    The data fix only ratios to a loose standard deviation, so its reciprocal is nearer to normal than it is. That
    takes the far end beyond the `usual` one, and leaves it open where the reciprocal may be zero.
    """
    if not estimate.converged or estimate.root is None or estimate.unfloored is None:
        return {}
    errors, centre = np.linalg.norm(estimate.root, axis=1), estimate.normal_values
    # However far a parameter ran along the plateau, its unfloored error leads back to the same near end.
    reaches = score * np.sqrt(errors**2 + estimate.unfloored * estimate.withheld)
    ends, stretches = {}, {}
    for place in _loose_variances(layout, estimate).tolist():
        least, most = sorted([estimate.values[place], max(centre[place], 0)])
        room = 1 - score * errors[place] / (2 * most)
        stretches[place] = 1 / room if room > 0 else np.inf
        near = least * (least / (least + reaches[place] / 2)) ** 2 if estimate.withheld[place] else usual[0, place]
        ends[place] = (near, most * stretches[place] ** 2)
    for place, (variance, side) in _followers(layout, estimate).items():
        both = [*usual[:, place], *(centre[place] + side * reaches[place] * np.array([-1, stretches[variance]]))]
        ends[place] = (min(both), max(both))
    return ends


def implied_limits(layout: ParameterLayout, upper: Floats) -> Floats:
    """No covariance passes the root of its variances' product. Their upper ends each fail 2.5% of the time."""
    limits = np.full(len(upper), np.nan)
    for block in layout.blocks:
        rows, columns = block.entries
        deviations = np.sqrt(np.diag(layout.matrix(upper, block)))
        limits[layout.places(block)] = deviations[rows] * deviations[columns]
    return limits


def _loose_variances(layout: ParameterLayout, estimate: Estimate) -> Integers:
    return np.flatnonzero(layout.with_their_variances(estimate.loose) & layout.is_variance & (estimate.values > 0))


def _followers(layout: ParameterLayout, estimate: Estimate) -> dict[int, tuple[int, float]]:
    """By a coefficient's place: that of the loose variance which it follows, and the way it moves as that grows."""
    variances, count = _loose_variances(layout, estimate), len(layout.coefficient_names)
    if estimate.root is None or estimate.unfloored is None or not len(variances):
        return {}
    errors = np.maximum(np.linalg.norm(estimate.root, axis=1), 1e-150)
    ties = estimate.root[:count] @ estimate.root[variances].T / np.outer(errors[:count], errors[variances])
    is_flat = estimate.withheld & (estimate.unfloored > _FLOORED * errors**2)
    needed = np.select([is_flat, estimate.withheld], [0, _IN_STEP_IF_WITHHELD], _IN_STEP)
    return {
        place: (int(variances[closest]), float(np.sign(ties[place, closest])))
        for place, closest in enumerate(np.abs(ties).argmax(axis=1))
        if abs(ties[place, closest]) > needed[place]
    }
