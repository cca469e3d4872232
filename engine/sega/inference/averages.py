"""Averages over a data set with their bands, kept affordable by seeded subsamples that the notes state."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from sega.core.across import anywhere, extent, together, total
from sega.core.arrays import Floats, Integers
from sega.core.errors import SegaError
from sega.core.record import FitRecord
from sega.core.threads import map_in_order, thread_pool
from sega.inference.bands import Band, Bands
from sega.inference.subsample import subsample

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
        with together():
            return encode(result.encoding, data, True)
    except SegaError:
        return encode(result.encoding, data, False)


def average(bands: Bands, units: Any, work: Workload, seed: int) -> Band:
    """The draws on a subsample give the band's shape, which is then centred on the estimate."""
    n_units = units.n_all
    share, stream = len(units) / n_units, seed + units.units.n_before  # each file of a folder is a stratum
    chosen = subsample(units, share * max(ESTIMATE_BUDGET / work.estimate_cost, FEWEST_FOR_ESTIMATE), stream)
    few = subsample(units, share * max(BAND_BUDGET / work.draw_cost / max(bands.n_draws, 1), FEWEST_FOR_BAND), stream)

    def add_up(part: Integers) -> tuple[Floats, Floats]:
        with np.errstate(all="ignore"):
            return work.build(chosen.of(units, part), True)(bands.parameters[0])

    def count_chunks(part: Integers, fewest: int) -> int:
        return min(len(part), max(int(len(part) * work.estimate_cost / work.chunk_cost) + 1, fewest))

    whole, sampled = np.flatnonzero(chosen.stands_for == 1), np.flatnonzero(chosen.stands_for > 1)
    # Dealt out in turn, so that each chunk is a stratified sample too.
    n_random = count_chunks(sampled, max(int(share * _FEWEST_RANDOM_CHUNKS), 2))
    chunks = [sampled[first::n_random] for first in range(n_random)]
    chunks += np.array_split(whole, count_chunks(whole, 1)) if len(whole) else []
    with thread_pool():
        parts = np.array([np.broadcast_arrays(*part) for part in map_in_order(add_up, chunks)])
        totals = work.build(few.of(units), False)
    all_sums, all_divisors = total(parts.sum(axis=0))
    estimate = all_sums / all_divisors
    band = bands.summarise(_drawn_means(bands, totals), estimate)
    n_chosen, n_few = total((len(chosen.positions), len(few.positions)))
    if n_units > 1:
        part = f"a stratified {n_chosen:,} of the " if n_chosen < n_units else ""
        weighted = ", with their weights" if np.ptp(extent(units.weights)) else ""
        bands.notes.insert(0, f"Averaged over {part}{n_units:,} {work.noun}{weighted}.")
    if bands.n_draws and n_few < n_units:
        bands.notes.append(f"The bands' width comes from a stratified {n_few:,} of the {work.noun} (seed {seed}).")
    if not anywhere(n_random > 1):
        return band
    bands.notes += ["Errors and bands include the noise of averaging over a subsample."] * bool(bands.n_draws)
    variance = np.zeros_like(estimate)
    if n_random > 1:
        sums, divisors = parts[:n_random].swapaxes(0, 1)
        unseen = 1 - len(sampled) / chosen.stands_for[sampled].sum()
        variance = ((sums - estimate * divisors) / all_divisors).var(axis=0, ddof=1) * unseen * n_random
    return _widened(band, np.sqrt(total(variance)), bands.level)


def _drawn_means(bands: Bands, totals: Totals) -> Floats:
    """Files add their sums before dividing. Those are kept in a row, since the divisors are often far fewer."""
    with np.errstate(all="ignore"):
        sums, divisors = map(np.asarray, totals(bands.parameters[0]))
    drawn = total(bands.evaluate(lambda parameters: np.append(*totals(parameters))))
    padding = (1,) * (sums.ndim - divisors.ndim)
    return drawn[:, : sums.size].reshape(-1, *sums.shape) / drawn[:, sums.size :].reshape(-1, *padding, *divisors.shape)


def _widened(band: Band, noise: Floats, level: float) -> Band:
    reach = ndtri((1 + level) / 2) * noise
    below, above = (np.hypot(end - band.estimate, reach) for end in (band.lower, band.upper))
    return Band(band.estimate, np.hypot(band.se, noise), band.estimate - below, band.estimate + above)
