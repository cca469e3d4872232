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

_ROUNDS = 3
_WELL_FITTED = 0.6  # effective points, as a share of all
_WIDENING = 0.03
_MOST_DOUBLINGS = 4


class Sites(NamedTuple):
    slopes: Floats  # float32 (groups, effects, parameters + 1): how the gradient moves with each parameter, then it
    widenings: Floats  # (groups,)
    doublings: Integers  # (groups,): of the points, for a posterior that is far from normal

    def take(self, groups: Integers) -> "Sites":
        return Sites._make(part[groups] for part in self)


# For some groups, their sites and a count: (groups, parameters + effects + 1, points), with each point's gradient in
# the parameters, its standardised effects and its log weight.
Draw = Callable[[Integers, Sites, int], Floats]


def fit_sites(
    modes: Floats, factors: Floats, root: Floats, means: Integers, n_parameters: int, draw: Draw, points: int
) -> Sites:
    """Start from the `modes` and the Cholesky `factors` of the curvatures there, under the prior with this `root`.

    `means` are the places of the effects' means among the parameters. Moments that start from the prior can collapse.
    """
    n_groups, n_effects = modes.shape
    identity, inverse = np.eye(n_effects), np.linalg.inv(root)
    sites = Sites(
        np.empty((n_groups, n_effects, n_parameters + 1), np.float32),
        np.full(n_groups, _WIDENING),
        np.zeros(n_groups, np.int64),
    )

    def store(groups: Integers, responses: Floats, precision: Floats, pull: Floats) -> None:
        responses[:, means] = inverse.T @ (identity - precision)
        sites.slopes[groups] = (np.hstack([responses, pull.mT]) @ inverse).mT

    groups, precision = np.arange(n_groups), factors @ factors.mT
    responses = np.zeros((n_groups, n_parameters, n_effects))  # of the gradient to the standardised effects
    store(groups, responses, precision, precision @ modes[..., None])
    for _ in range(_ROUNDS):
        found = draw(groups, sites.take(groups), points)
        weights = np.exp(found[:, -1] - found[:, -1].max(axis=1, keepdims=True))
        weights /= weights.sum(axis=1, keepdims=True)
        rarity = np.sum(weights**2, axis=1)  # one over the effective number of points
        centres = found[:, :-1] @ weights[..., None]
        centred = found[:, :-1] - centres
        spread = centred @ (centred[:, n_parameters:] * weights[:, None]).mT @ precision
        # The last round's fit counts as one more point, which keeps the regression sound when few count.
        ridge = rarity[:, None, None]
        responses = np.linalg.solve(
            (spread[:, n_parameters:] + ridge * identity).mT, (spread[:, :n_parameters] + ridge * responses).mT
        ).mT
        # A negative curvature would leave no proposal at all under a wider prior.
        stiffness = -root.T @ responses[:, means]
        values, axes = np.linalg.eigh(np.nan_to_num(stiffness + stiffness.mT) / 2)
        values = 1 + np.maximum(values, 0)[:, None]
        precision, centre = axes * values @ axes.mT, centres[:, n_parameters:]
        # The mean slope corrects the mean point, but by no more than a standard deviation: beyond it may lie a cliff.
        slope = root.T @ centres[:, means] - centre
        distance = np.linalg.norm(slope.mT @ axes / np.sqrt(values), axis=2, keepdims=True)
        store(groups, responses, precision, precision @ centre + slope / np.maximum(distance, 1))
        excess = rarity * points - 1
        sites.doublings[groups] = np.clip(np.log2(np.maximum(excess, 1e-9) / 0.25), 0, _MOST_DOUBLINGS)
        again = rarity * points * _WELL_FITTED > 1
        groups, responses, precision, points = groups[again], responses[again], precision[again], 2 * points
        if not len(groups):
            break
    return sites
