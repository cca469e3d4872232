"""Labels and ids that several files of a folder may share."""

from functools import partial
from itertools import pairwise

import numpy as np
import polars as pl

from sega.core.across import NeedsOneTable, agree, current_part, is_spread, total
from sega.core.arrays import Integers
from sega.core.design import SharedIds
from sega.files.labels import renumber

_IDS_AT_ONCE = 2**22  # that the client compares
_SKETCH = 2**12  # hashes, which count the distinct values to about 1.6%


def pooled(values: pl.Series, most: int | None = None) -> pl.Series:
    """The distinct `values` of all files, in order of first appearance. Of several files, each gives at `most` some."""
    return agree(values[:most], _distinct) if is_spread() else values


def with_all_levels(codes: Integers, levels: pl.Series) -> tuple[Integers, pl.Series]:
    """`factorise`'s answer, had it seen every file."""
    if not is_spread():
        return codes, levels
    everyones = pooled(levels).sort()
    places = {level: place for place, level in enumerate(everyones)}
    return renumber(codes, [places[level] for level in levels.cast(everyones.dtype)]), everyones


def count_distinct(ids: pl.Series) -> tuple[int, bool]:
    """Over all files, each of which gives its own distinct `ids`. And whether that is exact."""
    count = total(len(ids))
    if _have_own_ranges(ids):
        return count, True
    least = agree(_comparable(ids).hash().bottom_k(_SKETCH), _distinct).sort()
    if len(least) < _SKETCH:
        return len(least), True
    return min(round((_SKETCH - 1) * 2**64 / least[_SKETCH - 1]), count), False


def find_shared(ids: pl.Series) -> SharedIds:
    """`ids` are distinct. Unless each file has a range of its own, they travel to the client, some at a time."""
    places, count, n_shared, n_repeats = np.full(len(ids), -1), total(len(ids)), 0, 0
    if not _have_own_ranges(ids):
        ids, n_rounds = _comparable(ids), count // _IDS_AT_ONCE + 1
        rounds = (ids.hash() % n_rounds).to_numpy()
        for own in (np.flatnonzero(rounds == turn) for turn in range(n_rounds)):
            shared, repeats = agree(ids.gather(own), _repeated)
            found = ids.gather(own).is_in(shared.implode()).to_numpy()
            places[own[found]] = n_shared + shared.search_sorted(ids.gather(own[found])).to_numpy()
            n_shared, n_repeats = n_shared + len(shared), n_repeats + repeats
    return SharedIds(places, n_shared, count - n_repeats)


def check_unsplit(ids: pl.Series, noun: str, key: str) -> None:
    """`ids` are those of the units that must each lie in one file."""
    part = current_part.get()
    if part is None or not (shared := find_shared(ids)).n_shared:
        return
    first = [(part.name, value) for value in ids.filter(shared.places == 0)]
    agree(first, partial(_refuse_split, ids.name, noun, key, shared.n_shared))


def _refuse_split(column: str, noun: str, key: str, count: int, by_file: list[list[tuple[str, object]]]) -> None:
    (one, value), (other, _), *_ = (found for own in by_file for found in own)
    message = (
        f"{count:,} {noun}{' is' if count == 1 else 's are'} split between files: '{column}' is {value!s:.40} in both "
        f"'{one}' and '{other}'. Write the folder again with all the rows of a {noun} in one file, or fit it without a "
        "cluster, which reads it as one table."
    )
    raise NeedsOneTable("split_unit", message, key)


def _comparable(ids: pl.Series) -> pl.Series:
    """In a type that does not depend on the values that this file happens to hold."""
    return ids.cast(pl.Int128 if ids.dtype.is_integer() else pl.String if ids.dtype == pl.Enum else ids.dtype)


def _have_own_ranges(ids: pl.Series) -> bool:
    if not is_spread():
        return True
    ids = _comparable(ids)
    return agree([(ids.min(), ids.max())] if len(ids) else [], _are_apart)


def _are_apart(by_file: list[list[tuple]]) -> bool:
    ranges = sorted(ends for own in by_file for ends in own)
    return all(earlier[1] < later[0] for earlier, later in pairwise(ranges))


def _joined(by_file: list[pl.Series]) -> pl.Series:
    return pl.concat([values.to_frame() for values in by_file], how="vertical_relaxed").to_series()


def _distinct(by_file: list[pl.Series]) -> pl.Series:
    return _joined(by_file).unique(maintain_order=True)


def _repeated(by_file: list[pl.Series]) -> tuple[pl.Series, int]:
    """The ids in several files, sorted, and how many appearances are not their first."""
    ids = _joined(by_file)
    repeats = ids.filter(~ids.is_first_distinct())
    return repeats.unique().sort(), len(repeats)
