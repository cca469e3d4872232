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
# A group gets another round, on twice the points, while its weights' relative variance is above the first of these, or
# its effective points are fewer than the second for each effect.
_UNEVEN, _EFFECTIVE_EACH = 1.2, 4.5
_FEW_EFFECTS = 6  # with more, noise grows however good the sites, and the ascent allows for it in every group
_ORDINARY_NOISE, _MOST_DOUBLINGS = 0.25, 5


class Sites(NamedTuple):
    slopes: Floats  # float32 (groups, effects, parameters + 1): how the gradient moves with each parameter, then it
    doublings: Integers  # (groups,): of the points, for a posterior that is far from normal
    # float32 (groups, effects, effects), or with no effects: the proposal's Cholesky factor is the site's times this.
    spreads: Floats

    def take(self, groups: Integers) -> "Sites":
        return Sites(self.slopes[groups], self.doublings[groups], self.spreads[groups])


# For some groups, their sites and a count: (groups, parameters + effects + 1, points), with each point's gradient in
# the parameters, its standardised effects and its log weight.
Draw = Callable[[Integers, Sites, int], Floats]


def fit_sites(
    modes: Floats, factors: Floats, root: Floats, means: Integers, n_parameters: int, draw: Draw, points: int
) -> tuple[Sites, Floats]:
    """Start from the `modes` and the Cholesky `factors` of the curvatures there, under the prior with this `root`.

    `means` are the places of the effects' means among the parameters. Moments that start from the prior can collapse.
    Also returns the covariance of the part of each gradient in the effects that its site leaves unexplained.
    """
    (n_groups, n_effects), inverse = modes.shape, np.linalg.inv(root)
    identity, to_effects = np.eye(n_effects), root.T @ np.eye(n_parameters)[means]
    slopes, unexplained = (np.empty((n_groups, n_effects, size), np.float32) for size in (n_parameters + 1, n_effects))
    sites = Sites(slopes, np.zeros(n_groups, np.int64), np.empty((n_groups, 0, 0), np.float32))

    def store(groups: Integers, responses: Floats, precision: Floats, pull: Floats) -> None:
        responses[:, means] = inverse.T @ (identity - precision)
        slopes[groups] = (np.hstack([responses, pull.mT]) @ inverse).mT

    groups = np.arange(n_groups)
    precision: Floats = factors @ factors.mT
    responses: Floats = np.zeros((n_groups, n_parameters, n_effects))  # of the gradient to the standardised effects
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
        misses, back = to_misses @ values, inverse.T @ precision
        unexplained[groups] = back @ (misses * weights @ misses.mT) @ back.mT
        misses *= weights
        effective, allowance = 1 / rarity.ravel(), max(1, n_effects / _FEW_EFFECTS) ** 2
        noise = np.fmax(points * np.einsum("gkr,gkr->g", misses, misses), (points / effective - 1) / 2) / allowance
        sites.doublings[groups] = np.minimum(0.75 * np.log2(np.fmax(noise / _ORDINARY_NOISE, 1)), _MOST_DOUBLINGS)
        again = (points / effective - 1 > _UNEVEN * allowance) | (effective < _EFFECTIVE_EACH * n_effects)
        groups, responses, precision, points = groups[again], responses[again], precision[again], 2 * points
        if not len(groups):
            break
    return sites, unexplained


def steadied(sites: Sites, stiffness: Floats, root: Floats, means: Integers) -> Sites:
    """Sites with more `stiffness` that give the same proposals under the prior with this `root`, but move them less.

    A point that θ drags across a cliff has a huge gradient, and one that stays put has the prior's smooth one.
    """
    cross, identity, slopes = -sites.slopes[..., means], np.eye(len(root)), sites.slopes.copy()
    loose, stiff = (identity + root.T @ part @ root for part in (cross, cross + stiffness))
    slopes[..., means] -= (stiffness + stiffness.mT) / 2
    slopes[..., -1:] += stiffness @ root @ np.linalg.solve(loose, root.T @ slopes[..., -1:])
    spreads = np.linalg.solve(np.linalg.cholesky(stiff), np.linalg.cholesky(loose))
    return Sites(slopes, sites.doublings, spreads.astype(np.float32))


def _posterior_scales(stiffness: Floats) -> tuple[Floats, Floats]:
    """The precision and its inverse. A negative stiffness is dropped: under a wider prior it leaves no proposal."""
    values, axes = np.linalg.eigh(np.nan_to_num(stiffness + stiffness.mT) / 2)
    values = 1 + np.maximum(values, 0)[:, None]
    return axes * values @ axes.mT, axes / values @ axes.mT
