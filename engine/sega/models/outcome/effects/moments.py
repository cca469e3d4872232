"""The probability of being uncensored and the mean of the observed outcome, for stacks of rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from sega.core.arrays import Floats
from sega.core.parameters import ParameterLayout
from sega.formula.variables import Variable
from sega.inference.variables import Stencil, stencil
from sega.models.outcome.encoding import Rows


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


class Stack:
    """Versions of the same rows. What it returns is (versions, rows)."""

    def __init__(self, versions: Sequence[Rows], layout: ParameterLayout) -> None:
        self._layout, self._shape = layout, (len(versions), len(versions[0]))
        self._fixed = sparse.vstack([_matrix(rows) for rows in versions], format="csr")
        self._random = np.stack([rows.random for rows in versions])
        self._limits = versions[0].lower, versions[0].upper

    def location(self, parameters: Floats) -> Floats:
        return np.reshape(self._fixed @ self._layout.coefficients(parameters), self._shape)

    def integrated(self, parameters: Floats) -> Moments:
        """Over the random effects, which only widen the latent normal."""
        between = np.einsum("vir,vir->vi", self._random @ self._layout.matrix(parameters), self._random)
        scale = np.sqrt(self._layout.error_variance(parameters) + between)
        return censored_moments(self.location(parameters), scale, *self._limits)

    def given(self, parameters: Floats, effects: Floats) -> Moments:
        """`effects` is (rows, random terms)."""
        location = self.location(parameters) + np.einsum("vir,ir->vi", self._random, effects)
        return censored_moments(location, np.sqrt(self._layout.error_variance(parameters)), *self._limits)


def steps(rows: Rows, variable: Variable) -> Stencil[Rows]:
    def distance(first: Rows, second: Rows) -> Floats:
        return abs(_matrix(first) - _matrix(second)).sum(axis=1) + np.abs(first.random - second.random).sum(axis=1)

    return stencil(variable, rows.values(variable.name), lambda values: rows.changed(variable.name, values), distance)


def _matrix(rows: Rows) -> sparse.csr_array:
    fixed = rows.fixed
    return sparse.csr_array((fixed.values, fixed.columns, fixed.starts), (len(rows), fixed.n_columns), copy=True)
