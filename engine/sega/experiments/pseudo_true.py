"""The value that a homoskedastic probit estimates in the misspecified design.

The paper averages 100 large simulated fits. Here the expected log-likelihood is integrated over a grid of prices and
maximised, so no simulation error enters the coverage rates.
"""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.optimize import minimize

from sega.core.arrays import Floats
from sega.experiments.probit_designs import Market, error_scale, paper_market, simulate_market
from sega.experiments.simulation import Simulation
from sega.models.choice.ghk.kernel import Cases, Scores
from sega.models.choice.probit.probability import against_base
from sega.paper.probit.bivariate import score_cases

_AXIS = np.arange(-55, 56) / 10
_RIVALS = np.array([[1, 2], [0, 2], [0, 1]])


def misspecified_probit(size: int, rng: np.random.Generator) -> Simulation:
    simulation = simulate_market(paper_market(2), size, rng, heteroskedastic=True)
    return replace(simulation, truth=pseudo_true_market().truth())


@cache
def pseudo_true_market() -> Market:
    true = paper_market(2)
    across, down, chosen = np.indices((len(_AXIS), len(_AXIS), 3)).reshape(3, -1)
    first, second = _AXIS[across], _AXIS[down]
    log_prices = np.column_stack([np.zeros_like(first), first, second])

    def scores(market: Market, scale: Floats) -> Scores:
        utilities = (np.append(0, market.intercepts) + market.price * log_prices) / scale[:, None]
        return score_cases(Cases(utilities, against_base(market.sigma)[None], chosen, _RIVALS[chosen]))

    mass = np.exp(scores(true, error_scale(first)).log_weight[0] - (first**2 + second**2) / 2)
    mass /= mass.sum()

    def market_at(point: Floats) -> Market:
        root = np.array([[1, 0], point[3:]])
        return replace(true, price=float(point[0]), intercepts=point[1:3], sigma=root @ root.T)

    def loss(point: Floats) -> tuple[float, Floats]:
        found = scores(market_at(point), np.ones_like(first))
        by_utility, by_pair = found.utilities[0] * mass[:, None], mass @ found.pair_variances[0]
        by_root = 2 * point[3:] * (by_pair[1] + by_pair[2]) - [2 * by_pair[2], 0]
        gradient = np.concatenate([[np.sum(by_utility * log_prices)], by_utility.sum(axis=0)[1:], by_root])
        return -float(mass @ found.log_weight[0]), -gradient

    start = np.concatenate([[true.price], true.intercepts, np.linalg.cholesky(true.sigma)[1]])
    return market_at(minimize(loss, start, jac=True, method="BFGS", tol=1e-7).x)
