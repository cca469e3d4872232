"""The order and names of reported parameters.

Probit: coefficients, then Σ's lower triangle by rows without its first entry (nothing for `iid`).
Tobit: coefficients, σ², then Ω's lower triangle by rows (its diagonal alone for `diagonal`).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sega.core.arrays import Floats, Integers


@dataclass(frozen=True)
class ParameterLayout:
    """Converts between the reported vector and its parts. Leading axes are kept, so draws convert in one call."""

    model: str
    covariance: str
    coefficient_names: tuple[str, ...]
    labels: tuple[str, ...]  # Σ: every alternative but the base. Ω: the random terms.

    @property
    def symbol(self) -> str:
        return "Sigma" if self.model == "mnp" else "Omega"

    @cached_property
    def entries(self) -> tuple[Integers, Integers]:
        """Rows and columns of the listed covariance entries."""
        rows, columns = np.tril_indices(0 if self.covariance == "iid" else len(self.labels))
        if self.covariance == "diagonal":
            return rows[rows == columns], columns[rows == columns]
        return (rows[1:], columns[1:]) if self.model == "mnp" else (rows, columns)

    @property
    def first_entry(self) -> int:
        """Where the covariance entries start in the reported vector."""
        return len(self.coefficient_names) + (self.model == "tobit")

    @cached_property
    def names(self) -> tuple[str, ...]:
        entries = (self.entry_name(row, column) for row, column in zip(*self.entries, strict=True))
        return (*self.coefficient_names, *(["sigma2"] if self.model == "tobit" else []), *entries)

    def entry_name(self, row: int, column: int) -> str:
        return f"{self.symbol}[{self.labels[min(row, column)]},{self.labels[max(row, column)]}]"

    def coefficients(self, values: Floats) -> Floats:
        return values[..., : len(self.coefficient_names)]

    def error_variance(self, values: Floats) -> Floats:
        """The Tobit's σ²."""
        return values[..., len(self.coefficient_names)]

    def matrix(self, values: Floats) -> Floats:
        """Σ or Ω, with its fixed entries filled in."""
        size = len(self.labels)
        matrix = np.zeros((*values.shape[:-1], size, size), values.dtype)
        if self.model == "mnp":
            matrix += (np.eye(size) + 1) / 2
        rows, columns = self.entries
        matrix[..., rows, columns] = matrix[..., columns, rows] = values[..., self.first_entry :]
        return matrix

    def pack(self, coefficients: Floats, matrix: Floats, error_variance: Floats | None = None) -> Floats:
        middle = [] if error_variance is None else [np.asarray(error_variance)[..., None]]
        rows, columns = self.entries
        return np.concatenate([coefficients, *middle, matrix[..., rows, columns]], axis=-1)
