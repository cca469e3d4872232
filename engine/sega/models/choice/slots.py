"""Many labels in small choice sets. The second axis is then a slot of the choice set, and a code says who fills it.

`slots` is (cases, slots) of positions among the alternatives, or None where each alternative has its own column.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.models.choice.design import Regressors


def total_by_label(values: Any, slots: Integers | None, n_alternatives: int) -> Any:
    """From (cases, slots) to (alternatives,). Flags are counted."""
    if slots is None:
        return values.sum(axis=0)
    if values.dtype == bool:
        return np.bincount(slots[values], minlength=n_alternatives)
    return np.bincount(slots.ravel(), values.ravel(), n_alternatives)


def by_slot(by_label: Any, slots: Integers | None) -> Any:
    """From (alternatives,) to what broadcasts against (cases, slots)."""
    return by_label if slots is None else by_label[slots]


def chosen_labels(choices: Integers, slots: Integers | None) -> Integers:
    return choices if slots is None else slots[np.arange(len(slots)), choices]


@dataclass(frozen=True, kw_only=True)
class SlottedRegressors(Regressors):
    """Needed only where alternatives have coefficients of their own, whose columns are then sparse."""

    slots: Integers
    n_alternatives: int

    @property
    def n_coefficients(self) -> int:
        count = self.n_alternatives
        return self.generic.shape[2] + self.case.shape[1] * (count - 1) + self.specific.shape[2] * count

    def take(self, cases: Integers | slice) -> "SlottedRegressors":
        return replace(self, slots=self.slots[cases], **vars(super().take(cases)))

    @property
    def entries(self) -> tuple[Floats, Integers]:
        """The values in each case and slot, and the coefficients that they multiply: (cases, slots, columns)."""
        count, labels = self.n_alternatives, self.slots[..., None].astype(np.int32)
        n_generic, n_case, n_specific = self.generic.shape[2], self.case.shape[1], self.specific.shape[2]
        case = self.case[:, None] * (self.offered[..., None] & (labels > 0))  # the base has no column
        values = np.concatenate([self.generic, case, self.specific], axis=2)
        places = [
            np.broadcast_to(np.arange(n_generic), self.generic.shape),
            n_generic + (count - 1) * np.arange(n_case) + np.maximum(labels - 1, 0),
            n_generic + (count - 1) * n_case + count * np.arange(n_specific) + labels,
        ]
        return values, np.concatenate(places, axis=2, dtype=np.int32)

    @cached_property
    def matrix(self) -> Any:
        """Sparse: a row for each case and slot, and a column for each coefficient."""
        from scipy.sparse import csr_array

        values, places = self.entries
        starts = np.arange(0, values.size + 1, values.shape[2])
        shape = (self.offered.size, self.n_coefficients)
        return csr_array((values.ravel(), places.ravel(), starts), shape=shape)

    def within_cases(self, factors: Floats) -> Any:
        """Sparse (cases, coefficients): each case's rows of `matrix`, times `factors` (cases, slots), added up."""
        from scipy.sparse import csr_array

        starts = np.arange(0, factors.size + 1, factors.shape[1])
        return csr_array((factors.ravel(), np.arange(factors.size), starts)) @ self.matrix

    def utilities(self, coefficients: Floats) -> Floats:
        return np.reshape(self.matrix @ coefficients, self.offered.shape)

    def coefficient_scores(self, utility_scores: Floats) -> Floats:
        return np.asarray(self.within_cases(utility_scores).toarray())

    def total_coefficient_score(self, utility_scores: Floats) -> Floats:
        return np.asarray(utility_scores.ravel() @ self.matrix)
