"""Two ways back through the GHK recursion."""

from sega.numerics.compiler import subroutine
from sega.numerics.lanewise import filled
from sega.numerics.packs import Pack, packs
from sega.probit.kernel.arrays import Workspace


@subroutine
def backward(batch: int, size: int, keep: Pack, work: Workspace) -> None:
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
def backward_twice(batch: int, size: int, keep: Pack, work: Workspace) -> None:
    """As `backward`, but by Plackett's identity, ∂P/∂Σ = ½ ∂²P/∂μ∂μ′. Leaves the gradient in Σ, not in its factor."""
    factor, inverse_diagonal, weights = packs(work.factor), packs(work.inverse_diagonal), packs(work.weight)
    bounds, pulls, draws, slopes = packs(work.bound), packs(work.hazard), packs(work.draw), packs(work.draw_slope)
    mean_score, second, sensitivity = packs(work.mean_score), packs(work.factor_score), packs(work.sensitivity)
    bends = packs(work.bend)
    for row in range(size - 1, -1, -1):
        total = mean_score[row] * keep
        for point in range(batch):
            through_draw = filled(keep, 0.0)
            for later in range(row + 1, size):
                through_draw += factor[later, row] * pulls[later, point]
            bound, hazard, slope = bounds[row, point], pulls[row, point], slopes[row, point]
            through_draw *= slope
            bend = through_draw * (draws[row, point] * slope - bound) - hazard * (bound + hazard)
            bends[row, point] = weights[point] * bend
            pulls[row, point] = -(hazard + through_draw) * inverse_diagonal[row]
            total += weights[point] * pulls[row, point]
        mean_score[row] = total
    for point in range(batch):
        # Below the diagonal, minus each bound's derivative in each mean; above it, the same for each draw.
        for row in range(size):
            for column in range(row):
                total = filled(keep, 0.0)
                for between in range(column, row):
                    total -= factor[row, between] * sensitivity[column, between]
                sensitivity[row, column] = total * inverse_diagonal[row]
                sensitivity[column, row] = sensitivity[row, column] * slopes[row, point]
            sensitivity[row, row] = inverse_diagonal[row] * slopes[row, point]
        for row in range(size):  # the upper triangle is free again, for the bounds' derivatives times their bends
            for later in range(row + 1, size):
                sensitivity[row, later] = sensitivity[later, row] * bends[later, point]
            own, pull = inverse_diagonal[row] * bends[row, point], weights[point] * pulls[row, point]
            for column in range(row + 1):
                total = pull * pulls[column, point] + own * (
                    sensitivity[row, column] if column < row else inverse_diagonal[row]
                )
                for later in range(row + 1, size):
                    total += sensitivity[row, later] * sensitivity[later, column]
                earlier = second[row, column] * keep if point == 0 else second[row, column]
                second[row, column] = earlier + (total if column < row else 0.5 * total)
