"""Averages over a data set with their bands, kept affordable by seeded subsamples that the notes state."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sega.analysis.bands import Band, Bands
from sega.arrays import Floats, Integers
from sega.errors import SegaError
from sega.numerics.threads import map_in_order, thread_pool
from sega.result import Result

# Costs are rough nanoseconds on one core, counted and never timed, so that the digits do not depend on the machine.
ESTIMATE_BUDGET, BAND_BUDGET = 2e10, 3e9
FEWEST_FOR_ESTIMATE, FEWEST_FOR_BAND = 10_000, 500
_CHUNK_BUDGET = 5e7

Totals = Callable[[Floats], tuple[Floats, Floats]]  # from parameters to weighted sums and the sums that divide them


@dataclass(frozen=True)
class Workload:
    noun: str
    build: Callable[[Any, bool], Totals]  # for some units; True for the estimate, which is worth more work
    estimate_cost: float  # per unit
    draw_cost: float

    def affordable_draws(self, n_units: int) -> float:
        return BAND_BUDGET / (self.draw_cost * min(n_units, 2 * FEWEST_FOR_BAND))


def sample_of(result: Result, data: Any, encode: Callable[[Mapping[str, Any], Any, bool], Any]) -> Any:
    """The units that a fit would use, or for data without usable outcomes, every unit with complete regressors."""
    try:
        return encode(result.encoding, data, True)
    except SegaError:
        return encode(result.encoding, data, False)


def average(bands: Bands, units: Any, work: Workload, seed: int) -> Band:
    """The draws on a subsample give the band's shape, which is then centred on the estimate."""
    chosen = _subsample(len(units), max(ESTIMATE_BUDGET / work.estimate_cost, FEWEST_FOR_ESTIMATE), seed)
    few = _subsample(len(units), max(BAND_BUDGET / work.draw_cost / max(bands.n_draws, 1), FEWEST_FOR_BAND), seed)

    def total(positions: Integers) -> tuple[Floats, Floats]:
        with np.errstate(all="ignore"):
            return work.build(units.take(positions), True)(bands.parameters[0])

    chunks = np.array_split(chosen, min(len(chosen), int(len(chosen) * work.estimate_cost / _CHUNK_BUDGET) + 1))
    with thread_pool(), np.errstate(all="ignore"):
        sums, divisors = zip(*map_in_order(total, chunks), strict=True)
        estimate = np.sum(sums, axis=0) / np.sum(divisors, axis=0)
        totals = work.build(units.take(few), False)
    if len(units) > 1:
        bands.notes.insert(0, _describe(units, work.noun, len(chosen)))
    if bands.n_draws and len(few) < len(units):
        bands.notes.append(f"The bands' width comes from a random {len(few):,} of the {work.noun} (seed {seed}).")
    return bands.summarise(bands.evaluate(lambda parameters: np.divide(*totals(parameters))), estimate)


def _subsample(n_units: int, most: float, seed: int) -> Integers:
    if n_units <= most:
        return np.arange(n_units)
    return np.sort(np.random.default_rng(seed).choice(n_units, int(most) // 100 * 100, replace=False))


def _describe(units: Any, noun: str, n_used: int) -> str:
    part = f"a random {n_used:,} of the " if n_used < len(units) else ""
    return f"Averaged over {part}{len(units):,} {noun}{', with their weights' if np.ptp(units.weights) else ''}."
