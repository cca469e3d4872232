"""Geweke's Gibbs sampler for the differenced utilities given the choices, with one case in each lane.

An alternative that was not offered keeps its latent utility, which is then drawn without a bound.
"""

import numpy as np

from sega.ascent.model import cut
from sega.core.arrays import Floats
from sega.models.choice.design import ChoiceDesign
from sega.numerics.compiler import kernel, subroutine
from sega.numerics.generator import uniform
from sega.numerics.lanewise import absolute, filled, maximum, minimum, where
from sega.numerics.normal import cdf_parts, quantile_below
from sega.numerics.packs import lanes, packs

LANES = lanes(np.float32)
_BLOCKS_PER_CHUNK = 512
_FAR = 1e4
_EDGE = 2.0**-24
_MEAN, _ERROR, _UNIFORM = range(3)


class Chain:
    """Cases are held in blocks of `LANES`. Coefficients are those of the design's columns times `whitening`."""

    def __init__(self, design: ChoiceDesign, whitening: Floats) -> None:
        offered = design.regressors.offered
        n_blocks, size = -(-len(offered) // LANES), offered.shape[1] - 1
        self.chunks = cut(0, n_blocks, _BLOCKS_PER_CHUNK, 1)
        self.latent = np.zeros((n_blocks, size, LANES), np.float32)
        self._columns = np.empty((n_blocks, size, whitening.shape[1], LANES), np.float32)
        for index, coefficients in enumerate(whitening.T):
            utilities = design.regressors.utilities(coefficients)
            self._columns[:, :, index] = _in_blocks(utilities[:, 1:] - utilities[:, :1])
        self._roles = _in_blocks(np.where(np.arange(size + 1) == design.choices[:, None], 1, -1) * offered)
        self.weights = _in_blocks(design.weights[:, None] / design.mean_weight)

    def sweep(
        self, chunk: slice, coefficients: Floats, precision: Floats, key: np.uint64, afresh: int = 0
    ) -> tuple[Floats, Floats]:
        """Weighted sums for each lane: the coefficients' score, and the errors' outer product.

        Moves the chain one step or, given `afresh`, runs that many steps of a new one from zero utilities. Random
        numbers are counted back from the last step, so that a longer run from one key ends as a shorter one does.
        """
        size = len(precision)
        scores = np.zeros((len(coefficients), LANES), np.float32)
        squares = np.zeros((size, size, LANES), np.float32)
        latent = np.zeros_like(self.latent[chunk]) if afresh else self.latent[chunk]
        _sweep(
            self._columns[chunk], self._roles[chunk], self.weights[chunk], coefficients, precision, key, chunk.start,
            afresh or 1, latent, np.empty((3, size, LANES), np.float32), scores, squares,
        )  # fmt: skip
        return scores, squares


def _in_blocks(values: np.ndarray) -> Floats:
    """(cases, columns) to (blocks, columns, lanes), padded with zeros."""
    padded = np.pad(values, ((0, -len(values) % LANES), (0, 0))).reshape(-1, LANES, values.shape[1])
    return np.ascontiguousarray(padded.transpose(0, 2, 1), np.float32)


@kernel
def _sweep(
    columns: Floats, roles: Floats, weights: Floats, coefficients: Floats, precision: Floats, key: np.uint64,
    first_block: int, steps: int, latent: Floats, room: Floats, scores: Floats, squares: Floats,
) -> None:  # fmt: skip
    """`roles` is 1 for the chosen alternative, −1 for a rival and 0 for one not offered."""
    size, work, regressors = len(precision), packs(room), packs(columns)
    for block in range(len(columns)):
        for row in range(size):
            mean = filled(work, 0.0)
            for column in range(len(coefficients)):
                mean += regressors[block, row, column] * coefficients[column]
            work[_MEAN, row] = mean
            work[_ERROR, row] = packs(latent)[block, row] - mean
        for step in range(steps - 1, -1, -1):
            counter = (step << 44) + (first_block + block) * size * LANES
            for row in range(size):
                for lane in range(LANES):
                    room[_UNIFORM, row, lane] = uniform(key, counter + row * LANES + lane)
            _update(roles[block], precision, latent[block], room)
        for row in range(size):
            pull, weight = filled(work, 0.0), packs(weights)[block, 0]
            for other in range(size):
                pull += precision[row, other] * work[_ERROR, other]
                packs(squares)[row, other] += weight * work[_ERROR, row] * work[_ERROR, other]
            pull *= weight
            for column in range(len(coefficients)):
                packs(scores)[column] += regressors[block, row, column] * pull


@subroutine
def _update(roles: Floats, precision: Floats, latent: Floats, room: Floats) -> None:
    """The chosen utility lies above the highest of the others on offer, and a rival's below it."""
    role, utilities, work = packs(roles), packs(latent), packs(room)
    for row in range(len(precision)):
        centre = work[_MEAN, row]
        highest = where(absolute(role[0]) > 0.5, 0.0, -_FAR)
        for other in range(len(precision)):
            if other != row:
                centre -= work[_ERROR, other] * (precision[row, other] / precision[row, row])
                highest = maximum(highest, where(absolute(role[other + 1]) > 0.5, utilities[other], -_FAR))
        spread = where(role[row + 1] > 0.5, -1.0, 1.0) / np.sqrt(precision[row, row])
        bound = where(absolute(role[row + 1]) > 0.5, (highest - centre) / spread, _FAR)
        bound = minimum(maximum(bound, -_FAR), _FAR)
        factor, exponent, tail, _ = cdf_parts(bound)
        chance = minimum(maximum(work[_UNIFORM, row], _EDGE), 1.0 - _EDGE)
        utilities[row] = centre + spread * quantile_below(chance, bound, factor, exponent, tail)
        work[_ERROR, row] = utilities[row] - work[_MEAN, row]
