"""Importance sampling around the mode."""

import math

from sega.core.arrays import Floats
from sega.models.outcome.kernel.arrays import Parameters, Points, Workspace
from sega.models.outcome.kernel.mode import evaluate
from sega.numerics.cholesky import solve_lower, solve_upper
from sega.numerics.compiler import subroutine
from sega.numerics.lanewise import absolute, filled, sqrt, where
from sega.numerics.lattice import folded
from sega.numerics.normal import add_log_weight, log, quantile
from sega.numerics.packs import Pack, packs


@subroutine
def choose_widening(n_rows: int, loadings: Floats, work: Workspace) -> None:
    """A skewed posterior has a tail heavier than its curvature says, while widening a normal one only adds noise."""
    n_effects, regressors, direction = len(loadings), packs(work.regressors), packs(work.offset)
    skewness = filled(regressors, 0.0)
    for row in range(n_rows):
        for column in range(n_effects):
            direction[column] = 0.0
            for effect in range(n_effects):
                direction[column] += loadings[effect, column] * regressors[row, effect]
        solve_lower(packs(work.factor), packs(work.inverse_diagonal), direction, n_effects)
        variance = filled(regressors, 0.0)
        for column in range(n_effects):
            variance += direction[column] * direction[column]
        skewness += absolute(packs(work.stiffness_slope)[row]) * variance * sqrt(variance)
    share = skewness / (skewness + max(n_effects, 1))
    packs(work.widening)[0] = share * share


@subroutine
def _place_point(points: Points, index: int, work: Workspace) -> Pack:
    """Set `offset` and `point`. Returns minus the log of the proposal's density, without its scale."""
    n_effects = len(work.point)
    offset = packs(work.offset)
    correction, stretch = filled(offset, 0.0), filled(offset, 1.0)
    for effect in range(n_effects):
        if len(points.log_weights):
            normal = offset[effect] = filled(offset, points.positions[index, effect])
        else:
            normal = quantile(folded(packs(work.shift)[effect] + points.positions[index, effect]))
            widening = packs(work.widening)[0] * normal * normal
            offset[effect] = normal * (1.0 + widening)
            stretch *= 1.0 + 3.0 * widening
        correction += 0.5 * normal * normal
    solve_upper(packs(work.factor), packs(work.inverse_diagonal), offset, n_effects)
    for effect in range(n_effects):
        packs(work.point)[effect] = packs(work.mode)[effect] + offset[effect]
    if len(points.log_weights):
        return correction + points.log_weights[index]
    return correction + log(stretch / len(points.positions))


@subroutine
def average_over_points(n_rows: int, parameters: Parameters, points: Points, work: Workspace) -> None:
    """Weighted means over the points, with the mode and the curvature held."""
    n_effects = len(parameters.loadings)
    hazards, gap_score = packs(work.hazard), packs(work.gap_score)
    point, offset, pull, slope = packs(work.point), packs(work.offset), packs(work.pull), packs(work.slope)
    mean_slope, mean_point = packs(work.mean_slope), packs(work.mean_point)
    factor_score, loading_score = packs(work.factor_score), packs(work.loading_score)
    _scale_means(n_rows, filled(point, 0.0), work)
    peak, total = filled(point, -1e300), filled(point, 0.0)
    for index in range(len(points.positions)):
        correction = _place_point(points, index, work)
        peak, keep, weight = add_log_weight(peak, correction + evaluate(n_rows, parameters.loadings, work))
        total = total * keep + weight
        for row in range(n_rows):
            gap_score[row] = gap_score[row] * keep + weight * hazards[row]
        for effect in range(n_effects):
            mean_slope[effect] = mean_slope[effect] * keep + weight * slope[effect]
            mean_point[effect] = mean_point[effect] * keep + weight * point[effect]
        solve_lower(packs(work.factor), packs(work.inverse_diagonal), slope, n_effects)
        for first in range(n_effects):
            weighted_pull, weighted_offset = weight * pull[first], weight * offset[first]
            for second in range(n_effects):
                loading_score[first, second] = loading_score[first, second] * keep - weighted_pull * point[second]
            for second in range(first + 1):
                factor_score[first, second] = factor_score[first, second] * keep - weighted_offset * slope[second]
    _scale_means(n_rows, 1.0 / total, work)
    for effect in range(n_effects):
        total *= packs(work.inverse_diagonal)[effect]
        factor_score[effect, effect] -= packs(work.inverse_diagonal)[effect]
    per_observed_row = math.log(parameters.sigma * math.sqrt(2 * math.pi))
    packs(work.log_weight)[0] = peak + log(total) - packs(work.n_observed)[0] * per_observed_row


@subroutine
def _scale_means(n_rows: int, factor: Pack, work: Workspace) -> None:
    """A factor of zero clears them, even of a NaN left by a wild step."""
    live = factor > 0.0
    for sums, count in (
        (packs(work.gap_score), n_rows),
        (packs(work.mean_slope), len(work.point)),
        (packs(work.mean_point), len(work.point)),
    ):
        for index in range(count):
            sums[index] = where(live, sums[index] * factor, 0.0)
    for matrix in (packs(work.factor_score), packs(work.loading_score)):
        for first in range(len(work.point)):
            for second in range(len(work.point)):
                matrix[first, second] = where(live, matrix[first, second] * factor, 0.0)
