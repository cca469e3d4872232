"""What every model's design holds: the checked numbers behind one fit, in the data's own units."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sega.core.across import total
from sega.core.arrays import Floats, Integers
from sega.core.errors import Notice
from sega.core.parameters import ParameterLayout


class SharedIds(NamedTuple):
    places: Integers  # of a file's ids among those that several files hold, or −1
    n_shared: int
    n_distinct: int


class Outline(NamedTuple):
    """What a result needs of a design. It holds no row."""

    layout: ParameterLayout
    n_counted: int
    n_rows: int
    n_observations: int
    n_clusters: int | None
    mean_weight: float
    warnings: tuple[Notice, ...]
    summary: dict[str, Any]
    encoding: dict[str, Any]
    fingerprint: str


@dataclass(frozen=True, kw_only=True)
class Design:
    """A unit is a group where there are any, and otherwise a case or a row.

    For one file of a folder, `n_units` and the arrays by unit or row are its own, and all else is the whole folder's.
    """

    layout: ParameterLayout
    gram: Floats  # (coefficients, coefficients): mean cross-product of the columns, positive definite
    weights: Floats  # (units,), positive: sampling weights times frequencies; ones when neither was given
    frequencies: Floats | None = None  # (units,): how many identical units each stands for
    clusters: Integers | None  # (units,) codes from 0, with no gaps
    shared_clusters: SharedIds | None = None  # in a file of a folder
    n_rows: int  # rows of the table that were used, each counted by its frequency
    warnings: tuple[Notice, ...]
    summary: dict[str, Any]  # JSON, shown with the result: choice counts, censored counts
    encoding: dict[str, Any]  # JSON: all that is needed to encode new data or a profile without the fitted data
    fingerprint: str  # equal when two fits explain the same outcomes, with the same weights

    @property
    def coefficient_names(self) -> tuple[str, ...]:
        return self.layout.coefficient_names

    @property
    def n_units(self) -> int:
        return len(self.weights)

    @property
    def n_counted(self) -> int:
        """The units, each counted by its frequency."""
        return total(self._own_count)

    @property
    def n_clusters(self) -> int | None:
        if self.clusters is None:
            return None
        return int(self.clusters.max()) + 1 if self.shared_clusters is None else self.shared_clusters.n_distinct

    @property
    def n_observations(self) -> int:
        """BIC's n. It ignores the groups, so that fits with and without them compare."""
        return self.n_rows

    @property
    def mean_weight(self) -> float:
        """The scale of the sampling weights, which is arbitrary."""
        return float(np.divide(*total((self.weights.sum(), self._own_count))))

    @property
    def _own_count(self) -> int:
        return self.n_units if self.frequencies is None else int(self.frequencies.sum())

    def outline(self) -> Outline:
        return Outline(*(getattr(self, name) for name in Outline._fields))
