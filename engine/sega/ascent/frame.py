"""The coordinates in which a model gives its units' scores. Sums over units are carried to θ afterwards."""

import copy
from typing import Any

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.core.passes import Rows, by_cluster
from sega.numerics.compiler import kernel
from sega.numerics.matrices import compact


class Frame:
    """θ itself. Scores are (units of `chunk`, coordinates)."""

    is_dense = True

    def total(self, chunk: slice, weights: Floats, scores: Floats) -> Floats:
        return np.asarray(weights.astype(scores.dtype) @ scores, np.float64)

    def cross(self, chunk: slice, left: Floats, right: Floats) -> Floats:
        return np.asarray(left.T @ right, np.float64)

    def by_cluster(self, chunk: slice, scores: Floats, clusters: Integers, count: int) -> Rows:
        return by_cluster(np.asarray(scores, np.float64), clusters, count)

    def in_theta(self, total: Any) -> Any:
        """For a sum of scores or of their cross-products."""
        return total

    def outline(self) -> "Frame":
        """Without the units, and so fit only for `in_theta`."""
        return self


class SparseFrame(Frame):
    """For wide models, where a unit touches few of the natural parameters: its scores are for those alone."""

    is_dense = False

    def __init__(self, places: Integers, slopes: Floats) -> None:
        self.places = places  # int32 (units, slots): the natural parameters behind each unit's scores
        self._slopes = compact(slopes)  # of the natural parameters in θ, which must be constant
        self._size = len(slopes)

    def total(self, chunk: slice, weights: Floats, scores: Floats) -> Floats:
        return _totals(self.places[chunk], scores * weights[:, None], self._size)

    def cross(self, chunk: slice, left: Floats, right: Floats) -> Floats:
        total = np.zeros((self._size,) * 2)
        _add_products(self.places[chunk], np.ascontiguousarray(left), np.ascontiguousarray(right), total)
        return total

    def by_cluster(self, chunk: slice, scores: Floats, clusters: Integers, count: int) -> Rows:
        present, rows = np.unique(clusters, return_inverse=True)
        cells = rows[:, None] * self._size + self.places[chunk]
        sums = _totals(cells, scores, len(present) * self._size)
        return Rows(sums.reshape(len(present), -1), present, count)

    def in_theta(self, total: Any) -> Any:
        if not np.ndim(total):
            return total
        return total @ self._slopes if total.ndim == 1 else self._slopes.T @ total @ self._slopes

    def outline(self) -> Frame:
        outline = copy.copy(self)
        del outline.places
        return outline


def scaled(scores: Floats, factors: Floats) -> Floats:
    """Each unit's scores times its factor, in the scores' own precision."""
    return scores * factors.astype(scores.dtype)[:, None]


def _totals(cells: Integers, values: Floats, size: int) -> Floats:
    return np.asarray(np.bincount(cells.ravel(), values.ravel(), size), np.float64)


@kernel
def _add_products(places: Integers, left: Floats, right: Floats, total: Floats) -> None:
    for unit in range(len(places)):
        own, others = places[unit], right[unit]
        for first in range(len(own)):
            row, value = total[np.uintp(own[first])], left[unit, first]
            if value != 0:
                for second in range(len(own)):
                    row[np.uintp(own[second])] += value * others[second]
