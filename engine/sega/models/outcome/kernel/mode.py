"""A group's log joint density, its mode and its curvature there."""

from sega.core.arrays import Floats
from sega.models.outcome.kernel.arrays import Workspace
from sega.numerics.cholesky import factorise, solve_lower, solve_upper
from sega.numerics.compiler import inline, subroutine
from sega.numerics.lanewise import absolute, any_lane, filled, maximum, minimum, where
from sega.numerics.normal import cdf_parts, log
from sega.numerics.packs import Pack, PackView, packs

_MOST_NEWTON_STEPS = 80


@inline
def residual_of(gap: Pack, regressors: PackView, row: int, effect: PackView, n_effects: int) -> Pack:
    for column in range(n_effects):
        gap -= regressors[row, column] * effect[column]
    return gap


@subroutine
def evaluate(n_rows: int, loadings: Floats, work: Workspace) -> Pack:
    """The log joint density at `point`, up to a constant. Sets `hazard`, `pull` = Σ hazard · w, and `slope` in u."""
    n_effects = len(loadings)
    gap, censored, regressors, hazards = (
        packs(work.gap),
        packs(work.censored),
        packs(work.regressors),
        packs(work.hazard),
    )
    point, effect, pull, slope = packs(work.point), packs(work.effect), packs(work.pull), packs(work.slope)
    density, product = filled(gap, 0.0), filled(gap, 1.0)
    for row in range(n_effects):
        total = filled(gap, 0.0)
        for column in range(n_effects):
            total += loadings[row, column] * point[column]
        effect[row] = total
        density -= 0.5 * point[row] * point[row]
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
    for column in range(n_effects):
        total = filled(gap, 0.0)
        for row in range(n_rows):
            total += hazards[row] * regressors[row, column]
        pull[column] = total
    for column in range(n_effects):
        total = -point[column]
        for row in range(n_effects):
            total -= loadings[row, column] * pull[row]
        slope[column] = total
    return density


@subroutine
def _factorise_curvature(n_rows: int, loadings: Floats, work: Workspace) -> None:
    """After `evaluate`: `cross` = Σ stiffness · ww′, `product` = cross · L, and `factor` from I + L′ · product."""
    n_effects = len(loadings)
    gap, censored, regressors, hazards = (
        packs(work.gap),
        packs(work.censored),
        packs(work.regressors),
        packs(work.hazard),
    )
    stiffnesses, stiffness_slopes = packs(work.stiffness), packs(work.stiffness_slope)
    cross, product, factor = packs(work.cross), packs(work.product), packs(work.factor)
    for row in range(n_rows):
        residual, hazard = residual_of(gap[row], regressors, row, packs(work.effect), n_effects), hazards[row]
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
    for first in range(n_effects):
        for second in range(n_effects):
            total = filled(gap, 0.0)
            for inner in range(n_effects):
                total += cross[first, inner] * loadings[inner, second]
            product[first, second] = total
    for first in range(n_effects):
        for second in range(first + 1):
            total = filled(gap, first == second)
            for inner in range(n_effects):
                total += loadings[inner, first] * product[inner, second]
            factor[first, second] = total
    factorise(factor, packs(work.inverse_diagonal), n_effects)


@subroutine
def find_mode(n_rows: int, loadings: Floats, work: Workspace) -> None:
    """Newton's method from zero, halving any lane's step that fails. A cold start keeps the mode a function of θ."""
    n_effects = len(loadings)
    point, trusted, step, slope = packs(work.point), packs(work.trusted), packs(work.step), packs(work.slope)
    factor, inverse_diagonal = packs(work.factor), packs(work.inverse_diagonal)
    for effect in range(n_effects):
        trusted[effect] = step[effect] = 0.0
    best = filled(point, -1e300)
    for _ in range(_MOST_NEWTON_STEPS if n_effects else 0):
        for effect in range(n_effects):
            point[effect] = trusted[effect] + step[effect]
        density = evaluate(n_rows, loadings, work)
        _factorise_curvature(n_rows, loadings, work)
        solve_lower(factor, inverse_diagonal, slope, n_effects)
        decrement = filled(point, 0.0)
        for effect in range(n_effects):
            decrement += slope[effect] * slope[effect]
        if not any_lane(decrement > 1e-12):
            break
        solve_upper(factor, inverse_diagonal, slope, n_effects)
        better = density > best - 1e-12 * absolute(best) - 1e-12
        best = where(better, density, best)
        for effect in range(n_effects):
            trusted[effect] = where(better, point[effect], trusted[effect])
            step[effect] = where(better, slope[effect], 0.5 * step[effect])
    for effect in range(n_effects):
        packs(work.mode)[effect] = point[effect]
        packs(work.mode_pull)[effect] = packs(work.pull)[effect]
