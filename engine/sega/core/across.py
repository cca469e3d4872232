"""Facts about a whole data set, when each of its files is read on its own.

The same code then runs once for each file, and these functions pool what it finds. So every file must reach the same
calls in the same order: branch on pooled values only, and make no call from work that runs on the thread pool.
For a single table, they give back what they are given.
"""

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial, reduce
from itertools import accumulate, chain
from typing import Any, NoReturn, Protocol, TypeVar

import numpy as np

from sega.core.arrays import Floats
from sega.core.errors import SegaError

Value = TypeVar("Value")
Pooled = TypeVar("Pooled")

_QUANTILES = 500


class Part(Protocol):
    """One file among several."""

    name: str
    place: int
    shares_machine: bool  # with all the others

    def agree(self, value: Any, combine: Callable[[list[Any]], Any]) -> Any: ...

    def fail(self, error: SegaError) -> NoReturn:
        """Raise `error`, or an earlier file's, in every file."""

    def leave(self) -> NoReturn: ...


current_part: ContextVar[Part | None] = ContextVar("part", default=None)


class NeedsOneTable(SegaError):
    """The files cannot be worked on apart. Without a cluster, they are then read as one table."""


def is_spread() -> bool:
    return current_part.get() is not None


def agree(value: Value, combine: Callable[[list[Value]], Pooled]) -> Pooled:
    """`combine` of every file's `value`, in the files' order. Both must pickle."""
    part = current_part.get()
    return combine([value]) if part is None else part.agree(value, combine)


def total(value: Any) -> Any:
    """Here and below, arrays are pooled entry by entry, and tuples item by item."""
    return agree(value, partial(_reduced, operator.add))


def lowest(value: Any) -> Any:
    return agree(value, partial(_reduced, np.minimum))


def highest(value: Any) -> Any:
    return agree(value, partial(_reduced, np.maximum))


def anywhere(flag: Any) -> Any:
    return agree(flag, partial(_reduced, operator.or_))


def everywhere(flag: Any) -> Any:
    return agree(flag, partial(_reduced, operator.and_))


def overall_mean(values: Any, weights: Floats | None = None) -> Any:
    """Along the first axis."""
    if weights is None:
        return np.divide(*total((values.sum(axis=0, dtype=np.float64), len(values))))
    return np.divide(*total((np.sum(values.T * weights, axis=-1), weights.sum())))


def extent(values: Any) -> tuple[Any, Any]:
    """The least and the greatest of `values`, of which a file may have none."""
    return agree((values.min(), values.max()) if values.size else None, _extent)


def typical(values: Any) -> Any:
    """The files' median, over those whose entry is not NaN. NaN if there is none."""
    return agree(values, _median)


def union(items: Iterable[Value]) -> list[Value]:
    """In order of first appearance."""
    return agree(list(items), _union)


def count_before(count: int) -> int:
    """The sum of `count` over the earlier files."""
    part = current_part.get()
    return 0 if part is None else int(part.agree((part.place, count), _running_totals)[part.place])


def sketch(values: Floats) -> tuple[Floats, int]:
    """For `merge_sketches`: the values in order, or in a file of a folder only some quantiles, and their number."""
    ordered = np.sort(values)
    if is_spread() and len(ordered) > _QUANTILES:
        ordered = ordered[((np.arange(_QUANTILES) + 0.5) * len(ordered) / _QUANTILES).astype(int)]
    return ordered, len(values)


def merge_sketches(sketches: Sequence[tuple[Floats, int]]) -> Floats:
    """Evenly spaced quantiles of all the values."""
    if len(sketches) == 1:
        return sketches[0][0]
    values = np.concatenate([own for own, _ in sketches])
    order, counts = np.argsort(values), np.concatenate([np.full(len(own), n / max(len(own), 1)) for own, n in sketches])
    ranks = np.cumsum(counts[order])
    return values[order[np.searchsorted(ranks, (np.arange(len(values)) + 0.5) * ranks[-1] / len(values))]]


def overall_median(values: Floats) -> float:
    return float(np.median(agree(sketch(values), merge_sketches)))


def leave_if(has_nothing: Any) -> None:
    """A file with no units left takes no further part. Some other file must have units."""
    if has_nothing and (part := current_part.get()):
        part.leave()


@contextmanager
def together() -> Iterator[None]:
    """An error that one file meets in here is raised in all of them, so that all can go on alike."""
    agree(None, len)
    try:
        yield
    except SegaError as error:
        if part := current_part.get():
            part.fail(error)
        raise
    agree(None, len)


def _reduced(operation: Callable[[Any, Any], Any], values: Sequence[Any]) -> Any:
    if isinstance(values[0], tuple):
        return tuple(reduce(operation, items) for items in zip(*values, strict=True))
    return reduce(operation, values)


def _extent(ends: list[tuple[Any, Any] | None]) -> tuple[Any, Any]:
    lows, highs = zip(*filter(None, ends), (np.inf, -np.inf), strict=True)
    return min(lows), max(highs)


def _median(values: list[Any]) -> Any:
    ordered = np.sort(values, axis=0)
    middle = np.count_nonzero(~np.isnan(ordered), axis=0, keepdims=True) // 2
    return np.take_along_axis(ordered, middle, axis=0)[0]


def _union(lists: list[list[Value]]) -> list[Value]:
    return list(dict.fromkeys(chain(*lists)))


def _running_totals(counts: list[tuple[int, int]]) -> dict[int, int]:
    places, sizes = zip(*counts, strict=True)
    return dict(zip(places, accumulate(sizes, initial=0), strict=False))
