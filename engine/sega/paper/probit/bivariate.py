"""The exact probability of a choice among three alternatives, and its gradient."""

import math

import numpy as np
from scipy.special import log_ndtr, ndtr, owens_t

from sega.core.arrays import Floats
from sega.models.choice.ghk import kernel

_LOG_ROOT_2PI = math.log(2 * math.pi) / 2
_SMALLEST_BY_OWEN = 1e-5  # his formula cancels, so it is accurate absolutely and not relatively
_NO_RIVAL = 30.0
# A double-exponential rule on (0, ∞), which copes with an integrand whose scale is known only roughly.
_GRID = np.arange(-3.6, 1.9, 0.04)
_NODES = np.exp(np.pi / 2 * np.sinh(_GRID))
_LOG_WEIGHTS = np.log(0.04 * np.pi / 2 * np.cosh(_GRID) * _NODES)


def log_cdf(first: Floats, second: Floats, correlation: Floats) -> Floats:
    """log Pr(X ≤ first, Y ≤ second) for standard normal X and Y."""
    low, high = (
        np.where(bound == 0, 1e-150, bound) for bound in (np.minimum(first, second), np.maximum(first, second))
    )
    spread = np.sqrt(1 - correlation**2)
    probability = (ndtr(low) + ndtr(high) - ((low < 0) & (high > 0))) / 2
    for one, other in ((low, high), (high, low)):
        probability -= owens_t(one, (other - correlation * one) / (one * spread))
    answer = np.log(np.maximum(probability, _SMALLEST_BY_OWEN))
    rare = probability < _SMALLEST_BY_OWEN
    answer[rare] = _by_integration(*(array[rare, None] for array in (low, high, correlation, spread)))
    return answer


def score_cases(cases: kernel.Cases) -> kernel.Scores:
    """What the GHK kernel estimates, for cases with one covariance and at most two rivals."""
    n_cases, n_alternatives = cases.utilities.shape
    rows, chosen, covariance = np.arange(n_cases), cases.chosen, cases.covariances[0]
    variances = np.add.outer(covariance.diagonal(), covariance.diagonal()) - 2 * covariance
    listed = np.pad(cases.rivals, ((0, 0), (0, 1)), constant_values=-1)[:, :2].T
    present = listed >= 0
    rivals = np.where(present, listed, chosen)
    spreads = np.sqrt(np.where(present, variances[rivals, chosen], 1))
    bounds = np.where(present, (cases.utilities[rows, chosen] - cases.utilities[rows, rivals]) / spreads, _NO_RIVAL)
    product = spreads[0] * spreads[1]
    correlation = present[1] * (np.sum(spreads**2, axis=0) - variances[rivals[0], rivals[1]]) / (2 * product)
    log_probability = log_cdf(bounds[0], bounds[1], correlation)

    rest = np.sqrt(1 - correlation**2)
    log_hazards = -(bounds**2) / 2 - _LOG_ROOT_2PI - log_probability
    given_other = (bounds[::-1] - correlation * bounds) / rest
    by_bound = present * np.exp(log_hazards + log_ndtr(given_other))
    by_correlation = present[1] * np.exp(log_hazards[0] - given_other[0] ** 2 / 2 - _LOG_ROOT_2PI) / rest

    utilities = np.zeros((n_cases, n_alternatives))
    pairs = np.zeros((n_cases, n_alternatives * (n_alternatives - 1) // 2 + 1))  # the last takes absent rivals' zeros
    for rival, spread, bound, slope in zip(rivals, spreads, bounds, by_bound, strict=True):
        utilities[rows, rival] -= slope / spread
        utilities[rows, chosen] += slope / spread
        through_spread = (slope * bound + by_correlation * correlation) / spread**2
        pairs[rows, _pair(rival, chosen)] += (by_correlation / product - through_spread) / 2
    pairs[rows, _pair(rivals[0], rivals[1])] -= by_correlation / (2 * product)
    return kernel.Scores(log_probability[None], utilities[None], pairs[None, :, :-1])


def _pair(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    later = np.maximum(first, second)
    return np.where(first == second, -1, later * (later - 1) // 2 + np.minimum(first, second))


def _by_integration(low: Floats, high: Floats, correlation: Floats, spread: Floats) -> Floats:
    """The paper's integral over the lower bound's variable, in logs, scaled by how fast the integrand falls."""
    slope = -low + correlation * np.minimum(high - correlation * low, 0) / spread**2
    scale = 1 / np.maximum(np.maximum(slope, 1), -correlation / spread)
    points = low - scale * _NODES
    terms = _LOG_WEIGHTS + np.log(scale) - points**2 / 2 + log_ndtr((high - correlation * points) / spread)
    return np.logaddexp.reduce(terms, axis=1) - _LOG_ROOT_2PI
