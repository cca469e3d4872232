"""A group's log joint density, its mode and its curvature there."""

from sega.core.arrays import Floats
from sega.models.mixing.kernel.arrays import Mixing
from sega.models.mixing.kernel.mode import factorise_curvature, load, newton_step, set_slope
from sega.models.outcome.kernel.arrays import Workspace
from sega.numerics.compiler import inline, subroutine
from sega.numerics.lanewise import filled, maximum, minimum, where
from sega.numerics.normal import cdf_parts, log
from sega.numerics.packs import Pack, PackView, packs

_MOST_NEWTON_STEPS = 80


@inline
def residual_of(gap: Pack, regressors: PackView, row: int, effect: PackView, n_effects: int) -> Pack:
    for column in range(n_effects):
        gap -= regressors[row, column] * effect[column]
    return gap


@inline
def sum_pull(n_rows: int, row_scores: PackView, regressors: PackView, pull: PackView, n_effects: int) -> None:
    """From gradients in the rows' residuals to one in the effects."""
    for column in range(n_effects):
        total = filled(pull, 0.0)
        for row in range(n_rows):
            total -= row_scores[row] * regressors[row, column]
        pull[column] = total


@subroutine
def evaluate(n_rows: int, loadings: Floats, work: Workspace, mix: Mixing) -> Pack:
    """The log joint density at `point`, up to a constant. Sets `hazard`, `pull` and `slope`."""
    n_effects, effect, hazards = len(loadings), packs(mix.effect), packs(work.hazard)
    gap, censored, regressors = packs(work.gap), packs(work.censored), packs(work.regressors)
    density, product = load(loadings, packs(mix.point), effect), filled(gap, 1.0)
    for row in range(n_rows):
        residual = residual_of(gap[row], regressors, row, effect, n_effects)
        factor, exponent, _, hazard = cdf_parts(minimum(maximum(residual, -1e6), 1e6))
        is_censored = censored[row] > 0.5
        hazards[row] = where(is_censored, hazard, -residual)
        density += where(is_censored, exponent, -0.5 * residual * residual)
        product *= where(is_censored, factor, 1.0)
        if row % 32 == 31 or row == n_rows - 1:  # 32 factors cannot underflow
            density += log(product)
            product = filled(gap, 1.0)
    sum_pull(n_rows, hazards, regressors, packs(mix.pull), n_effects)
    set_slope(loadings, packs(mix.pull), packs(mix.point), packs(mix.slope))
    return density


@subroutine
def _measure_stiffness(n_rows: int, work: Workspace, mix: Mixing) -> None:
    """After `evaluate`: `cross` = Σ stiffness · ww′."""
    n_effects, cross, hazards = len(mix.point), packs(mix.cross), packs(work.hazard)
    gap, censored, regressors = packs(work.gap), packs(work.censored), packs(work.regressors)
    stiffnesses, stiffness_slopes = packs(work.stiffness), packs(work.stiffness_slope)
    for row in range(n_rows):
        residual, hazard = residual_of(gap[row], regressors, row, packs(mix.effect), n_effects), hazards[row]
        # Far inside the tail a censored row acts like an observed one, and the formulas below would cancel.
        curved = where(residual > -300.0, censored[row], 0.0) > 0.5
        stiffness = hazard * (residual + hazard)
        stiffnesses[row] = where(curved, stiffness, 1.0)
        stiffness_slopes[row] = where(curved, hazard * (1.0 - stiffness) - stiffness * (residual + hazard), 0.0)
    for first in range(n_effects):
        for second in range(first + 1):
            total = filled(gap, 0.0)
            for row in range(n_rows):
                total += stiffnesses[row] * regressors[row, first] * regressors[row, second]
            cross[first, second] = cross[second, first] = total


@subroutine
def find_mode(n_rows: int, loadings: Floats, work: Workspace, mix: Mixing) -> None:
    """Newton's method from zero. A cold start keeps the mode a function of θ."""
    for effect in range(len(loadings)):
        packs(mix.point)[effect] = packs(mix.trusted)[effect] = packs(mix.step)[effect] = 0.0
    best = filled(packs(mix.point), -1e300)
    for _ in range(_MOST_NEWTON_STEPS if len(loadings) else 0):
        density = evaluate(n_rows, loadings, work, mix)
        _measure_stiffness(n_rows, work, mix)
        factorise_curvature(loadings, mix)
        best, arrived = newton_step(density, best, mix)
        if arrived:
            break
