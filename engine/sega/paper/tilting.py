"""Independent draws from truncated multivariate normals, by Botev's minimax tilting.

The target is e ~ N(0, I) given Me ≤ b, with M unit lower triangular. Coordinate k is proposed from N(μ_k, 1), cut at
its bound. The log ratio ψ(e; μ) of target to proposal is concave in e, so its maximum is an exact envelope, and the
tilt μ is chosen to make that maximum least.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import erfcx, log_ndtr

from sega.core.arrays import Floats, Integers
from sega.numerics.compiler import kernel
from sega.numerics.generator import uniform
from sega.numerics.lanewise import filled, maximum, minimum
from sega.numerics.normal import cdf_parts, log, quantile_below
from sega.numerics.packs import lanes, packs, scratch

LANES = lanes(np.float64)
_MOST_NEWTON_STEPS, _MOST_HALVINGS = 100, 30
_LEAST_ACCEPTANCE = 1e-3
_FAR = 1e5


class SamplerStalled(ArithmeticError):
    """The region is so thin that exact draws cannot be had in reasonable time."""


class Tilted(NamedTuple):
    factor: Floats  # (units, size, size): M
    bounds: Floats  # (units, size): b
    tilt: Floats  # (units, size): μ
    envelope: Floats  # (units,): the largest ψ, which is also an upper bound on the region's log-probability


class TruncatedNormals:
    """x ~ N(mean, covariance) given x ≤ 0, for (units, size) means. The tightest bounds should come first."""

    def __init__(self, mean: Floats, covariance: Floats) -> None:
        self._mean = mean
        self._root = np.linalg.cholesky(covariance)
        spread = np.diagonal(self._root, axis1=1, axis2=2)
        self.tilted = _minimax(self._root / spread[:, :, None], np.ascontiguousarray(-mean / spread))

    def draw(self, keys: Integers, count: int) -> Floats:
        """(units, size, count), from one stream of random numbers per unit."""
        draws = np.empty((*self._mean.shape, count))
        room = scratch(np.float64, self._mean.shape[1] + 2)
        if draws.size and not _accept_reject(self.tilted, keys, room, draws):
            raise SamplerStalled
        return self._mean[:, :, None] + self._root @ draws


def _minimax(factor: Floats, bounds: Floats) -> Tilted:
    """With t the tilted bounds and h = φ(t)/Φ(t), the saddle point solves t = b + (MM′ − I)h, and μ = h − M′h."""
    identity = np.eye(bounds.shape[1])
    coupling = factor @ factor.transpose(0, 2, 1) - identity

    def residual(at: Floats) -> Floats:
        return at - bounds - np.einsum("ijk,ik->ij", coupling, _hazard(at))

    cuts, error = bounds, residual(bounds)
    for _ in range(_MOST_NEWTON_STEPS):
        unsolved = (np.abs(error) > 1e-8 * (1 + np.abs(bounds) + np.abs(cuts))).any(axis=1)
        if not unsolved.any():
            break
        hazard = _hazard(cuts)
        slopes = identity + coupling * np.clip(hazard * (hazard + cuts), 0, 1)[:, None, :]
        step = np.linalg.solve(slopes, error[:, :, None])[:, :, 0]
        for _ in range(_MOST_HALVINGS):
            trial = residual(cuts - step)
            worse = unsolved & (np.sum(trial**2, axis=1) >= np.sum(error**2, axis=1))
            if not worse.any():
                break
            step[worse] /= 2
        cuts, error = cuts - step, trial
    else:
        raise SamplerStalled
    hazard = _hazard(cuts)
    point = -np.einsum("ijk,ij->ik", factor, hazard)
    tilt = point + hazard
    envelope = np.sum(tilt * (tilt / 2 - point) + log_ndtr(cuts), axis=1)
    return Tilted(np.ascontiguousarray(factor), bounds, np.ascontiguousarray(tilt), envelope)


def _hazard(cut: Floats) -> Floats:
    return math.sqrt(2 / math.pi) / erfcx(-cut / math.sqrt(2))


@kernel
def _accept_reject(tilted: Tilted, keys: Integers, room: Floats, draws: Floats) -> bool:
    """One proposal in each lane. `room` holds it, then its log ratio, then the latest uniforms."""
    n_units, size, count = draws.shape
    slots, ratio, chance = packs(room), size, size + 1
    for unit in range(n_units):
        accepted, proposed, counter = 0, 0, 0
        while accepted < count:
            log_ratio = filled(slots, -tilted.envelope[unit])
            for row in range(size + 1):
                for lane in range(LANES):
                    room[chance, lane] = uniform(keys[unit], counter + lane)
                counter += LANES
                if row == size:
                    break
                tilt = tilted.tilt[unit, row]
                cut = filled(slots, tilted.bounds[unit, row] - tilt)
                for column in range(row):
                    cut -= tilted.factor[unit, row, column] * slots[column]
                cut = minimum(maximum(cut, -_FAR), _FAR)
                factor, exponent, tail, _ = cdf_parts(cut)
                slots[row] = quantile_below(slots[chance], cut, factor, exponent, tail) + tilt
                log_ratio += tilt * (0.5 * tilt - slots[row]) + log(factor) + exponent
            slots[ratio] = log_ratio - log(slots[chance])
            for lane in range(LANES):
                if room[ratio, lane] > 0 and accepted < count:
                    for row in range(size):
                        draws[unit, row, accepted] = room[row, lane]
                    accepted += 1
            proposed += LANES
            if accepted + 20 < _LEAST_ACCEPTANCE * proposed:
                return False
    return True
