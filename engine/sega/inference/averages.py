"""Averages over a data set with their bands, kept affordable by seeded subsamples that the notes state."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from sega.core.arrays import Floats, Integers
from sega.core.errors import SegaError
from sega.core.record import FitRecord
from sega.core.threads import map_in_order, thread_pool
from sega.inference.bands import Band, Bands

# Costs are rough nanoseconds on one core, counted and never timed, so that the digits do not depend on the machine.
ESTIMATE_BUDGET, BAND_BUDGET = 2e10, 3e9
FEWEST_FOR_ESTIMATE, FEWEST_FOR_BAND = 10_000, 500
_FEWEST_RANDOM_CHUNKS = 40  # their disagreement measures a subsample's noise

Totals = Callable[[Floats], tuple[Floats, Floats]]  # from parameters to weighted sums and the sums that divide them


@dataclass(frozen=True)
class Workload:
    noun: str
    build: Callable[[Any, bool], Totals]  # for some units; True for the estimate, which is worth more work
    estimate_cost: float  # per unit
    draw_cost: float
    chunk_cost: float = 5e7  # of the units that are held in memory at once

    def affordable_draws(self, n_units: int) -> float:
        return BAND_BUDGET / (self.draw_cost * min(n_units, 2 * FEWEST_FOR_BAND))


def sample_of(result: FitRecord, data: Any, encode: Callable[[Mapping[str, Any], Any, bool], Any]) -> Any:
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

    sampled = len(chosen) < len(units)
    n_chunks = max(int(len(chosen) * work.estimate_cost / work.chunk_cost) + 1, _FEWEST_RANDOM_CHUNKS * sampled)
    chunks = [np.sort(chunk) for chunk in np.array_split(chosen, min(len(chosen), n_chunks))]
    with thread_pool():
        parts = [np.broadcast_arrays(*part) for part in map_in_order(total, chunks)]
        totals = work.build(units.take(np.sort(few)), False)
    sums, divisors = np.swapaxes(parts, 0, 1)
    estimate = sums.sum(axis=0) / divisors.sum(axis=0)
    band = bands.summarise(bands.evaluate(lambda parameters: np.divide(*totals(parameters))), estimate)
    if len(units) > 1:
        bands.notes.insert(0, _describe(units, work.noun, len(chosen)))
    if bands.n_draws and len(few) < len(units):
        bands.notes.append(f"The bands' width comes from a random {len(few):,} of the {work.noun} (seed {seed}).")
    if not sampled:
        return band
    bands.notes += ["Errors and bands include the noise of averaging over a subsample."] * bool(bands.n_draws)
    spread = ((sums - estimate * divisors) / divisors.mean(axis=0)).std(axis=0, ddof=1)
    return _widened(band, spread * np.sqrt((1 - len(chosen) / len(units)) / len(chunks)), bands.level)


def _widened(band: Band, noise: Floats, level: float) -> Band:
    reach = ndtri((1 + level) / 2) * noise
    below, above = (np.hypot(end - band.estimate, reach) for end in (band.lower, band.upper))
    return Band(band.estimate, np.hypot(band.se, noise), band.estimate - below, band.estimate + above)


def _subsample(n_units: int, most: float, seed: int) -> Integers:
    if n_units <= most:
        return np.arange(n_units)
    return np.random.default_rng(seed).choice(n_units, int(most) // 100 * 100, replace=False)


def _describe(units: Any, noun: str, n_used: int) -> str:
    part = f"a random {n_used:,} of the " if n_used < len(units) else ""
    return f"Averaged over {part}{len(units):,} {noun}{', with their weights' if np.ptp(units.weights) else ''}."
