"""The GHK recursion and its exact gradient, with one case in each lane.

A case chooses its alternative when every rival's utility difference is negative: μ + Le < 0. The kernel returns the
log of the mean GHK weight over a shifted lattice, and that log's gradient in the utilities and in their covariance.
"""

from typing import NamedTuple

import numpy as np

from sega.arrays import Floats, Integers
from sega.numerics.cholesky import factorise, pull_back
from sega.numerics.compiler import kernel, subroutine
from sega.numerics.generator import uniform
from sega.numerics.lanewise import filled, maximum, minimum
from sega.numerics.lattice import folded
from sega.numerics.normal import cdf_parts, exp, log, nearer_tail, quantile_below_slope, tail_depth
from sega.numerics.packs import Pack, lanes, packs, scratch

LANES = lanes(np.float32)
FAR = 1e5  # standard deviations: the bound of a rival that was not offered
_BATCH = 8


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
    # One pack per rival
    mean: Floats
    inverse_diagonal: Floats
    shift: Floats
    mean_score: Floats
    # One per pair of rivals
    factor: Floats
    factor_score: Floats
    # One per rival and point of the batch
    bound: Floats
    hazard: Floats
    draw: Floats
    draw_slope: Floats
    # One per point of the batch
    weight: Floats
    product: Floats
    position: Floats
    scaled: Floats
    exponent: Floats
    tail: Floats
    sign: Floats
    # Just one
    log_weight: Floats


def workspace(n_rivals: int) -> Workspace:
    groups = ((4, n_rivals), (2, n_rivals, n_rivals), (4, n_rivals, _BATCH), (7, _BATCH), (1, 1))
    return Workspace(*(array for shape in groups for array in scratch(np.float32, *shape)))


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
    """Average over the points: forward for their weights, backward for the gradient."""
    mean_score, factor_score, weights = packs(work.mean_score), packs(work.factor_score), packs(work.weight)
    for row in range(size):
        mean_score[row] = 0.0
        for column in range(row + 1):
            factor_score[row, column] = 0.0
    peak, total = filled(weights, -1e30), filled(weights, 0.0)
    n_points = len(points) if size > 1 else 1
    for first in range(0, n_points, _BATCH):
        batch = min(_BATCH, n_points - first)
        _forward(points[first : first + batch], size, work)
        earlier_peak = peak
        for point in range(batch):
            peak = maximum(peak, weights[point])
        keep = exp(earlier_peak - peak)
        total *= keep
        for point in range(batch):
            weights[point] = exp(weights[point] - peak)
            total += weights[point]
        _backward(batch, size, keep, work)
    packs(work.log_weight)[0] = peak + log(total / n_points)
    share = 1.0 / total
    for row in range(size):
        mean_score[row] *= share
        for column in range(row + 1):
            factor_score[row, column] *= share


@subroutine
def _forward(points: Floats, size: int, work: Workspace) -> None:
    """Leave each point's log weight in `weight`.

    One point is a long chain of dependent steps. Short loops over a batch let the processor overlap several.
    """
    mean, factor, inverse_diagonal = packs(work.mean), packs(work.factor), packs(work.inverse_diagonal)
    bounds, hazards, draws, slopes = packs(work.bound), packs(work.hazard), packs(work.draw), packs(work.draw_slope)
    log_weights, products, positions = packs(work.weight), packs(work.product), packs(work.position)
    scaled, exponents, tails, signs = packs(work.scaled), packs(work.exponent), packs(work.tail), packs(work.sign)
    batch = range(len(points))
    for point in batch:
        log_weights[point], products[point] = 0.0, 1.0
    for row in range(size):
        for point in batch:
            level = mean[row]
            for column in range(row):
                level += factor[row, column] * draws[column, point]
            bounds[row, point] = minimum(maximum(-level * inverse_diagonal[row], -FAR), FAR)
        for point in batch:
            scaled[point], exponents[point], tails[point], hazards[row, point] = cdf_parts(bounds[row, point])
            log_weights[point] += exponents[point]
            products[point] *= scaled[point]
        if row == size - 1 or row % 6 == 5:  # six factors cannot underflow
            for point in batch:
                log_weights[point] += log(products[point])
                products[point] = 1.0
        if row == size - 1:
            break
        for point in batch:
            positions[point] = folded(packs(work.shift)[row] + points[point, row])
        for point in batch:
            signs[point], tails[point] = nearer_tail(
                positions[point], bounds[row, point], scaled[point], exponents[point], tails[point]
            )
        for point in batch:
            draws[row, point] = signs[point] * tail_depth(tails[point])
        for point in batch:
            slopes[row, point] = quantile_below_slope(positions[point], bounds[row, point], draws[row, point])


@subroutine
def _backward(batch: int, size: int, keep: Pack, work: Workspace) -> None:
    """Add the batch's weighted gradients to `keep` times the sums so far. Each hazard gives way to its row's pull."""
    factor, inverse_diagonal, weights = packs(work.factor), packs(work.inverse_diagonal), packs(work.weight)
    bounds, pulls, draws, slopes = packs(work.bound), packs(work.hazard), packs(work.draw), packs(work.draw_slope)
    mean_score, factor_score = packs(work.mean_score), packs(work.factor_score)
    for row in range(size - 1, -1, -1):
        total, diagonal = mean_score[row] * keep, factor_score[row, row] * keep
        for point in range(batch):
            through_draw = filled(keep, 0.0)
            for later in range(row + 1, size):
                through_draw += factor[later, row] * pulls[later, point]
            pull = -(weights[point] * pulls[row, point] + through_draw * slopes[row, point]) * inverse_diagonal[row]
            pulls[row, point] = pull
            total += pull
            diagonal += pull * bounds[row, point]
        mean_score[row], factor_score[row, row] = total, diagonal
        for column in range(row):
            total = factor_score[row, column] * keep
            for point in range(batch):
                total += pulls[row, point] * draws[column, point]
            factor_score[row, column] = total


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
