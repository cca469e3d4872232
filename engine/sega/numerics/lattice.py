"""Rank-one lattices, randomly shifted and folded by the tent transform."""

from functools import cache

import numpy as np

from sega.core.arrays import Floats
from sega.numerics.compiler import inline
from sega.numerics.lanewise import absolute, floor, maximum, minimum
from sega.numerics.packs import Pack

_MOST_CANDIDATES = 96
_EDGE = 2.0**-24


@cache
def lattice(n_points: int, n_dimensions: int) -> Floats:
    """(points, dimensions) in the unit cube, for a power of two of points. Early dimensions count most.

    Built one component at a time to minimise the worst-case error in a weighted Korobov space. Every component is
    odd, so that the folded points come in antithetic pairs.
    """
    steps = np.arange(n_points)
    candidates = np.arange(1, max(n_points // 2, 2), 2)
    if len(candidates) > _MOST_CANDIDATES:
        spread = np.arange(_MOST_CANDIDATES) * (np.sqrt(5) - 1) / 2 % 1
        candidates = candidates[(spread * len(candidates)).astype(int)]
    columns = np.outer(candidates, steps) % n_points / n_points
    bernoulli = 2 * np.pi**2 * (columns * (columns - 1) + 1 / 6)
    product = np.ones(n_points)
    points = np.empty((n_points, n_dimensions))
    for dimension in range(n_dimensions):
        # Rounding settles ties the same way on every machine.
        best = np.argmin((bernoulli * product).mean(axis=1).round(12))
        points[:, dimension] = columns[best]
        product *= 1 + 0.2 / (dimension + 1) * bernoulli[best]
    return points


@inline
def folded(shifted: Pack) -> Pack:
    """The tent transform of a shifted lattice coordinate, kept strictly inside (0, 1)."""
    return minimum(maximum(absolute(2.0 * (shifted - floor(shifted)) - 1.0), _EDGE), 1.0 - _EDGE)
