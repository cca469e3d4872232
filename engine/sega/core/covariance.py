"""A covariance matrix among a fit's parameters."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from sega.core.arrays import Floats, Integers

_NO_VARIANCE_LEFT = 1e-9  # as a share of a term's own variance
_SMALL_SHARE = 0.01
ZERO = 1e-6


@dataclass(frozen=True)
class Block:
    """That of random coefficients, listed as its lower triangle by rows. A model's errors may have a subclass."""

    symbol: ClassVar[str] = "Omega"
    is_of_errors: ClassVar[bool] = False  # whose standard deviations set the coefficients' scale, and seldom vanish
    labels: tuple[str, ...]
    structure: str = "full"
    factors: int = 0
    remark: str = field(default="", kw_only=True)

    @cached_property
    def entries(self) -> tuple[Integers, Integers]:
        """Rows and columns of those that are listed."""
        size = len(self.labels)
        return (np.arange(size), np.arange(size)) if self.structure == "diagonal" else np.tril_indices(size)

    @property
    def n_free(self) -> int:
        return len(self.entries[0])

    @property
    def description(self) -> str:
        return f"{self.factors}-factor" if self.factors else self.structure

    @property
    def note(self) -> str:
        """What a reader of its standard deviations must know."""
        return self.remark

    def unlisted(self) -> Floats:
        """A matrix that holds the entries which the model fixes."""
        return np.zeros((len(self.labels),) * 2)

    def entry_name(self, row: int, column: int) -> str:
        return f"{self.symbol}[{self.labels[min(row, column)]},{self.labels[max(row, column)]}]"

    def moved(self, matrix: Floats, changes: Floats) -> Floats:
        """Move a Cholesky root by its derivative along each of `changes`, and square it. A singular rank is kept.

        The pivot is the best determined variance that remains. One near zero would make the derivative explode.
        """
        variances = np.diag(matrix)
        rest, changes, drawn = matrix.copy(), changes.copy(), np.zeros(changes.shape)
        while len(open_terms := np.flatnonzero(np.diag(rest) > _NO_VARIANCE_LEFT * variances)):
            doubt = changes[:, open_terms, open_terms].std(axis=0) + _SMALL_SHARE * variances[open_terms]
            pivot = open_terms[np.argmin(doubt / rest[open_terms, open_terms])]
            size = np.sqrt(rest[pivot, pivot])
            column = rest[pivot] / size
            steps = (changes[:, pivot] - changes[:, pivot, pivot, None] * column / (2 * size)) / size
            rest -= np.outer(column, column)
            changes -= steps[:, :, None] * column + column[:, None] * steps[:, None, :]
            drawn += (column + steps)[:, :, None] * (column + steps)[:, None, :]
        return drawn

    def is_on_boundary(self, fitted: Floats, matrix: Floats) -> bool:
        """Whether `matrix`, a restriction of `fitted`, is exactly singular, which does not arise by chance."""
        if (np.diag(matrix) < ZERO * np.diag(fitted)).any():
            return True
        correlation = correlations(matrix)
        perfect = np.abs(np.abs(correlation[np.triu_indices(len(matrix), 1)]) - 1) < ZERO
        return bool(perfect.any() or (np.abs(np.linalg.eigvalsh(correlation)) < ZERO).any())


def correlations(matrix: Floats) -> Floats:
    deviations = np.sqrt(np.diagonal(matrix, axis1=-2, axis2=-1))
    return matrix / (deviations[..., :, None] * deviations[..., None, :])
