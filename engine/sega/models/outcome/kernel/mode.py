"""A group's log joint density, its mode and its curvature there."""

from sega.core.arrays import Floats
from sega.models.mixing.kernel.arrays import Mixing
from sega.models.mixing.kernel.mode import factorise_curvature, load, newton_step, set_slope
from sega.models.outcome.kernel.arrays import Workspace
from sega.models.outcome.kernel.errors import (
    FAR,
    logistic_bends,
    logistic_terms,
    normal_bends,
    normal_terms,
    one_sided_logistic_terms,
    one_sided_normal_bends,
)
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


@inline
def _between(top: Pack, row: int, work: Workspace) -> tuple[Pack, Pack, Pack]:
    """Also sets `width_hazard`."""
    width = packs(work.width)[row]
    if work.logistic:
        terms = logistic_terms(top, width, packs(work.share)[row], packs(work.share_slope)[row])
    else:
        terms = normal_terms(top, width)
    factor, exponent, hazard, packs(work.width_hazard)[row] = terms
    return factor, exponent, hazard


@subroutine
def evaluate(n_rows: int, loadings: Floats, work: Workspace, mix: Mixing) -> Pack:
    """The log joint density at `point`, up to a constant. Sets `hazard`, `pull` and `slope`."""
    n_effects, effect, hazards = len(loadings), packs(mix.effect), packs(work.hazard)
    gap, censored, regressors = packs(work.gap), packs(work.censored), packs(work.regressors)
    density, product = load(loadings, packs(mix.point), effect), filled(gap, 1.0)
    has_widths = len(work.width) > 0
    last = 7 if has_widths else 31  # so many factors cannot underflow
    for row in range(n_rows):
        residual = residual_of(gap[row], regressors, row, effect, n_effects)
        top = minimum(maximum(residual, -FAR), FAR)
        if has_widths:
            factor, exponent, hazard = _between(top, row, work)
        elif work.logistic:
            factor, exponent, hazard = one_sided_logistic_terms(top)
        else:
            factor, exponent, _, hazard = cdf_parts(top)
        is_censored = censored[row] > 0.5
        hazards[row] = where(is_censored, hazard, -residual)
        density += where(is_censored, exponent, -0.5 * residual * residual)
        product *= where(is_censored, factor, 1.0)
        if row & last == last or row == n_rows - 1:
            density += log(product)
            product = filled(gap, 1.0)
    sum_pull(n_rows, hazards, regressors, packs(mix.pull), n_effects)
    set_slope(loadings, packs(mix.pull), packs(mix.point), packs(mix.slope))
    return density


@subroutine
def measure_stiffness(n_rows: int, work: Workspace, mix: Mixing) -> None:
    """After `evaluate`."""
    n_effects, hazards = len(mix.point), packs(work.hazard)
    gap, censored, regressors = packs(work.gap), packs(work.censored), packs(work.regressors)
    stiffnesses, stiffness_slopes = packs(work.stiffness), packs(work.stiffness_slope)
    for row in range(n_rows):
        residual, hazard = residual_of(gap[row], regressors, row, packs(mix.effect), n_effects), hazards[row]
        top, is_censored = minimum(maximum(residual, -FAR), FAR), censored[row] > 0.5
        if len(work.width):
            width_hazard = packs(work.width_hazard)[row]
            if work.logistic:
                bends = logistic_bends(hazard, width_hazard - packs(work.share_slope)[row])
            else:
                bends = normal_bends(top, packs(work.width)[row], hazard, width_hazard)
            stiffness, slope, packs(work.hazard_by_width)[row], packs(work.stiffness_by_width)[row] = bends
        elif work.logistic:
            stiffness, slope, _, _ = logistic_bends(hazard, filled(gap, 0.0))
        else:
            stiffness, slope = one_sided_normal_bends(top, hazard)
        stiffnesses[row], stiffness_slopes[row] = where(is_censored, stiffness, 1.0), where(is_censored, slope, 0.0)


@subroutine
def sum_cross(n_rows: int, work: Workspace, mix: Mixing) -> None:
    """`cross` = Σ stiffness · ww′."""
    cross, stiffnesses, regressors = packs(mix.cross), packs(work.stiffness), packs(work.regressors)
    for first in range(len(mix.point)):
        for second in range(first + 1):
            total = filled(cross, 0.0)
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
        measure_stiffness(n_rows, work, mix)
        sum_cross(n_rows, work, mix)
        factorise_curvature(loadings, mix)
        best, arrived = newton_step(density, best, mix)
        if arrived:
            break
