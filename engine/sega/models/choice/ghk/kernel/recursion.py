"""The GHK weights."""

from sega.core.arrays import Floats
from sega.models.choice.ghk.kernel.arrays import ALL_SCORES, BATCH, BY_CURVATURE, FAR, WEIGHT, Workspace
from sega.models.choice.ghk.kernel.derivatives import backward, backward_twice
from sega.numerics.compiler import subroutine
from sega.numerics.lanewise import filled, maximum, minimum
from sega.numerics.lattice import folded
from sega.numerics.normal import cdf_parts, exp, log, nearer_tail, quantile_below_slope, tail_depth
from sega.numerics.packs import packs


@subroutine
def average_over_points(points: Floats, size: int, work: Workspace, wanted: int) -> None:
    """Average over the points: forward for their weights, backward for the gradient."""
    mean_score, factor_score, weights = packs(work.mean_score), packs(work.factor_score), packs(work.weight)
    for row in range(size):
        mean_score[row] = 0.0
        for column in range(row + 1):
            factor_score[row, column] = 0.0
    peak, total = filled(weights, -1e30), filled(weights, 0.0)
    n_points = len(points) if size > 1 else 1
    for first in range(0, n_points, BATCH):
        batch = min(BATCH, n_points - first)
        _forward(points[first : first + batch], size, work, wanted != WEIGHT)
        earlier_peak = peak
        for point in range(batch):
            peak = maximum(peak, weights[point])
        keep = exp(earlier_peak - peak)
        total *= keep
        for point in range(batch):
            weights[point] = exp(weights[point] - peak)
            total += weights[point]
        if wanted == BY_CURVATURE:
            backward_twice(batch, size, keep, work)
        elif wanted != WEIGHT:
            backward(batch, size, keep, work, wanted == ALL_SCORES)
    packs(work.log_weight)[0] = peak + log(total / n_points)
    share = 1.0 / total
    for row in range(size):
        mean_score[row] *= share
        for column in range(row + 1):
            factor_score[row, column] *= share


@subroutine
def _forward(points: Floats, size: int, work: Workspace, with_slopes: bool) -> None:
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
        for point in range(len(points) if with_slopes else 0):
            slopes[row, point] = quantile_below_slope(positions[point], bounds[row, point], draws[row, point])
