"""The paper's parameters for Σ: spherical angles of C, with Σ⁻¹ = CC′ and trace(Σ⁻¹) = J."""

import numpy as np
from scipy.special import ndtr, ndtri

from sega.core.arrays import Floats


class Angles:
    """ξ on the real line gives the angles κ = Φ(ξ) × their upper bounds, and those give vech(C), column by column."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._columns, self._rows = np.triu_indices(size)
        self._diagonal = self._rows == self._columns
        self._bounds = np.where(self._diagonal, np.pi / 2, np.pi)[:-1]

    def root(self, free: Floats) -> Floats:
        angles = ndtr(free) * self._bounds
        coordinates = np.empty(len(free) + 1)
        coordinates[0] = np.sqrt(self._size)
        coordinates[1:] = np.sin(angles)
        coordinates = coordinates.cumprod()
        coordinates[:-1] *= np.cos(angles)
        root = np.zeros((self._size, self._size))
        root[self._rows, self._columns] = coordinates
        return root

    def free(self, sigma: Floats) -> Floats:
        """The ξ that gives a multiple of `sigma`."""
        coordinates = np.linalg.cholesky(np.linalg.inv(sigma))[self._rows, self._columns]
        remaining = np.sqrt(np.cumsum(coordinates[::-1] ** 2))[::-1]
        return ndtri(np.arctan2(remaining[1:], coordinates[:-1]) / self._bounds)

    def score(self, free: Floats, root: Floats, squares: Floats) -> Floats:
        """The gradient in ξ of log det C − trace(squares · CC′) / 2."""
        coordinates = root[self._rows, self._columns]
        by_log = self._diagonal - (squares @ root)[self._rows, self._columns] * coordinates
        tangents = np.tan(ndtr(free) * self._bounds)
        # An angle's sine multiplies every later coordinate, and its cosine only its own.
        by_angle = by_log[:0:-1].cumsum()[::-1] / tangents - by_log[:-1] * tangents
        return by_angle * self._bounds * np.exp(-(free**2) / 2) / np.sqrt(2 * np.pi)
