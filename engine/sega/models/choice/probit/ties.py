"""Slopes of the probabilities as integrals of their own, for a few cases that need every entry exact.

∂P_j/∂u_k is minus the density of a tie between j and k, times the chance that j beats the rest at that tie. It costs
an integral for each pair, and even a rival that seldom matters is then as exact as a probability is.
"""

from itertools import combinations

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.models.choice.effects.integrals import Choices, normalised, with_own_slopes
from sega.models.choice.probit.probability import against_base, choice_probabilities

_ROWS_AT_A_TIME = 2048
_LEAST_LOG = -1e4  # below this, the kernel's single precision cannot give a ratio of probabilities to 0.1%


def exact_choices(utilities: Floats, sigma: Floats, points: int, of: int | None = None) -> Choices:
    """For cases that are offered everything. With `of`, only that alternative's slopes are filled in."""
    n_cases, n_alternatives = utilities.shape
    everyone = np.repeat(np.arange(n_alternatives), n_cases)
    logs = choice_probabilities(np.tile(utilities, (n_alternatives, 1)), sigma, everyone, points=points)[0]
    logs = normalised(logs.reshape(n_alternatives, n_cases).T)

    pairs = np.array([pair for pair in combinations(range(n_alternatives), 2) if of is None or of in pair])
    slopes = np.zeros((n_cases, n_alternatives, n_alternatives))
    for some in np.array_split(pairs, min(len(pairs), len(pairs) * n_cases // _ROWS_AT_A_TIME + 1)):
        first, second = some.T
        log_slopes = _log_ties(utilities, against_base(sigma), first, second, points)
        slopes[:, first, second] = -np.exp(log_slopes - logs[:, first])
        slopes[:, second, first] = -np.exp(log_slopes - logs[:, second])
    slopes[logs < _LEAST_LOG] = np.nan
    return Choices(logs, with_own_slopes(slopes))


def _log_ties(utilities: Floats, covariance: Floats, first: Integers, second: Integers, points: int) -> Floats:
    """(cases, pairs)"""
    n_cases, n_alternatives = utilities.shape
    pairs = np.arange(len(first))
    shared = covariance[first] - covariance[second]  # of each error with the pair's difference
    variance = shared[pairs, first] - shared[pairs, second]
    loadings, gap = shared / variance[:, None], (utilities[:, first] - utilities[:, second]).T
    tied = utilities - gap[:, :, None] * loadings[:, None, :]
    conditional = covariance - shared[:, :, None] * loadings[:, None, :]
    sigma, chosen, offered = (
        np.repeat(by_pair, n_cases, axis=0)
        for by_pair in (conditional[:, 1:, 1:], first, np.arange(n_alternatives) != second[:, None])
    )
    log_winning = choice_probabilities(tied.reshape(-1, n_alternatives), sigma, chosen, offered, points)[0]
    log_density = -(gap**2 / variance[:, None] + np.log(2 * np.pi * variance)[:, None]) / 2
    return (log_density + log_winning.reshape(gap.shape)).T
