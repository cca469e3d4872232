"""The log-likelihood of a group's choices given its rows' utilities, which give way to its gradient in them."""

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.models.choice.ghk.kernel.arrays import ALL_SCORES
from sega.models.choice.ghk.kernel.arrays import Workspace as Recursion
from sega.models.choice.ghk.kernel.cases import pair_place, to_pair_scores
from sega.models.choice.ghk.kernel.recursion import average_over_points
from sega.models.choice.mixed.kernel.arrays import Errors
from sega.numerics.cholesky import factorise, pull_back
from sega.numerics.compiler import inline, subroutine
from sega.numerics.generator import scramble, uniform
from sega.numerics.lanewise import any_lane, filled, maximum, split_exponent
from sega.numerics.normal import LOG_2, exp, log
from sega.numerics.packs import Pack, PackView, packs

_SAFE_UTILITY = 30.0


@inline
def softmax(starts: Integers, level: PackView) -> Pack:
    """`starts` are those of the group's cases, and the end of the last."""
    zero = filled(level, 0.0)
    lost, product, twos = zero, filled(level, 1.0), zero
    for case in range(len(starts) - 1):
        rows, top, total = range(starts[case] - starts[0], starts[case + 1] - starts[0]), zero, filled(level, 1.0)
        for row in rows:
            top = maximum(top, level[row])
        if any_lane(top > _SAFE_UTILITY):
            lost, total = lost + top, exp(-top)
        else:
            top = zero
        for row in rows:
            level[row] = odds = exp(level[row] - top)
            total += odds
        product, exponent = split_exponent(product * total)
        twos, share = twos + exponent, -1.0 / total
        for row in rows:
            level[row] *= share
    return -(lost + twos * LOG_2 + log(product))


@subroutine
def ghk(
    starts: Integers, first: int, errors: Errors, key: np.uint64, levels: Floats, pairs: Floats, work: Recursion
) -> Pack:
    """An unbiased weight for each case from case `first` on, and independent, so that their product is unbiased.

    Adds the gradient in the pair variances to `pairs`, if it has room.
    """
    level, factor, covariance = packs(levels), packs(work.factor), errors.covariance
    density = filled(level, 0.0)
    for case in range(len(starts) - 1):
        start, size, chosen = starts[case], starts[case + 1] - starts[case], errors.chosen[first + case]
        order, rivals = errors.order[start : start + size], errors.rivals[start : start + size]
        for row in range(size):
            rival = rivals[order[row]]
            packs(work.mean)[row] = level[start - starts[0] + order[row]]
            offset = covariance[chosen, chosen] - covariance[chosen, rival]
            for column in range(row + 1):
                other = rivals[order[column]]
                factor[row, column] = covariance[rival, other] - covariance[chosen, other] + offset
        factorise(factor, packs(work.inverse_diagonal), size)
        for row in range(size - 1):
            own = scramble(key, np.uint64(start - starts[0] + row))
            packs(work.shift)[row] = packs(errors.strata)[own & np.uint64(len(errors.strata) - 1)] + uniform(own, 0)
        average_over_points(errors.points, size, work, np.intp(ALL_SCORES))
        density += packs(work.log_weight)[0]
        for row in range(size):
            level[start - starts[0] + order[row]] = packs(work.mean_score)[row]
        if len(pairs):
            gradient = packs(work.factor_score)
            pull_back(factor, packs(work.inverse_diagonal), gradient, size)
            to_pair_scores(gradient, size)
            for row in range(size):
                for column in range(row + 1):
                    other = chosen if column == row else rivals[order[column]]
                    packs(pairs)[pair_place(np.int64(rivals[order[row]]), np.int64(other))] += gradient[row, column]
    return density
