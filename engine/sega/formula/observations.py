"""What every model's sample holds for each case or row."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
import polars as pl

from sega.core.across import total
from sega.core.arrays import Flags, Floats, Integers
from sega.core.errors import Notice
from sega.core.spec import Spec
from sega.core.wording import Units
from sega.files.labels import ABSENT
from sega.formula.sample import checked_clusters, refuse_varying, weighting_notices
from sega.formula.variables import Values


@dataclass(frozen=True, kw_only=True)
class Observations:
    """Every array has one entry for each. Those that are the same for all may be broadcast, and then cost nothing."""

    raw: Values
    units: Units
    weights: Floats  # times the frequencies
    frequencies: Floats | None = None
    clusters: Integers | None = None
    cluster_labels: pl.Series | None = None
    groups: Integers | None = None  # codes into `group_labels`, `ABSENT` where new data leave the group blank
    group_labels: pl.Series | None = None
    warnings: tuple[Notice, ...] = ()

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def n_all(self) -> int:
        """In every file."""
        return int(total(len(self)))

    @property
    def n_counted(self) -> int:
        """In every file, each by its frequency."""
        return int(total(len(self) if self.frequencies is None else self.frequencies.sum()))

    @property
    def group_ids(self) -> pl.Series | None:
        if self.groups is None or self.group_labels is None:
            return None
        return self.group_labels.gather(pl.Series(self.groups).replace(ABSENT, None))

    def take(self, index: Integers | Flags | slice) -> Self:
        units = self.units.take(index)
        taken: dict[str, Any] = {
            field.name: np.broadcast_to(array[:1], len(units.positions)) if array.strides == (0,) else array[index]
            for field in fields(self)
            if isinstance(array := getattr(self, field.name), np.ndarray)
        }
        return replace(self, raw=self.raw.take(index), units=units, **taken)

    def sampling(self, spec: Spec, starts: Integers | None, n_parameters: int) -> tuple[dict[str, Any], list[Notice]]:
        """A design's weights, frequencies and clusters, with their warnings. Groups begin at `starts`."""
        frequencies = self._per_group(self.frequencies, "frequency", spec, starts)
        weights = np.ascontiguousarray(self._per_group(self.weights, "weights", spec, starts))
        codes = self._per_group(self.clusters, "cluster", spec, starts)
        clusters, few = checked_clusters(codes, self.cluster_labels, spec, n_parameters)
        found = {"weights": weights, "frequencies": frequencies, **clusters}
        return found, [*few, *weighting_notices(spec, weights, frequencies)]

    def _per_group(self, column: Any, key: str, spec: Spec, starts: Integers | None) -> Any:
        if column is None or starts is None or self.groups is None:
            return column
        firsts = starts[:-1]
        if (name := getattr(spec, key)) is not None:
            varying = np.minimum.reduceat(column, firsts) != np.maximum.reduceat(column, firsts)
            refuse_varying(name, key, Units("group", self.groups[firsts], self.group_labels), varying)
        return column[firsts]
