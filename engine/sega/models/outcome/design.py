"""The arrays behind an outcome model's fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.core.design import Design
from sega.models.outcome.layout import OutcomeLayout
from sega.numerics.matrices import whitener

# Where a row's latent value lies. Those with an upper bound are negative.
BETWEEN, BELOW, EXACT, ABOVE = -2, -1, 0, 1


@dataclass(frozen=True)
class SparseRows:
    """A matrix by rows with its zeros left out, so that dummies cost one entry per row."""

    starts: Integers  # int64 (rows + 1,)
    columns: Integers  # int32 (entries,)
    values: Floats  # float64 (entries,)
    n_columns: int

    @classmethod
    def from_dense(cls, matrix: Floats) -> "SparseRows":
        rows, columns = np.nonzero(matrix)
        starts = np.searchsorted(rows, np.arange(len(matrix) + 1)).astype(np.int64)
        return cls(starts, columns.astype(np.int32), matrix[rows, columns].astype(np.float64), matrix.shape[1])

    def dense(self, rows: Integers) -> Floats:
        counts = self.starts[rows + 1] - self.starts[rows]
        places = np.repeat(np.arange(len(rows)), counts)
        entries = (self.starts[rows] + counts - np.cumsum(counts))[places] + np.arange(len(places))
        matrix = np.zeros((len(rows), self.n_columns))
        matrix[places, self.columns[entries]] = self.values[entries]
        return matrix


@dataclass(frozen=True, kw_only=True)
class OutcomeDesign(Design):
    """Rows are ordered by group. A pooled model has one row per group and no random terms.

    `gram` is X′X / rows for the fixed terms. They include an intercept where cuts take its place in the layout.
    """

    layout: OutcomeLayout
    outcome: Floats  # float64 (rows,): the value, or the bound (the upper of two), less any offset
    censoring: Integers  # int8 (rows,): where the latent value lies against that
    widths: Floats  # float64 (rows,): the distance between two bounds. Empty if no row has two, or cuts give it.
    cut_codes: Integers  # int8 (rows,): the cut that is added to `outcome`. Empty without cuts.
    fixed: SparseRows
    random: Floats  # float64 (rows, random terms), C order
    group_starts: Integers  # int64 (groups + 1,)

    @property
    def random_names(self) -> tuple[str, ...]:
        return self.layout.block.labels

    @cached_property
    def whitening(self) -> Floats:
        return whitener(self.gram)

    @property
    def has_widths(self) -> bool:
        return len(self.widths) > 0 or self.layout.n_cuts > 1

    @property
    def arrays(self) -> tuple[Any, ...]:
        """In the order of the kernel's `Panel`."""
        bounds, fixed = (self.outcome, self.censoring, self.widths, self.cut_codes), self.fixed
        return *bounds, fixed.starts, fixed.columns, fixed.values, self.random, self.group_starts
