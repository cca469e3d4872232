"""The paper's Gibbs sampler for the Tobit: censored outcomes given the random effects, then the reverse."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sega.core.arrays import Floats
from sega.models.outcome.design import OutcomeDesign
from sega.models.outcome.kernel import Panel
from sega.numerics.cholesky import factorise, solve_lower, solve_upper
from sega.numerics.compiler import kernel, subroutine
from sega.numerics.generator import uniform
from sega.numerics.lanewise import maximum, minimum
from sega.numerics.normal import cdf_parts, quantile, quantile_below
from sega.numerics.packs import lanes, packs

LANES = lanes(np.float64)
_ROWS_PER_CHUNK = 50_000
_FAR = 1e5
_EFFECT_COUNTERS = 2**50
_PULL, _INVERSE_DIAGONAL, _UNIFORM = range(3)


class Sums(NamedTuple):
    """Weighted, with η a row's error and α a group's effects."""

    products: Floats  # Σ η x
    squares: Floats  # (1,) Σ η²
    effect_squares: Floats  # Σ αα′


class _Room(NamedTuple):
    gaps: Floats  # per row of a block: y* less the fixed terms
    draws: Floats  # (packs, lanes), per row: first its bound, then its draw
    uniforms: Floats  # (packs, lanes)
    factor: Floats  # (effects, effects, lanes)
    vectors: Floats  # (3, effects, lanes)


class Chain:
    """Groups are held in blocks of `LANES`. Only the effects are kept, since the outcomes are drawn first."""

    def __init__(self, design: OutcomeDesign) -> None:
        random, starts = design.random, design.group_starts
        self._panel = Panel._make(np.require(array, requirements=["C", "W"]) for array in design.arrays)
        self._weights = design.weights / design.weights.mean()
        n_blocks, size = -(-design.n_units // LANES), random.shape[1]
        self.latent = np.zeros((design.n_units, size))
        self._crosses = np.zeros((n_blocks, size, size, LANES))
        for row, column in zip(*np.tril_indices(size), strict=True):
            totals = np.add.reduceat(random[:, row] * random[:, column], starts[:-1])
            self._crosses[:, row, column] = np.pad(totals, (0, -len(totals) % LANES)).reshape(-1, LANES)
        first_rows = starts[:-1:LANES]
        self._packs = -(-int(np.diff(first_rows, append=starts[-1]).max()) // LANES)
        bounds = [0, *(np.flatnonzero(np.diff(first_rows // _ROWS_PER_CHUNK)) + 1).tolist(), n_blocks]
        self.chunks = [slice(*pair) for pair in pairwise(bounds)]

    def sweep(self, chunk: slice, coefficients: Floats, sigma: float, precision: Floats, key: np.uint64) -> Sums:
        size = len(precision)
        sums = Sums(np.zeros(len(coefficients)), np.zeros(1), np.zeros((size, size)))
        room = _Room(
            np.empty(self._packs * LANES), np.zeros((self._packs, LANES)), np.full((self._packs, LANES), 0.5),
            np.empty((size, size, LANES)), np.zeros((3, size, LANES)),
        )  # fmt: skip
        _sweep(
            self._panel, self._weights, self._crosses, chunk.start, chunk.stop, coefficients, sigma, precision, key,
            self.latent, room, sums,
        )  # fmt: skip
        return sums


@kernel
def _sweep(
    panel: Panel, weights: Floats, crosses: Floats, first_block: int, end_block: int, coefficients: Floats,
    sigma: float, precision: Floats, key: np.uint64, effects: Floats, room: _Room, sums: Sums,
) -> None:  # fmt: skip
    for block in range(first_block, end_block):
        first, end = block * LANES, min((block + 1) * LANES, len(effects))
        _draw_outcomes(panel, first, end, coefficients, sigma, key, effects, room)
        _draw_effects(panel, first, end, crosses[block], sigma, precision, key, effects, room)
        _add_scores(panel, first, end, weights, effects, room.gaps, sums)


@subroutine
def _draw_outcomes(
    panel: Panel, first: int, end: int, coefficients: Floats, sigma: float, key: np.uint64, effects: Floats, room: _Room
) -> None:
    """Every row gets a draw, and an observed row then ignores it: that is quicker than branching."""
    first_row, n_rows = panel.group_starts[first], panel.group_starts[end] - panel.group_starts[first]
    for group in range(first, end):
        for row in range(panel.group_starts[group], panel.group_starts[group + 1]):
            gap, own = panel.outcome[row], 0.0
            for entry in range(panel.entry_starts[row], panel.entry_starts[row + 1]):
                gap -= panel.entry_values[entry] * coefficients[panel.entry_columns[entry]]
            for effect in range(effects.shape[1]):
                own += panel.random[row, effect] * effects[group, effect]
            side, place = float(panel.censoring[row]), row - first_row
            room.gaps[place] = gap + side * side * (own - gap)
            room.draws.flat[place] = side * (own - gap) * (1 / sigma)
            room.uniforms.flat[place] = uniform(key, row)
    draws = packs(room.draws)
    for pack in range((n_rows + LANES - 1) // LANES):
        bound = minimum(maximum(draws[pack], -_FAR), _FAR)
        factor, exponent, tail, _ = cdf_parts(bound)
        draws[pack] = quantile_below(packs(room.uniforms)[pack], bound, factor, exponent, tail)
    for place in range(n_rows):
        room.gaps[place] -= panel.censoring[first_row + place] * sigma * room.draws.flat[place]


@subroutine
def _draw_effects(
    panel: Panel, first: int, end: int, crosses: Floats, sigma: float, precision: Floats, key: np.uint64,
    effects: Floats, room: _Room,
) -> None:  # fmt: skip
    size, first_row = len(precision), panel.group_starts[first]
    factor, pull = packs(room.factor), packs(room.vectors[_PULL])
    inverse_diagonal = packs(room.vectors[_INVERSE_DIAGONAL])
    for effect in range(size):
        for other in range(effect + 1):
            factor[effect, other] = packs(crosses)[effect, other] * (1 / sigma**2) + precision[effect, other]
        pull[effect] = 0.0
        packs(room.vectors)[_UNIFORM, effect] = 0.5
        for group in range(first, end):
            total = 0.0
            for row in range(panel.group_starts[group], panel.group_starts[group + 1]):
                total += panel.random[row, effect] * room.gaps[row - first_row]
            room.vectors[_PULL, effect, group - first] = total / sigma**2
            room.vectors[_UNIFORM, effect, group - first] = uniform(key, _EFFECT_COUNTERS + group * size + effect)
    factorise(factor, inverse_diagonal, size)
    solve_lower(factor, inverse_diagonal, pull, size)
    for effect in range(size):
        pull[effect] += quantile(packs(room.vectors)[_UNIFORM, effect])
    solve_upper(factor, inverse_diagonal, pull, size)
    for group in range(first, end):
        for effect in range(size):
            effects[group, effect] = room.vectors[_PULL, effect, group - first]


@subroutine
def _add_scores(panel: Panel, first: int, end: int, weights: Floats, effects: Floats, gaps: Floats, sums: Sums) -> None:
    size, first_row, squares = effects.shape[1], panel.group_starts[first], 0.0
    for group in range(first, end):
        weight = weights[group]
        for row in range(panel.group_starts[group], panel.group_starts[group + 1]):
            error = gaps[row - first_row]
            for effect in range(size):
                error -= panel.random[row, effect] * effects[group, effect]
            squares += weight * error * error
            for entry in range(panel.entry_starts[row], panel.entry_starts[row + 1]):
                sums.products[panel.entry_columns[entry]] += weight * error * panel.entry_values[entry]
        for effect in range(size):
            for other in range(size):
                sums.effect_squares[effect, other] += weight * effects[group, effect] * effects[group, other]
    sums.squares[0] += squares
