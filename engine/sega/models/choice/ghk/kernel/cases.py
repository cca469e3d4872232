"""Moving cases into lanes, and their scores back."""

import numpy as np

from sega.models.choice.ghk.kernel.arrays import FAR, Cases, Scores, Workspace
from sega.numerics.compiler import subroutine
from sega.numerics.packs import PackView, packs


@subroutine
def gather(cases: Cases, first: int, count: int, work: Workspace) -> int:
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
def scatter_utilities(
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
def to_pair_scores(gradient: PackView, size: int) -> None:
    """With D the variances of differences, the covariance of rivals a and b is (D[a,c] + D[b,c] − D[a,b]) / 2."""
    for row in range(size):
        for column in range(row):
            half = 0.5 * gradient[row, column]
            gradient[row, row] += half
            gradient[column, column] += half
            gradient[row, column] = -half


@subroutine
def scatter_pairs(cases: Cases, first: int, count: int, size: int, work: Workspace, scores: Scores, shift: int) -> None:
    to_pair_scores(packs(work.factor_score), size)
    for lane in range(count):
        case = first + lane
        pairs = scores.pair_variances[shift, case]
        for row in range(size):
            rival = np.int64(cases.rivals[case, row])
            if rival < 0:
                break
            pairs[pair_place(rival, cases.chosen[case])] = work.factor_score[row, row, lane]
            for column in range(row):
                pairs[pair_place(rival, np.int64(cases.rivals[case, column]))] = work.factor_score[row, column, lane]


@subroutine
def pair_place(first: int, second: int) -> np.uintp:
    later = max(first, second)
    return np.uintp((later * (later - 1) >> 1) + min(first, second))
