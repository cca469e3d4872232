"""Two ways back through the GHK recursion."""

from sega.models.choice.ghk.kernel.arrays import Workspace
from sega.numerics.compiler import subroutine
from sega.numerics.lanewise import filled
from sega.numerics.packs import Pack, packs


@subroutine
def backward(batch: int, size: int, keep: Pack, work: Workspace, with_factor: bool) -> None:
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
        for column in range(row if with_factor else 0):
            total = factor_score[row, column] * keep
            for point in range(batch):
                total += pulls[row, point] * draws[column, point]
            factor_score[row, column] = total


@subroutine
def backward_twice(batch: int, size: int, keep: Pack, work: Workspace) -> None:
    """As `backward`, but by Plackett's identity, ∂P/∂Σ = ½ ∂²P/∂μ∂μ′. Leaves the score for Σ, not for its factor.

    The log weight's Hessian in the means grows by a row at a time: a mean moves the later ones only through its draw.
    """
    factor, inverse_diagonal, weights = packs(work.factor), packs(work.inverse_diagonal), packs(work.weight)
    bounds, pulls, draws, slopes = packs(work.bound), packs(work.hazard), packs(work.draw), packs(work.draw_slope)
    mean_score, covariance_score, hessian = packs(work.mean_score), packs(work.factor_score), packs(work.hessian)
    for row in range(size):
        mean_score[row] *= keep
        for column in range(row + 1):
            covariance_score[row, column] *= keep
    for point in range(batch):
        weight = weights[point]
        for row in range(size - 1, -1, -1):
            bound, hazard, slope = bounds[row, point], pulls[row, point], slopes[row, point]
            through_draw = filled(keep, 0.0)
            for later in range(row + 1, size):
                through_draw += factor[later, row] * pulls[later, point]
            through_draw *= slope
            pull = pulls[row, point] = -(hazard + through_draw) * inverse_diagonal[row]
            mean_score[row] += weight * pull
            bend = through_draw * (draws[row, point] * slope - bound) - hazard * (bound + hazard)
            own = bend * inverse_diagonal[row] * inverse_diagonal[row]
            draw_response = -slope * inverse_diagonal[row]
            for later in range(row + 1, size):
                cross = filled(keep, 0.0)
                for other in range(row + 1, size):
                    cross += hessian[later, other] * factor[other, row]
                cross *= draw_response
                hessian[later, row] = hessian[row, later] = cross
                own += cross * factor[later, row] * draw_response
                covariance_score[later, row] += weight * (cross + pull * pulls[later, point])
            hessian[row, row] = own
            covariance_score[row, row] += 0.5 * weight * (own + pull * pull)
