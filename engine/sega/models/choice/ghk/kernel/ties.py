"""Scores as integrals of their own, which stay quiet for rare alternatives and at a singular covariance.

∂P/∂μ_r is minus the density of a tie with rival r, times the chance of beating the rest at that tie. That chance is a
GHK integral, and its gradient gives ∂²P/∂μ_r∂μ_k, which by Plackett's identity is ∂P/∂Σ_rk. The noise is then in
proportion to the density, while a derivative of P's own weights grows noisier as the rival grows rarer.
"""

import math

import numpy as np

from sega.core.arrays import Floats
from sega.models.choice.ghk.kernel.arrays import MEAN_SCORES, Workspace
from sega.models.choice.ghk.kernel.recursion import average_over_points
from sega.numerics.cholesky import factorise
from sega.numerics.compiler import subroutine
from sega.numerics.lanewise import filled, maximum, minimum
from sega.numerics.normal import exp, log
from sega.numerics.packs import packs

_LOG_ROOT_2_PI = math.log(2 * math.pi) / 2
_MOST_LOG = 20.0  # of a ratio to the weight: a state that would pass it is all but never accepted


@subroutine
def keep_moments(size: int, work: Workspace) -> None:
    """Before `factor` is factorised."""
    for row in range(size):
        packs(work.first_mean)[row] = packs(work.mean)[row]
        for column in range(row + 1):
            packs(work.covariance)[row, column] = packs(work.covariance)[column, row] = packs(work.factor)[row, column]


@subroutine
def start_afresh(size: int, work: Workspace) -> None:
    """`mean` and `factor`, from the moments that were kept."""
    for row in range(size):
        packs(work.mean)[row] = packs(work.first_mean)[row]
        for column in range(row + 1):
            packs(work.factor)[row, column] = packs(work.covariance)[row, column]
    factorise(packs(work.factor), packs(work.inverse_diagonal), size)


@subroutine
def score_by_ties(points: Floats, size: int, work: Workspace) -> None:
    """Given `log_weight`, leave the scores for the means and for Σ, not its factor. Uses up `mean` and `factor`."""
    mean, covariance, hessian = packs(work.first_mean), packs(work.covariance), packs(work.hessian)
    log_weight, slopes, log_densities = packs(work.log_weight)[0], packs(work.tie_slope), packs(work.log_density)
    for tied in range(size):
        variance = covariance[tied, tied]
        log_chance = log_densities[tied] = -0.5 * (mean[tied] * mean[tied] / variance + log(variance)) - _LOG_ROOT_2_PI
        if size > 1:
            _condition(tied, size, work)
            average_over_points(points, size - 1, work, np.intp(MEAN_SCORES))
            log_chance += packs(work.log_weight)[0]
        slopes[tied] = -exp(minimum(log_chance - log_weight, _MOST_LOG))
        for row in range(size - 1):
            hessian[tied, row + (row >= tied)] = slopes[tied] * packs(work.mean_score)[row]
    packs(work.log_weight)[0] = log_weight
    _combine(size, work)


@subroutine
def _condition(tied: int, size: int, work: Workspace) -> None:
    """The other rivals' means and factor, given the tie."""
    mean, covariance, factor = packs(work.first_mean), packs(work.covariance), packs(work.factor)
    precision = 1.0 / covariance[tied, tied]
    for row in range(size - 1):
        rival = row + (row >= tied)
        loading = covariance[rival, tied] * precision
        packs(work.mean)[row] = mean[rival] - loading * mean[tied]
        for column in range(row + 1):
            other = column + (column >= tied)
            factor[row, column] = covariance[rival, other] - loading * covariance[other, tied]
        factor[row, row] = maximum(factor[row, row], 1e-7 * covariance[rival, rival])
    factorise(factor, packs(work.inverse_diagonal), size - 1)


@subroutine
def _combine(size: int, work: Workspace) -> None:
    """Both ties give a pair's entry, and the rarer does so better. The diagonal follows, as P is free of scale."""
    hessian, scores, covariance = packs(work.hessian), packs(work.factor_score), packs(work.covariance)
    for row in range(size):
        for column in range(row):
            odds = 2.0 * (packs(work.log_density)[row] - packs(work.log_density)[column])
            share = 1.0 / (1.0 + exp(minimum(odds, _MOST_LOG)))
            both = share * hessian[row, column] + (1.0 - share) * hessian[column, row]
            scores[row, column] = hessian[row, column] = hessian[column, row] = both
    for row in range(size):
        slope = packs(work.mean_score)[row] = packs(work.tie_slope)[row]
        hessian[row, row] = filled(slope, 0.0)
        rest = slope * packs(work.first_mean)[row]
        for column in range(size):
            rest += covariance[row, column] * hessian[row, column]
        scores[row, row] = -0.5 * rest / covariance[row, row]
