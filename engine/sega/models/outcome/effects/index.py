"""The latent index behind every outcome model, and its exact slopes, for stacks of rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sega.core.arrays import Floats
from sega.models.outcome.encoding import Rows
from sega.models.outcome.layout import OutcomeLayout


class Index(NamedTuple):
    """The index's mean, and the variance that random effects add to the error's. Or the slopes of both."""

    location: Floats
    between: Floats


class Stack:
    """Versions of the same rows. What it returns is (versions, rows).

    Random effects are integrated out, which only widens the index, unless `effects` (rows, random terms) gives them.
    """

    def __init__(self, versions: Sequence[Rows], layout: OutcomeLayout) -> None:
        self._layout, self._shape = layout, (len(versions), len(versions[0]))
        self._fixed = sparse.vstack([_matrix(rows) for rows in versions], format="csr")
        self._random = np.stack([rows.random for rows in versions])
        self._offset = np.stack([rows.offset for rows in versions]) if versions[0].encoding.fixed.offsets else 0.0

    @classmethod
    def of_slopes(cls, rows: Rows, names: Sequence[str], layout: OutcomeLayout, proportional: bool = False) -> "Stack":
        """A version for each column in `names`, to be asked for `slopes`. `proportional` is per unit of its log."""
        return cls([rows.differentiated(name, proportional) for name in names], layout)

    def location(self, parameters: Floats, effects: Floats | None = None) -> Floats:
        fixed: Floats = (
            np.reshape(self._fixed @ self._layout.index_coefficients(parameters), self._shape) + self._offset
        )
        return fixed if effects is None else fixed + np.einsum("vir,ir->vi", self._random, effects)

    def index(self, parameters: Floats, effects: Floats | None = None) -> Index:
        return Index(self.location(parameters, effects), self._between(parameters, self._random, effects))

    def slopes(self, standing: "Stack", parameters: Floats, effects: Floats | None = None) -> Index:
        """`standing` holds the rows themselves, as its one version. The slope of w′Ωw is 2 w′Ω dw."""
        return Index(self.location(parameters, effects), 2 * self._between(parameters, standing._random, effects))

    def _between(self, parameters: Floats, other: Floats, effects: Floats | None) -> Floats:
        if effects is not None:
            return np.zeros(self._shape)
        return np.asarray(np.einsum("vir,vir->vi", other @ self._layout.matrix(parameters), self._random))


def _matrix(rows: Rows) -> sparse.csr_array:
    fixed = rows.fixed
    return sparse.csr_array((fixed.values, fixed.columns, fixed.starts), (len(rows), fixed.n_columns), copy=True)
