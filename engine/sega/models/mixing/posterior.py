"""Each group's random effects given its data, as weighted points."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.core.passes import Rows, sum_over
from sega.core.threads import thread_pool
from sega.models.mixing.groups import chunks_by_size

_MOST_POINTS, _FEWEST_POINTS, _ROW_POINTS = 2048, 64, 2**25
_VALUES_AT_ONCE = 2**18


class Posteriors(NamedTuple):
    """Points are drawn a chunk at a time, since those of all groups would not fit in memory."""

    sizes: Integers  # each group's rows
    n_effects: int
    # For some groups, the longest first, and a count: effects (groups, points, effects), and their log weights
    # (groups, points), up to a constant for each group.
    draw: Callable[[Integers, int], tuple[Floats, Floats]]

    @property
    def n_points(self) -> int:
        return int(np.clip(2 ** np.floor(np.log2(_ROW_POINTS / self.sizes.sum())), _FEWEST_POINTS, _MOST_POINTS))

    def moments(self, transform: Callable[[Floats], Floats] = lambda effects: effects) -> list[Floats]:
        """The means and standard deviations, each (groups, values), of the effects or of a function of them."""

        def measure(groups: Integers, effects: Floats, weights: Floats) -> list[Rows]:
            values = transform(effects)
            means = weights[:, None] @ values
            spreads = np.sqrt(weights[:, None] @ (values - means) ** 2)
            return [Rows(moment[:, 0], groups, len(self.sizes)) for moment in (means, spreads)]

        return self._sum(measure)

    def average(self, owners: Integers, function: Callable[[Integers, Floats], Floats]) -> Floats:
        """(rows, values): means over the posterior of each row's group in `owners`, or NaN where that is −1.

        `function` takes some rows and their groups' effects, (rows, points, effects), to (values, rows, points).
        """
        by_owner = np.argsort(owners, kind="stable")
        starts = np.searchsorted(owners[by_owner], np.arange(len(self.sizes) + 1))

        def measure(groups: Integers, effects: Floats, weights: Floats) -> list[Rows]:
            counts = starts[groups + 1] - starts[groups]
            places = np.repeat(np.arange(len(groups)), counts)
            rows = by_owner[(starts[groups] + counts - np.cumsum(counts))[places] + np.arange(len(places))]
            pieces = np.array_split(np.arange(len(rows)), len(rows) * effects[0].size // _VALUES_AT_ONCE + 1)
            means = [
                np.einsum("vip,ip->iv", function(rows[piece], effects[places[piece]]), weights[places[piece]])
                for piece in pieces
            ]
            return [Rows(np.concatenate(means), rows, len(owners))]

        return np.where(owners[:, None] < 0, np.nan, self._sum(measure)[0])

    def _sum(self, measure: Callable[[Integers, Floats, Floats], list[Rows]]) -> list[Any]:
        n_points = self.n_points
        order, chunks = chunks_by_size(self.sizes, n_points * self.n_effects // 4)

        def work(chunk: slice) -> list[Rows]:
            effects, log_weights = self.draw(order[chunk], n_points)
            weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
            return measure(order[chunk], effects, weights / weights.sum(axis=1, keepdims=True))

        with thread_pool():
            return sum_over(chunks, work)
