"""The rows that an outcome model uses, as raw values."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import polars as pl

from sega.core.arrays import Flags, Floats, Integers
from sega.core.errors import Notice
from sega.core.wording import Units
from sega.formula.sample import fingerprint
from sega.formula.variables import Values

_ARRAYS = ("outcome", "censoring", "widths", "ranks", "lower", "upper", "weights", "frequencies", "clusters", "groups")


@dataclass(frozen=True, kw_only=True)
class Sample:
    """Every array has one entry per row. Those that are the same in all rows are broadcast, and cost nothing."""

    raw: Values
    units: Units
    # These four are there only in a sample for fitting, and the first three are those of an `OutcomeDesign`.
    outcome: Floats | None = None
    censoring: Integers | None = None
    widths: Floats | None = None
    ranks: Integers | None = None  # of each row's level, from 0
    lower: Floats  # the limits at which an outcome would be censored
    upper: Floats
    weights: Floats  # times the frequencies
    frequencies: Floats | None = None
    clusters: Integers | None = None
    groups: Integers | None = None  # codes into `group_labels`
    group_labels: pl.Series | None = None
    warnings: tuple[Notice, ...] = ()

    def __len__(self) -> int:
        return len(self.lower)

    def take(self, index: Integers | Flags | slice) -> Self:
        units = self.units.take(index)
        taken: dict[str, Any] = {}
        for name in _ARRAYS:
            if (array := getattr(self, name)) is not None:
                taken[name] = (
                    np.broadcast_to(array[:1], len(units.positions)) if array.strides == (0,) else array[index]
                )
        return replace(self, raw=self.raw.take(index), units=units, **taken)

    def fingerprint(self) -> str:
        seen = [column for column in (self.outcome, self.censoring, self.widths, self.ranks) if column is not None]
        return fingerprint("tobit", self.units.positions, *seen, self.weights)  # stored Tobits have this prefix

    def group_starts(self) -> Integers:
        if self.groups is None:
            return np.arange(len(self) + 1, dtype=np.int64)
        return np.concatenate([[0], np.flatnonzero(self.groups[1:] != self.groups[:-1]) + 1, [len(self)]])
