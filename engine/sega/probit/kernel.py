"""The GHK recursion and its exact gradient, with one case in each lane.

A case chooses its alternative when every rival's utility difference is negative: μ + Le < 0. The kernel returns the
log of the mean GHK weight over a shifted lattice, and that log's gradient in the utilities and in their covariance.
"""

import math
from typing import NamedTuple

import numpy as np

from sega.arrays import Flags, Floats, Integers
from sega.numerics.cholesky import factorise, pull_back
from sega.numerics.compiler import kernel, subroutine
from sega.numerics.generator import uniform
from sega.numerics.lanewise import filled, maximum, minimum
from sega.numerics.lattice import folded
from sega.numerics.normal import add_log_weight, cdf_parts, log, quantile_below, quantile_below_slope
from sega.numerics.packs import lanes, packs, scratch

LANES = lanes(np.float32)
FAR = 1e5  # standard deviations: the bound of a rival that was not offered


class Cases(NamedTuple):
    utilities: Floats  # float64 (cases, alternatives)
    covariances: Floats  # float64 (1 or cases, alternatives, alternatives), of the utilities against any base
    chosen: Integers  # int64 (cases,)
    rivals: Integers  # int8 (cases, alternatives − 1): in order of integration, then −1 for each one not offered


class Scores(NamedTuple):
    log_weight: Floats  # float64 (shifts, cases)
    utilities: Floats  # float64 (shifts, cases, alternatives), zero on entry
    # float32 (shifts, cases, pairs), zero on entry, or with no pairs to skip it. The gradient in the variance of each
    # pair's utility difference; pair (a, b) with a > b is at a(a − 1)/2 + b.
    pair_variances: Floats


class Workspace(NamedTuple):
    mean: Floats
    factor: Floats
    inverse_diagonal: Floats
    shift: Floats
    bound: Floats
    hazard: Floats
    draw: Floats
    draw_slope: Floats
    draw_score: Floats
    mean_score: Floats
    factor_score: Floats
    log_weight: Floats


def workspace(n_rivals: int) -> Workspace:
    shapes = {"factor": (n_rivals, n_rivals), "factor_score": (n_rivals, n_rivals), "log_weight": (1,)}
    return Workspace(*(scratch(np.float32, *shapes.get(name, (n_rivals,))) for name in Workspace._fields))


@kernel
def score_cases(cases: Cases, keys: Integers, points: Floats, work: Workspace, scores: Scores) -> None:
    """`keys` is uint64 (shifts, cases): each gives one random shift of `points`, (points, rivals − 1)."""
    n_cases = len(cases.chosen)
    for first in range(0, n_cases, LANES):
        count = min(LANES, n_cases - first)
        size = _gather(cases, first, count, work)
        factorise(packs(work.factor), packs(work.inverse_diagonal), size)
        for shift in range(keys.shape[0]):
            for rival in range(size - 1):
                for lane in range(count):
                    work.shift[rival, lane] = uniform(keys[shift, first + lane], rival)
            _integrate(points, size, work)
            _scatter_utilities(cases, first, count, size, work, scores, shift)
            if scores.pair_variances.shape[2]:
                pull_back(packs(work.factor), packs(work.inverse_diagonal), packs(work.factor_score), size)
                _scatter_pairs(cases, first, count, size, work, scores, shift)


@subroutine
def _gather(cases: Cases, first: int, count: int, work: Workspace) -> int:
    """Difference each case against its choice. Returns the most rivals that any of them has."""
    mean, factor = packs(work.mean), packs(work.factor)
    most = cases.rivals.shape[1]
    for row in range(most):
        mean[row] = -FAR
        for column in range(row):
            factor[row, column] = 0.0
        factor[row, row] = 1.0
    size = 0
    for lane in range(count):
        case = first + lane
        chosen = np.uintp(cases.chosen[case])
        covariance = cases.covariances[min(case, len(cases.covariances) - 1)]
        for row in range(most):
            if cases.rivals[case, row] < 0:
                break
            rival = np.uintp(cases.rivals[case, row])
            size = max(size, row + 1)
            work.mean[row, lane] = cases.utilities[case, rival] - cases.utilities[case, chosen]
            offset = covariance[chosen, chosen] - covariance[chosen, rival]
            for column in range(row + 1):
                other = np.uintp(cases.rivals[case, column])
                work.factor[row, column, lane] = covariance[rival, other] - covariance[chosen, other] + offset
    return size


