"""The probit's Σ, as a result lists it."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.core.covariance import ZERO, Block


@dataclass(frozen=True, kw_only=True)
class Sigma(Block):
    """Of the errors less that of `base`. Its first entry is 1, and under `iid` none is free."""

    symbol: ClassVar[str] = "Sigma"
    is_of_errors: ClassVar[bool] = True
    base: str

    @cached_property
    def entries(self) -> tuple[Integers, Integers]:
        rows, columns = np.tril_indices(0 if self.structure == "iid" else len(self.labels))
        return rows[1:], columns[1:]

    @property
    def n_free(self) -> int:
        size = len(self.labels)
        if self.structure in ("iid", "full") or size == 1:
            return super().n_free
        return size + sum(max(size - factor, 0) for factor in range(self.factors))

    @property
    def note(self) -> str:
        return f"Of the utilities' errors less that of {self.base}; sd({self.labels[0]}) = 1 sets the scale."

    def unlisted(self) -> Floats:
        return (np.eye(len(self.labels)) + 1) / 2

    def moved(self, matrix: Floats, changes: Floats) -> Floats:
        if self.structure == "independent" and len(matrix) > 1:
            drawn = _independent(matrix, changes)
        else:
            drawn = _with_moved_deviations(super().moved(matrix, changes), matrix, changes)
        return drawn / drawn[:, :1, :1]

    def is_on_boundary(self, fitted: Floats, matrix: Floats) -> bool:
        if self.structure != "independent":
            return super().is_on_boundary(fitted, matrix)
        covariances = matrix[np.triu_indices(len(matrix), 1)]
        base = covariances[np.argmax(np.abs(covariances - fitted[0, 1]))]
        return bool((own_variances(np.where(np.eye(len(matrix)), matrix, base)) < ZERO).any())


def _with_moved_deviations(drawn: Floats, matrix: Floats, changes: Floats) -> Floats:
    """Keep the correlations of `drawn`, and move each standard deviation by its own derivative.

    In a root alone, every loose correlation adds to its row's variance. A rare alternative would then gain share in
    nearly every draw, and the bands would lie to one side of the estimates.
    """
    deviations = np.sqrt(np.diag(matrix))
    moved = deviations + np.diagonal(changes, axis1=1, axis2=2) / (2 * deviations)
    stretch = moved / np.sqrt(np.diagonal(drawn, axis1=1, axis2=2))
    return drawn * stretch[:, :, None] * stretch[:, None, :]


def _independent(matrix: Floats, changes: Floats) -> Floats:
    """Move each alternative's own standard deviation, which keeps the errors independent."""
    deviations = np.sqrt(np.maximum(own_variances(matrix), 0))
    steps = np.divide(
        own_variances(changes), 2 * deviations, where=deviations > 0, out=np.zeros((len(changes), len(deviations)))
    )
    variances = (deviations + steps) ** 2
    return variances[:, :1, None] + variances[:, 1:, None] * np.eye(len(matrix))


def own_variances(sigma: Floats) -> Floats:
    """Of independent errors, the base's first: it is every covariance in the differenced Σ."""
    base = sigma[..., 0, 1:2]
    return np.concatenate([base, np.diagonal(sigma, axis1=-2, axis2=-1) - base], axis=-1)
