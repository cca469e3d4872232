"""A pass over the data: a map over fixed chunks, and a sum in order. Where the chunks run changes no digit."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.core.threads import map_in_order

Chunk = TypeVar("Chunk")


class Rows(NamedTuple):
    """An answer that adds to only some rows of its total: a chunk's own units, or the clusters that it touches."""

    values: np.ndarray
    places: slice | Integers  # each at most once
    length: int  # of the total


def sum_over(
    chunks: Sequence[Chunk], work: Callable[[Chunk], Iterable[Any]], heartbeat: Callable[[float], None] | None = None
) -> list[Any]:
    """Add up each of the values that `work` gives for a chunk. `heartbeat` hears the share done.

    `work` runs on several chunks at once, so it returns what it finds and writes to nothing that is shared.
    """

    def quietly(chunk: Chunk) -> Iterable[Any]:
        with np.errstate(all="ignore"):  # a wild trial step may overflow; it is then rejected
            return work(chunk)

    totals: dict[int, Any] = {}
    for done, answer in enumerate(map_in_order(quietly, chunks)):
        for index, value in enumerate(answer):
            if isinstance(value, Rows):
                if not done:
                    totals[index] = np.zeros((value.length, *value.values.shape[1:]), value.values.dtype)
                totals[index][value.places] += value.values
            else:
                totals[index] = totals[index] + value if done else value
        if heartbeat and done % 16 == 0:
            heartbeat(done / len(chunks))
    return list(totals.values())


def by_cluster(values: Floats, clusters: Integers, n_clusters: int) -> Rows:
    """Rows of `values` summed within their `clusters`."""
    order = np.argsort(clusters, kind="stable")
    present, starts = np.unique(clusters[order], return_index=True)
    return Rows(np.add.reduceat(values[order], starts), present, n_clusters)
