"""Probit probabilities and derivatives from SciPy's multivariate normal, which shares no code with the engine."""

import numpy as np
from scipy import stats


def _orthant(mean, covariance):
    """P(X < 0)"""
    if len(mean) < 2:
        return stats.norm.cdf(-mean / np.sqrt(np.diag(covariance))).prod()
    rng = np.random.default_rng(0)
    return stats.multivariate_normal.cdf(-mean, cov=covariance, maxpts=20_000, abseps=1e-9, rng=rng)


def _rivals(utilities, sigma, chosen):
    difference = np.delete(np.eye(len(utilities)), chosen, axis=0)
    difference[:, chosen] = -1
    return difference @ utilities, difference @ np.pad(sigma, (1, 0)) @ difference.T


def probability(utilities, sigma, chosen):
    return _orthant(*_rivals(utilities, sigma, chosen))


def gradient(utilities, sigma, chosen):
    """∂P/∂u. For a rival: minus the density of a tie with it, times the chance of beating the rest at that tie."""
    mean, covariance = _rivals(utilities, sigma, chosen)
    slopes = []
    for rival in range(len(mean)):
        rest = np.arange(len(mean)) != rival
        loading = covariance[rest, rival] / covariance[rival, rival]
        conditional = covariance[np.ix_(rest, rest)] - np.outer(loading, covariance[rival, rest])
        tie = stats.norm.pdf(0, mean[rival], np.sqrt(covariance[rival, rival]))
        slopes.append(-tie * _orthant(mean[rest] - loading * mean[rival], conditional))
    return np.insert(slopes, chosen, -np.sum(slopes))


def probabilities(utilities, sigma):
    return np.array([probability(utilities, sigma, chosen) for chosen in range(len(utilities))])


def jacobian(utilities, sigma):
    return np.array([gradient(utilities, sigma, chosen) for chosen in range(len(utilities))])
