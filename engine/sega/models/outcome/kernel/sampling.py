"""Importance sampling around the mode."""

import math

from sega.core.arrays import Floats
from sega.models.mixing.kernel.arrays import Mixing, Points
from sega.models.mixing.kernel.points import add_point, place_point, scale_sums
from sega.models.outcome.kernel.arrays import Parameters, Workspace
from sega.models.outcome.kernel.mode import evaluate
from sega.numerics.cholesky import solve_lower
from sega.numerics.compiler import subroutine
from sega.numerics.lanewise import absolute, filled, maximum, sqrt
from sega.numerics.normal import add_log_weight, log
from sega.numerics.packs import packs


@subroutine
def whiten_row(row: int, loadings: Floats, work: Workspace, mix: Mixing) -> None:
    """`offset` ← how the row's index moves with the effects, in units of their posterior spread."""
    direction = packs(mix.offset)
    for column in range(len(loadings)):
        direction[column] = 0.0
        for effect in range(len(loadings)):
            direction[column] += loadings[effect, column] * packs(work.regressors)[row, effect]
    solve_lower(packs(mix.factor), packs(mix.inverse_diagonal), direction, len(loadings))


@subroutine
def choose_widening(n_rows: int, loadings: Floats, work: Workspace, mix: Mixing) -> None:
    """A skewed posterior has a tail heavier than its curvature says, while widening a normal one only adds noise."""
    n_effects, regressors, direction = len(loadings), packs(work.regressors), packs(mix.offset)
    skewness = filled(regressors, 0.0)
    for row in range(n_rows):
        whiten_row(row, loadings, work, mix)
        variance = filled(regressors, 0.0)
        for column in range(n_effects):
            variance += direction[column] * direction[column]
        slope = absolute(packs(work.stiffness_slope)[row])
        if work.logistic:  # its stiffness fades to both sides, so even a symmetric posterior has heavy tails
            slope = maximum(slope, 0.45 * packs(work.stiffness)[row])
        skewness += slope * variance * sqrt(variance)
    share = skewness / (skewness + max(n_effects, 1))
    packs(mix.widening)[0] = share * share


@subroutine
def average_over_points(
    n_rows: int, parameters: Parameters, points: Points, work: Workspace, mix: Mixing, kept: Floats
) -> None:
    """Weighted means over the points, with the mode and the curvature held. `kept` gets them, if it has room."""
    n_effects, hazards, gap_score = len(parameters.loadings), packs(work.hazard), packs(work.gap_score)
    peak, total = filled(hazards, -1e300), filled(hazards, 0.0)
    scale_sums(total, mix)
    for row in range(n_rows):
        gap_score[row] = 0.0
    width_score, n_widths = packs(work.width_score), min(n_rows, len(work.width))
    for row in range(n_widths):
        width_score[row] = 0.0
    for index in range(len(points.positions)):
        log_weight = place_point(points, index, mix) + evaluate(n_rows, parameters.loadings, work, mix)
        peak, keep, weight = add_log_weight(peak, log_weight)
        total = total * keep + weight
        for row in range(n_rows):
            gap_score[row] = gap_score[row] * keep + weight * hazards[row]
        for row in range(n_widths):
            width_score[row] = width_score[row] * keep + weight * packs(work.width_hazard)[row]
        add_point(keep, weight, mix)
        for effect in range(n_effects + 1 if len(kept) else 0):
            packs(kept)[index, effect] = packs(mix.point)[effect] if effect < n_effects else log_weight
    share = 1.0 / total
    scale_sums(share, mix)
    for row in range(n_rows):
        gap_score[row] *= share
    for row in range(n_widths):
        width_score[row] *= share
    for effect in range(n_effects):
        total *= packs(mix.inverse_diagonal)[effect]
    per_observed_row = math.log(parameters.sigma * math.sqrt(2 * math.pi))
    packs(work.log_weight)[0] = peak + log(total) - packs(work.n_observed)[0] * per_observed_row
