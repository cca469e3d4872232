"""Normal stand-ins for each group's likelihood in its effects, fitted to the moments of its posterior.

Someone who always chooses alike has a skewed posterior, which its mode and curvature describe badly. A site is the
regression of the log-likelihood's gradient on the effects, over weighted points. By Stein's identity, that matches the
posterior's mean and covariance, and it is exact for a normal posterior however few points count. With the prior at any
θ, a site gives a proposal that moves smoothly with θ.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sega.core.arrays import Floats, Integers

_ROUNDS = 4
_WELL_FITTED = 0.45  # effective points, as a share of all: with fewer, a group gets another round, on twice the points
_ORDINARY_NOISE, _MOST_DOUBLINGS = 0.25, 5


class Sites(NamedTuple):
    slopes: Floats  # float32 (groups, effects, parameters + 1): how the gradient moves with each parameter, then it
    doublings: Integers  # (groups,): of the points, for a posterior that is far from normal

    def take(self, groups: Integers) -> "Sites":
        return Sites(self.slopes[groups], self.doublings[groups])


# For some groups, their sites and a count: (groups, parameters + effects + 1, points), with each point's gradient in
# the parameters, its standardised effects and its log weight.
Draw = Callable[[Integers, Sites, int], Floats]


def fit_sites(
    modes: Floats, factors: Floats, root: Floats, means: Integers, n_parameters: int, draw: Draw, points: int
) -> Sites:
    """Start from the `modes` and the Cholesky `factors` of the curvatures there, under the prior with this `root`.

    `means` are the places of the effects' means among the parameters. Moments that start from the prior can collapse.
    """
    (n_groups, n_effects), inverse = modes.shape, np.linalg.inv(root)
    identity, to_effects = np.eye(n_effects), root.T @ np.eye(n_parameters)[means]
    sites = Sites(np.empty((n_groups, n_effects, n_parameters + 1), np.float32), np.zeros(n_groups, np.int64))

    def store(groups: Integers, responses: Floats, precision: Floats, pull: Floats) -> None:
        responses[:, means] = inverse.T @ (identity - precision)
        sites.slopes[groups] = (np.hstack([responses, pull.mT]) @ inverse).mT

    groups, precision = np.arange(n_groups), factors @ factors.mT
    responses = np.zeros((n_groups, n_parameters, n_effects))  # of the gradient to the standardised effects
    store(groups, responses, precision, precision @ modes[..., None])
    for _ in range(_ROUNDS):
        found = draw(groups, sites.take(groups), points)
        values, weights = found[:, :-1], np.exp(found[:, -1:] - found[:, -1:].max(axis=2, keepdims=True))
        weights /= weights.sum(axis=2, keepdims=True)
        rarity, centres = weights @ weights.mT, values @ weights.mT  # the first is one over the effective points
        values -= centres
        spread = values @ (values[:, n_parameters:] * weights).mT @ precision
        # The last round's fit counts as one more point, which keeps the regression sound when few count.
        responses = np.linalg.solve(
            (spread[:, n_parameters:] + rarity * identity).mT, (spread[:, :n_parameters] + rarity * responses).mT
        ).mT
        precision, variance = _posterior_scales(-to_effects @ responses)
        # The mean slope corrects the mean point, but by no more than a standard deviation: beyond it may lie a cliff.
        centre = centres[:, n_parameters:]
        slope = to_effects @ centres[:, :n_parameters] - centre
        store(groups, responses, precision, precision @ centre + slope / np.fmax(slope.mT @ variance @ slope, 1) ** 0.5)

        # What a site leaves unexplained is the score's noise, nearly all of it from the few groups that have cliffs.
        to_misses = np.concatenate([variance @ to_effects, identity - variance], axis=2, dtype=np.float32)
        misses = to_misses @ values * weights
        excess = points * rarity.ravel() - 1
        noise = np.fmax(np.fmax(points * np.einsum("gkr,gkr->g", misses, misses), excess / 2) / _ORDINARY_NOISE, 1)
        sites.doublings[groups] = np.minimum(0.75 * np.log2(noise), _MOST_DOUBLINGS)
        again = (1 + excess) * _WELL_FITTED > 1
        groups, responses, precision, points = groups[again], responses[again], precision[again], 2 * points
        if not len(groups):
            break
    return sites


def _posterior_scales(stiffness: Floats) -> tuple[Floats, Floats]:
    """The precision and its inverse. A negative stiffness is dropped: under a wider prior it leaves no proposal."""
    values, axes = np.linalg.eigh(np.nan_to_num(stiffness + stiffness.mT) / 2)
    values = 1 + np.maximum(values, 0)[:, None]
    return axes * values @ axes.mT, axes / values @ axes.mT
