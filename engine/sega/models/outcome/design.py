"""The arrays behind a Tobit fit."""

from dataclasses import dataclass

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.core.covariance import Block
from sega.core.design import Design
from sega.core.parameters import ParameterLayout
from sega.core.spec import Spec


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


@dataclass(frozen=True, kw_only=True)
class TobitDesign(Design):
    """Rows are ordered by group. A pooled model has one row per group and no random terms.

    `gram` is X′X / rows for the fixed terms.
    """

    outcome: Floats  # float64 (rows,): the value, or the limit where the row is censored
    censoring: Integers  # int8 (rows,): −1 at the lower limit, 0 observed, 1 at the upper limit
    fixed: SparseRows
    random: Floats  # float64 (rows, random terms), C order
    group_starts: Integers  # int64 (groups + 1,)

    @property
    def random_names(self) -> tuple[str, ...]:
        return self.layout.block.labels


def parameter_layout(spec: Spec, fixed: tuple[str, ...], random: tuple[str, ...]) -> ParameterLayout:
    return ParameterLayout(fixed, (Block(random, spec.covariance),), has_error_variance=True)
