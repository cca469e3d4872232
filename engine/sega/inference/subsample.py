"""Seeded subsamples that cannot miss what is rare: an alternative, a level, or a column's unusual values."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sega.core.arrays import Flags, Floats, Integers

_FEWEST_PER_STRATUM = 2
_LARGEST_QUOTA = 0.2  # of the subsample, for one rare trait
_PILOT = 20_000  # units that locate a column's median and tails
_MOSTLY, _TAIL = 0.9, 0.998


class Subsample(NamedTuple):
    positions: Integers  # stratum by stratum, in random order within each
    stands_for: Floats  # how many units each represents

    def of(self, units: Any, part: Integers | slice = slice(None)) -> Any:
        """Some of the subsample, in the data's order and reweighted."""
        order = np.argsort(self.positions[part])
        some = units.take(self.positions[part][order])
        return replace(some, weights=some.weights * self.stands_for[part][order])


def subsample(units: Any, most: float, seed: int) -> Subsample:
    """About `most` units at random, and up to as many again for rare traits. A unit's stratum is its rarest trait."""
    n_units = len(units)
    if n_units <= most:
        return Subsample(np.arange(n_units), np.ones(n_units))
    strata, rarity, n_strata = np.zeros(n_units, np.int64), np.full(n_units, _LARGEST_QUOTA * n_units), 1
    for codes in _traits(units):
        counts = np.bincount(codes)
        rarer = np.flatnonzero(counts[codes] < rarity)
        strata[rarer], rarity[rarer] = n_strata + codes[rarer].astype(np.int64), counts[codes[rarer]]
        n_strata += len(counts)
    sizes = np.bincount(strata)
    sizes = sizes[sizes > 0]
    quota = max(most * min(_LARGEST_QUOTA, 1 / len(sizes)), _FEWEST_PER_STRATUM)
    taken = np.minimum(np.maximum(sizes * most / n_units, quota).astype(int), sizes)
    generator, members = np.random.default_rng(seed), np.split(np.argsort(strata, kind="stable"), sizes.cumsum()[:-1])
    drawn = [generator.choice(some, count, replace=False) for some, count in zip(members, taken, strict=True)]
    return Subsample(np.concatenate(drawn), np.repeat(sizes / taken, taken))


def _traits(units: Any) -> Iterator[Integers | Flags]:
    """Ways to class the units. Those who chose an alternative stand for the cases where it is likely."""
    for labels in units.raw.labels.values():
        yield from np.maximum(labels.codes, 0).reshape(len(units), -1).T
    for values in (*units.raw.numbers.values(), units.weights):
        yield _unusual(values.reshape(len(units), -1)).view(np.uint8)
    if (choices := getattr(units, "choices", None)) is not None:
        yield choices
    if (offered := getattr(units, "offered", None)) is not None:
        yield _rarest_offered(offered)


def _unusual(values: Floats) -> Flags:
    """Off the one value that a column mostly has, or else far out in its tails."""
    pilot = np.nan_to_num(values[:: len(values) // _PILOT + 1].astype(np.float64))
    centre = np.median(pilot, axis=0)
    mostly, tail = np.quantile(np.abs(pilot - centre), [_MOSTLY, _TAIL], axis=0)
    return np.asarray((np.abs(values - centre) > np.where(mostly > 0, tail, 0)).any(axis=1))


def _rarest_offered(offered: Flags) -> Integers:
    return offered[:, np.argsort(offered.sum(axis=0), kind="stable")].argmax(axis=1)
