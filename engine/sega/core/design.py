"""What every model's design holds: the checked numbers behind one fit, in the data's own units."""

from dataclasses import dataclass
from typing import Any

from sega.core.arrays import Floats, Integers
from sega.core.errors import Notice
from sega.core.parameters import ParameterLayout


@dataclass(frozen=True, kw_only=True)
class Design:
    """A unit is a group where there are any, and otherwise a case or a row."""

    layout: ParameterLayout
    gram: Floats  # (coefficients, coefficients): mean cross-product of the columns, positive definite
    weights: Floats  # (units,), positive: sampling weights times frequencies; ones when neither was given
    frequencies: Floats | None = None  # (units,): how many identical units each stands for
    clusters: Integers | None  # (units,) codes from 0, with no gaps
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
        return self.n_units if self.frequencies is None else int(self.frequencies.sum())

    @property
    def n_observations(self) -> int:
        """BIC's n. It ignores the groups, so that fits with and without them compare."""
        return self.n_rows

    @property
    def mean_weight(self) -> float:
        """The scale of the sampling weights, which is arbitrary."""
        return float(self.weights.sum()) / self.n_counted
