"""A pass over the data: a map over fixed chunks, and a sum in order. Where the chunks run changes no digit."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.core.threads import map_in_order

Chunk = TypeVar("Chunk")
Heartbeat = Callable[[float], None]  # hears the share done


class Rows(NamedTuple):
    """An answer that adds to only some rows of its total: a chunk's own units, or the clusters that it touches."""

    values: np.ndarray
    places: slice | Integers  # each at most once
    length: int  # of the total


class Kept(NamedTuple):
    """Stands for arrays with an entry for each unit, which stay where each file is."""

    handles: Sequence[Any]


class Files(Protocol):
    """Units in several files. `work` runs for each, and gives a list of sums. It and `arguments` must pickle."""

    def total(self, work: Callable[..., Any], *arguments: Any, heartbeat: Heartbeat | None = None) -> list[Any]: ...

    def update(self, work: Callable[..., Any], *arguments: Any) -> tuple[list[Any], Kept]:
        """`work` gives its sums and an array to keep. As a later argument, `Kept` turns back into that array."""


def sum_over(
    chunks: Sequence[Chunk], work: Callable[[Chunk], Iterable[Any]], heartbeat: Heartbeat | None = None
) -> list[Any]:
    """Add up each of the values that `work` gives for a chunk.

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
            elif done > 1 and isinstance(value, np.ndarray):  # the total is by now an array of its own
                totals[index] += value
            else:
                totals[index] = totals[index] + value if done else value
        if heartbeat and done % 16 == 0:
            heartbeat(done / len(chunks))
    return list(totals.values())


def add(first: Any, second: Any) -> Any:
    """Two files' sums. Rows stay sparse, since each file may touch few of many clusters."""
    if not isinstance(first, Rows):
        return first + second
    return by_cluster(np.r_[first.values, second.values], np.r_[first.places, second.places], first.length)


def by_cluster(values: Floats, clusters: Integers, n_clusters: int) -> Rows:
    """Rows of `values` summed within their `clusters`."""
    order = np.argsort(clusters, kind="stable")
    present, starts = np.unique(clusters[order], return_index=True)
    return Rows(np.add.reduceat(values[order], starts), present, n_clusters)
