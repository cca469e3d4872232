"""Draws that are normal in a covariance's own entries, and so can cross its edge, brought back onto it."""

import numpy as np

from sega.core.arrays import Floats
from sega.core.covariance import Block, correlations
from sega.core.parameters import ParameterLayout

_PROJECTIONS = 30
_LEAST_EIGENVALUE = 1e-8  # in units of the variances


class Cone:
    """The steps from `estimates` that leave one of the covariances valid.

    Random effects keep each variance as it was drawn, or at zero, and their correlations are then mended. Raising the
    variances instead would find heterogeneity where there is none. Errors are drawn as deviations and correlations,
    since an alternative's coefficients keep in step with its deviation, and are projected as a whole.
    """

    def __init__(self, layout: ParameterLayout, block: Block, estimates: Floats, vcov: Floats) -> None:
        self._block, self._places, self._fitted = block, layout.places(block), layout.matrix(estimates, block)
        self._vcov, self._stretches = vcov[self._places], 1 / np.diag(self._fitted) / 2 if block.is_of_errors else 0
        self._bound = 1 if block.is_of_errors else np.eye(len(self._fitted))
        sizes = np.sqrt(np.diag(layout.matrix(estimates + np.sqrt(np.maximum(np.diag(vcov), 0)), block)))
        self._units = np.outer(sizes, sizes)

    def projected(self, steps: Floats, slack: float = 0.0) -> Floats:
        """In the metric of `vcov`, so that correlated parameters follow along their ridge.

        Each turn projects onto a half-space that holds every valid covariance, and so comes nearer to all of them.
        `slack` is how many standard errors outside a step may stay.
        """
        entries, outside = steps[:, self._places].copy(), np.arange(len(steps))
        pushes = np.zeros_like(entries)
        for _ in range(_PROJECTIONS):
            values, vectors = np.linalg.eigh(self._unstretched(entries[outside])[0] * self._bound / self._units)
            deficits = np.maximum(-values, 0)
            normals = self._slopes(vectors * deficits[:, None] @ vectors.mT / self._units)
            moves = normals @ self._vcov[:, self._places]
            variances = np.maximum(np.sum(normals * moves, axis=1), 0)
            gaps = np.sum(deficits**2, axis=1) - slack * np.sqrt(variances)
            going = (gaps > _LEAST_EIGENVALUE**2) & (variances > 0)
            outside, lengths = outside[going], (gaps[going] / variances[going])[:, None]
            entries[outside] += lengths * moves[going]
            pushes[outside] += lengths * normals[going]
        return steps + pushes @ self._vcov

    def matrices(self, steps: Floats, pairwise: bool = False) -> Floats:
        """With `pairwise`, each variance and correlation is valid by itself, but the whole matrix need not be."""
        unstretched, stretch = self._unstretched(steps[:, self._places])
        diagonal = np.arange(len(self._fitted))
        variances = np.maximum(unstretched[:, diagonal, diagonal], _LEAST_EIGENVALUE**2 * np.diag(self._units))
        unstretched[:, diagonal, diagonal] = variances
        correlation = np.clip(correlations(unstretched), -1, 1)
        if not pairwise:
            values, vectors = np.linalg.eigh(correlation)
            correlation = correlations(vectors * np.maximum(values, _LEAST_EIGENVALUE)[:, None] @ vectors.mT)
        deviations = np.sqrt(variances) * (1 + stretch)
        return correlation * deviations[:, None] * deviations[:, :, None]

    def _unstretched(self, entries: Floats) -> tuple[Floats, Floats]:
        """The matrices after steps in their `entries`, less the stretch of each row, and that stretch. Both linear."""
        changes, (rows, columns) = np.zeros((len(entries), *self._fitted.shape)), self._block.entries
        changes[:, rows, columns] = changes[:, columns, rows] = entries
        stretch = np.diagonal(changes, axis1=1, axis2=2) * self._stretches
        return changes + self._fitted * (1 - stretch[:, None] - stretch[:, :, None]), stretch

    def _slopes(self, weights: Floats) -> Floats:
        """In the entries, of the weighted sum of an unstretched matrix."""
        rows, columns = self._block.entries
        through_stretch = 2 * np.sum(weights * self._fitted, axis=2) * self._stretches
        return np.where(
            rows == columns, weights[:, rows, rows] - through_stretch[:, rows], 2 * weights[:, rows, columns]
        )
