"""The preconditioner: a positive definite stand-in for minus the Hessian, and the steps that it gives."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from sega.ascent.spectrum import spectrum
from sega.core.arrays import Floats

# Curvature per squared step scale. Below FLAT, a standard error exceeds the whole natural range of its parameter, and
# no effort is spent on precision. Steps may still assume less, so as to cross a plateau.
FLAT, _LEAST_FOR_STEPS = 0.5, 0.01


class Curvature:
    """`matrix` with its eigenvalues made positive and at least FLAT, in the metric of `scale`."""

    def __init__(self, matrix: Floats, scale: Floats) -> None:
        self.given, self.scale = matrix, scale
        self.signed_values, vectors, duals = spectrum(matrix * np.outer(scale, scale), 2 * FLAT)
        self.values = np.maximum(np.abs(self.signed_values), FLAT)
        self.is_flat = np.abs(self.signed_values) < 1.001 * FLAT  # also when `matrix` had been floored before
        self._bold_values = np.maximum(np.abs(self.signed_values), _LEAST_FOR_STEPS)
        self.directions = scale[:, None] * vectors
        self._duals = duals / scale[:, None]

    @cached_property
    def matrix(self) -> Floats:
        return self._with_values(self.values)

    @cached_property
    def whitening(self) -> Floats:
        """One standard error along each axis, in columns."""
        return self.directions / np.sqrt(self.values)

    @cached_property
    def inverse(self) -> Floats:
        return self.whitening @ self.whitening.T

    @cached_property
    def bold_matrix(self) -> Floats:
        return self._with_values(self._bold_values)

    def bold_solve(self, vector: Floats) -> Floats:
        return self.directions @ (vector @ self.directions / self._bold_values)

    def exact_solve(self, vector: Floats) -> Floats:
        """With no floor on the eigenvalues, other than against rounding."""
        return self.directions @ (vector @ self.directions / (np.abs(self.signed_values) + 1e-9))

    def distance(self, step: Floats) -> float:
        """The length of a step in standard errors."""
        return float(np.sqrt(self.values @ (step @ self._duals) ** 2))

    def firm_distance(self, step: Floats) -> float:
        """`distance`, leaving out flat directions, along which the iterates may drift for ever at no cost."""
        return float(np.sqrt((self.values * ~self.is_flat) @ (step @ self._duals) ** 2))

    def firm_part(self, score: Floats) -> Floats:
        """`score` with no slope along the flat directions."""
        return self._duals @ (score @ self.directions * ~self.is_flat)

    def step(self, score: Floats, radius: float, bold: bool = False) -> tuple[Floats, float, float]:
        """The best step no longer than `radius` step scales: (step, predicted gain, length)."""
        slopes = score @ self.directions
        values = self._bold_values if bold else self.values
        damping = 0.0
        for _ in range(50):
            moves = slopes / (values + damping)
            length = float(np.linalg.norm(moves))
            if length <= 1.01 * radius:
                break
            damping += (length / radius - 1) * length**2 / (moves**2 / (values + damping)).sum()
        return self.directions @ moves, float(slopes @ moves - values @ moves**2 / 2), length

    def _with_values(self, values: Floats) -> Floats:
        raised = self._duals[:, values > self.signed_values]
        return self.given + (raised * (values - self.signed_values)[values > self.signed_values]) @ raised.T


def with_secants(matrix: Floats, secants: Iterable[Sequence[Floats]]) -> Floats:
    """Damped BFGS updates, which correct `matrix` by pairs of a step and the fall in the score over it."""
    for step, fall in secants:
        expected = matrix @ step
        modelled, seen = step @ expected, step @ fall
        if modelled <= 0:
            continue
        if seen < 0.2 * modelled:
            mix = 0.8 * modelled / (modelled - seen)
            fall, seen = mix * fall + (1 - mix) * expected, 0.2 * modelled
        matrix = matrix + np.outer(fall, fall) / seen - np.outer(expected, expected) / modelled
    return matrix
