"""Derivatives of a normal log-density in the listed entries of its covariance.

They depend on a draw x only through its pull, precision · (x − mean). Pulls are (units, size, draws).
"""

import numpy as np

from sega.core.arrays import Floats, Integers


class Gaussian:
    def __init__(self, precisions: Floats, entries: tuple[Integers, Integers]) -> None:
        self.precisions = precisions  # (units, size, size)
        self._rows, self._columns = entries
        self._shares = np.where(self._rows == self._columns, 0.5, 1.0)

    def scores(self, pulls: Floats) -> Floats:
        """(units, entries, draws)."""
        products = pulls[:, self._rows] * pulls[:, self._columns]
        products -= self.precisions[:, self._rows, self._columns, None]
        products *= self._shares[:, None]
        return products

    def information(self, weights: Floats, pulls: Floats) -> Floats:
        """Minus the Hessian, weighted and summed over units and draws."""
        excess = weights[:, None, None] * (pulls @ pulls.transpose(0, 2, 1) - pulls.shape[2] * self.precisions / 2)
        pairs = ((self._rows, self._columns), (self._columns, self._rows))
        traces = sum(
            np.sum(self.precisions[:, a[:, None], c] * excess[:, b[:, None], d], axis=0)
            for a, b in pairs
            for c, d in pairs
        )
        return traces * np.outer(self._shares, self._shares)

    def cross_information(self, weights: Floats, sharpened: Floats, pulls: Floats) -> Floats:
        """The same between the mean's coefficients and the entries. `sharpened` is X′ · precision for each unit."""
        products = np.tensordot(sharpened, pulls.sum(axis=2) * weights[:, None], (0, 0))
        return (products[:, self._rows, self._columns] + products[:, self._columns, self._rows]) * self._shares
