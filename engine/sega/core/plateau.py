"""Intervals along a plateau that need no further pass over the data. Ends are (2, parameters), and ±inf is open."""

import numpy as np

from sega.core.arrays import Flags, Floats, Integers
from sega.core.estimate import Estimate
from sega.core.parameters import ParameterLayout

# The correlation with a loose variance from which a coefficient follows it: with a standard error, and without one.
_IN_STEP, _IN_STEP_IF_WITHHELD = 0.9, 0.5
_IMPRECISE = 0.3  # a standard error, as a share of the variance
_MOST_FOR_COVARIANCES = 2.0  # their correlations are bounded, so they gain little from more
_FLOORED = 0.1  # of its variance: one that would gain this much is on the plateau, and follows the closest


def on_plateau(layout: ParameterLayout, estimate: Estimate) -> Flags:
    """The loose parameters, the variances of loose covariances, and the coefficients that follow any such variance."""
    flags = layout.with_their_variances(estimate.loose)
    flags[list(_followers(layout, estimate, np.flatnonzero(flags & layout.is_variance)))] = True
    return flags


def reciprocal_ends(
    layout: ParameterLayout, estimate: Estimate, usual: Floats, score: float
) -> dict[int, tuple[float, float]]:
    """For loose variances, and the coefficients and covariances that follow them, by place.

    The data fix only ratios to a loose standard deviation, so its reciprocal is nearer to normal than it is. That
    takes the far end beyond the `usual` one, and leaves it open where the reciprocal may be zero. `score` is the
    normal quantile.
    """
    if not estimate.converged or estimate.root is None or estimate.unfloored is None:
        return {}
    errors, centre = np.linalg.norm(estimate.root, axis=1), estimate.normal_values
    # However far a parameter ran along the plateau, its unfloored error leads back to the same near end.
    reaches = score * np.sqrt(errors**2 + estimate.unfloored * estimate.withheld)
    ends, stretches, variances = {}, np.ones(len(errors)), _loose_variances(layout, estimate, errors)
    for place in variances.tolist():
        least, most = sorted([estimate.values[place], max(centre[place], 0)])
        room = 1 - score * errors[place] / (2 * most)
        stretches[place] = 1 / room if room > 0 else np.inf
        near = least * (least / (least + reaches[place] / 2)) ** 2 if estimate.withheld[place] else usual[0, place]
        ends[place] = (near, most * stretches[place] ** 2)
    for place, (variance, side) in _followers(layout, estimate, variances).items():
        both = [*usual[:, place], *(centre[place] + side * reaches[place] * np.array([-1, stretches[variance]]))]
        ends[place] = (min(both), max(both))
    for place, stretch in _covariance_stretches(layout, estimate, stretches).items():
        far = centre[place] + np.copysign(reaches[place] * stretch, centre[place])
        ends[place] = (min(usual[0, place], far), max(usual[1, place], far))
    return ends


def implied_limits(layout: ParameterLayout, upper: Floats) -> Floats:
    """No covariance passes the root of its variances' product. Their upper ends each fail 2.5% of the time."""
    limits = np.full(len(upper), np.nan)
    for block in layout.blocks:
        rows, columns = block.entries
        deviations = np.sqrt(np.diag(layout.matrix(upper, block)))
        limits[layout.places(block)] = deviations[rows] * deviations[columns]
    return limits


def _loose_variances(layout: ParameterLayout, estimate: Estimate, errors: Floats) -> Integers:
    """Those on a plateau. An edge also draws the errors' variances down, which tells if they are imprecise."""
    loose = layout.with_their_variances(estimate.loose)
    if estimate.centre is not None and layout.block.is_of_errors:
        own = layout.places(layout.block)
        loose[own] |= errors[own] > _IMPRECISE * estimate.values[own]
    return np.flatnonzero(loose & layout.is_variance & (estimate.values > 0))


def _covariance_stretches(layout: ParameterLayout, estimate: Estimate, stretches: Floats) -> dict[int, float]:
    """By place, for the errors' covariances that have a standard error: the mean of their variances' `stretches`."""
    if not layout.block.is_of_errors:
        return {}
    (rows, columns), own = layout.entries, layout.places(layout.block)
    by_row = np.diag(layout.matrix(stretches))
    means = np.minimum(np.sqrt(by_row[rows] * by_row[columns]), _MOST_FOR_COVARIANCES)
    stretched = (rows != columns) & (means > 1) & ~estimate.withheld[own]
    return dict(zip((own.start + np.flatnonzero(stretched)).tolist(), means[stretched].tolist(), strict=True))


def _followers(layout: ParameterLayout, estimate: Estimate, variances: Integers) -> dict[int, tuple[int, float]]:
    """By a coefficient's place: which of the `variances` it follows, and the way that it moves as that grows."""
    count = len(layout.coefficient_names)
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
