"""Intervals along a plateau that need no further pass over the data. Ends are (2, parameters), and ±inf is open."""

import numpy as np

from sega.core.arrays import Floats
from sega.core.estimate import Estimate
from sega.core.parameters import ParameterLayout

# The correlation with a loose variance from which a coefficient follows it: with a standard error, and without one.
_IN_STEP, _IN_STEP_IF_WITHHELD = 0.9, 0.5


def reciprocal_ends(
    layout: ParameterLayout, estimate: Estimate, usual: Floats, score: float
) -> dict[int, tuple[float, float]]:
    """For the variances on a plateau and the coefficients that follow them, by place. `score` is the normal's.

    The data fix only ratios to a loose standard deviation, so its reciprocal is nearer to normal than it is. That
    takes the far end beyond the `usual` one, and leaves it open where the reciprocal may be zero.
    """
    places = np.flatnonzero(layout.with_their_variances(estimate.loose) & layout.is_variance & (estimate.values > 0))
    if not len(places) or not estimate.converged or estimate.root is None or estimate.unfloored is None:
        return {}
    errors, centre = np.linalg.norm(estimate.root, axis=1), estimate.normal_values
    least, most = np.sort(np.maximum([estimate.values[places], centre[places]], 0), axis=0)
    room = 1 - score * errors[places] / (2 * most)
    stretches = np.divide(1, room, where=room > 0, out=np.full(len(places), np.inf))
    # However far a variance ran along the plateau, its unfloored error leads back to the same lower end.
    reach = score * np.sqrt(errors**2 + estimate.unfloored)[places]
    near = np.where(estimate.withheld[places], least * (least / (least + reach / 2)) ** 2, usual[0, places])
    ends = dict(zip(places.tolist(), zip(near, most * stretches**2, strict=True), strict=True))

    count = len(layout.coefficient_names)
    ties = estimate.root[:count] @ estimate.root[places].T / np.outer(errors[:count], errors[places])
    in_step = np.where(estimate.withheld[:count], _IN_STEP_IF_WITHHELD, _IN_STEP)
    for place in np.flatnonzero(np.abs(ties).max(axis=1) > in_step).tolist():
        partner = np.argmax(np.abs(ties[place]))
        far = centre[place] + np.sign(ties[place, partner]) * score * errors[place] * stretches[partner]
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
