"""The probability of being uncensored and the mean of the observed outcome, with their slopes."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from sega.core.arrays import Floats
from sega.models.outcome.effects.index import Index
from sega.models.outcome.encoding import Rows

_FAR = 40  # standard deviations at which the density is zero in float64


class Moments(NamedTuple):
    probability: Floats
    mean: Floats


def censored_moments(location: Floats, scale: Floats, lower: Floats, upper: Floats) -> Moments:
    """Of a normal variable that is recorded at a limit when it passes one. Either limit may be infinite."""
    below, above = (lower - location) / scale, (upper - location) / scale
    at_lower, at_upper = ndtr(below), ndtr(-above)
    # Both terms come from the tail that the window lies in, so that a small probability keeps its digits.
    probability = np.where(below > 0, ndtr(-below) - at_upper, ndtr(above) - at_lower)
    density = (np.exp(-(below**2) / 2) - np.exp(-(above**2) / 2)) / np.sqrt(2 * np.pi)
    limits = np.where(np.isfinite(lower), lower, 0) * at_lower + np.where(np.isfinite(upper), upper, 0) * at_upper
    return Moments(probability, location * probability + scale * density + limits)


def moments_of(index: Index, error_variance: Floats, rows: Rows) -> Moments:
    return censored_moments(index.location, np.sqrt(error_variance + index.between), rows.lower, rows.upper)


def slopes_of(index: Index, slopes: Index, error_variance: Floats, rows: Rows) -> Moments:
    """The chain rule through the index's location and its scale, with the limits held still."""
    scale = np.sqrt(error_variance + index.between)
    widening = slopes.between / (2 * scale)
    below, above = (np.clip((limit - index.location) / scale, -_FAR, _FAR) for limit in (rows.lower, rows.upper))
    at_below, at_above = (np.exp(-(bound**2) / 2) / np.sqrt(2 * np.pi) for bound in (below, above))
    density, tilt = at_below - at_above, below * at_below - above * at_above
    uncensored = moments_of(index, error_variance, rows).probability
    return Moments(
        (density * slopes.location + tilt * widening) / scale, uncensored * slopes.location + density * widening
    )