@subroutine
def _integrate(points: Floats, size: int, work: Workspace) -> None:
    """Average over the points: forward for each weight, backward for its gradient."""
    mean, factor, inverse_diagonal = packs(work.mean), packs(work.factor), packs(work.inverse_diagonal)
    shift, bounds, hazards = packs(work.shift), packs(work.bound), packs(work.hazard)
    draws, draw_slopes, draw_score = packs(work.draw), packs(work.draw_slope), packs(work.draw_score)
    mean_score, factor_score = packs(work.mean_score), packs(work.factor_score)
    for row in range(size):
        mean_score[row] = 0.0
        for column in range(row + 1):
            factor_score[row, column] = 0.0
    peak, total = filled(mean, -1e30), filled(mean, 0.0)
    n_points = len(points) if size > 1 else 1
    for point in range(n_points):
        log_weight, product = filled(mean, 0.0), filled(mean, 1.0)
        for row in range(size):
            level = mean[row]
            for column in range(row):
                level += factor[row, column] * draws[column]
            bound = minimum(maximum(-level * inverse_diagonal[row], -FAR), FAR)
            scaled, exponent, tail, hazard = cdf_parts(bound)
            bounds[row], hazards[row], draw_score[row] = bound, hazard, 0.0
            log_weight += exponent
            product *= scaled
            if row == size - 1 or row % 6 == 5:  # six factors cannot underflow
                log_weight += log(product)
                product = filled(mean, 1.0)
            if row < size - 1:
                position = folded(shift[row] + points[point, row])
                draws[row] = quantile_below(position, bound, scaled, exponent, tail)
                draw_slopes[row] = quantile_below_slope(position, bound, draws[row])
        peak, keep, weight = add_log_weight(peak, log_weight)
        total = total * keep + weight
        for row in range(size - 1, -1, -1):
            pull = -(weight * hazards[row] + draw_score[row] * draw_slopes[row]) * inverse_diagonal[row]
            mean_score[row] = mean_score[row] * keep + pull
            factor_score[row, row] = factor_score[row, row] * keep + pull * bounds[row]
            for column in range(row):
                factor_score[row, column] = factor_score[row, column] * keep + pull * draws[column]
                draw_score[column] += pull * factor[row, column]
    packs(work.log_weight)[0] = peak + log(total / n_points)
    share = 1.0 / total
    for row in range(size):
        mean_score[row] *= share
        for column in range(row + 1):
            factor_score[row, column] *= share


@subroutine
def _scatter_utilities(
    cases: Cases, first: int, count: int, size: int, work: Workspace, scores: Scores, shift: int
) -> None:
    for lane in range(count):
        case = first + lane
        scores.log_weight[shift, case] = work.log_weight[0, lane]
        total = 0.0
        for row in range(size):
            if cases.rivals[case, row] >= 0:
                scores.utilities[shift, case, np.uintp(cases.rivals[case, row])] = work.mean_score[row, lane]
                total += work.mean_score[row, lane]
        scores.utilities[shift, case, cases.chosen[case]] = -total


@subroutine
def _scatter_pairs(
    cases: Cases, first: int, count: int, size: int, work: Workspace, scores: Scores, shift: int
) -> None:
    """With D the variances of differences, the covariance of rivals a and b is (D[a,c] + D[b,c] − D[a,b]) / 2."""
    gradient = packs(work.factor_score)
    for row in range(size):
        for column in range(row):
            half = 0.5 * gradient[row, column]
            gradient[row, row] += half
            gradient[column, column] += half
            gradient[row, column] = -half
    for lane in range(count):
        case = first + lane
        pairs = scores.pair_variances[shift, case]
        for row in range(size):
            rival = np.int64(cases.rivals[case, row])
            if rival < 0:
                break
            pairs[_pair(rival, cases.chosen[case])] = work.factor_score[row, row, lane]
            for column in range(row):
                pairs[_pair(rival, np.int64(cases.rivals[case, column]))] = work.factor_score[row, column, lane]


@subroutine
def _pair(first: int, second: int) -> np.uintp:
    later = max(first, second)
    return np.uintp((later * (later - 1) >> 1) + min(first, second))


@kernel
def order_rivals(cases: Cases, offered: Flags, moments: Floats) -> None:
    """Fill `cases.rivals`, taking next the rival that binds most once the earlier ones stand at their truncated means.

    This is Genz's ordering. It changes no probability, and cuts the noise severalfold. `moments` is room for
    (alternatives, alternatives + 2): each rival's row of the Cholesky factor, then its conditional mean and variance.
    """
    n_alternatives = offered.shape[1]
    mean, variance = n_alternatives, n_alternatives + 1
    for case in range(len(offered)):
        chosen, rivals = cases.chosen[case], cases.rivals[case]
        covariance = cases.covariances[min(case, len(cases.covariances) - 1)]
        size = 0
        for rival in range(n_alternatives):
            if rival != chosen and offered[case, rival]:
                rivals[size] = rival
                size += 1
                moments[rival, mean] = cases.utilities[case, rival] - cases.utilities[case, chosen]
                moments[rival, variance] = _differenced(covariance, chosen, rival, rival)
        for row in range(size, n_alternatives - 1):
            rivals[row] = -1
        for row in range(size - 1):
            best, bound = row, math.inf
            for place in range(row, size):
                candidate = -moments[rivals[place], mean] / math.sqrt(moments[rivals[place], variance])
                if candidate < bound:
                    best, bound = place, candidate
            rivals[row], rivals[best] = rivals[best], rivals[row]
            pivot = rivals[row]
            draw = -_rough_hazard(bound)
            inverse_sd = 1 / math.sqrt(moments[pivot, variance])
            for place in range(row + 1, size):
                rival = rivals[place]
                loading = _differenced(covariance, chosen, rival, pivot)
                for column in range(row):
                    loading -= moments[rival, column] * moments[pivot, column]
                loading *= inverse_sd
                moments[rival, row] = loading
                moments[rival, mean] += loading * draw
                moments[rival, variance] = max(moments[rival, variance] - loading * loading, 1e-12)


@subroutine
def _differenced(covariance: Floats, chosen: int, first: int, second: int) -> float:
    return (
        covariance[first, second] - covariance[first, chosen] - covariance[chosen, second] + covariance[chosen, chosen]
    )


@subroutine
def _rough_hazard(bound: float) -> float:
    """φ/Φ to about one digit, which is all that an ordering needs."""
    return max(
        (math.sqrt(bound * bound + 4.0) - bound) / 2 - 0.2 / (1.0 + max(-bound, 0.0)) - 0.13 * max(bound, 0.0), 0.0
    )
