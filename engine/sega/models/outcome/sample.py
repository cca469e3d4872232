"""The rows that an outcome model uses, as raw values."""

from dataclasses import dataclass

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.formula.observations import Observations
from sega.formula.sample import fingerprint


@dataclass(frozen=True, kw_only=True)
class Sample(Observations):
    # These four are there only in a sample for fitting, and the first three are those of an `OutcomeDesign`.
    outcome: Floats | None = None
    censoring: Integers | None = None
    widths: Floats | None = None
    ranks: Integers | None = None  # of each row's level, from 0
    lower: Floats  # the limits at which an outcome would be censored
    upper: Floats

    def fingerprint(self) -> str:
        seen = [column for column in (self.outcome, self.censoring, self.widths, self.ranks) if column is not None]
        return fingerprint("tobit", self.units.places, *seen, self.weights)  # stored Tobits have this prefix

    def group_starts(self) -> Integers:
        if self.groups is None:
            return np.arange(len(self) + 1, dtype=np.int64)
        return np.concatenate([[0], np.flatnonzero(self.groups[1:] != self.groups[:-1]) + 1, [len(self)]])
