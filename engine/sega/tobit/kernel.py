"""Each group's likelihood by importance sampling around its posterior mode, with one group in each lane.

With standardised effects u, a row's standardised residual is v = gap − w′Lu, and it adds log Φ(v) if censored and
log φ(v) if not. Points are u = m + C′⁻¹z, where m is the mode and CC′ the curvature there. The gradient is exact,
and follows m and C as they move: those terms are Stein control variates, so a Gaussian posterior gives no noise.
"""

import math
from typing import NamedTuple

import numpy as np

from sega.arrays import Floats, Integers
from sega.numerics.cholesky import factorise, pull_back, solve_lower, solve_upper
from sega.numerics.compiler import inline, kernel, subroutine
from sega.numerics.generator import uniform
from sega.numerics.lanewise import absolute, any_lane, filled, maximum, minimum, sqrt, where
from sega.numerics.lattice import folded
from sega.numerics.normal import add_log_weight, cdf_parts, log, quantile
from sega.numerics.packs import Pack, PackView, lanes, packs, scratch

LANES = lanes(np.float64)
_MOST_NEWTON_STEPS = 80


class Panel(NamedTuple):
    """The arrays of a `TobitDesign`."""

    outcome: Floats
    censoring: Integers
    entry_starts: Integers
    entry_columns: Integers
    entry_values: Floats
    random: Floats
    group_starts: Integers


class Parameters(NamedTuple):
    coefficients: Floats
    sigma: float
    loadings: Floats  # (effects, effects): L / σ, with LL′ = Ω


class Points(NamedTuple):
    positions: Floats  # (points, effects): a lattice, or standard normal quadrature nodes
    log_weights: Floats  # of quadrature nodes, summing to one; empty for a lattice


class Scores(NamedTuple):
    log_weight: Floats  # (shifts, groups)
    effects: Floats  # (shifts, groups, effects): the weighted mean of u
    # (shifts, groups, coefficients + 1 + effects²), zero on entry: the gradient in β, σ and L, times the group's
    # weight. With one group's room, every group is added into it.
    gradient: Floats


class Workspace(NamedTuple):
    # One pack per row
    gap: Floats
    censored: Floats
    stiffness: Floats  # minus the second derivative in v, at the mode
    stiffness_slope: Floats
    hazard: Floats  # the first derivative in v, at the latest point
    gap_score: Floats
    regressors: Floats  # (rows, effects), signed so that censoring is always from below
    # One pack per effect
    mode: Floats
    trusted: Floats
    step: Floats
    point: Floats
    offset: Floats
    effect: Floats
    pull: Floats
    mode_pull: Floats
    slope: Floats
    mean_slope: Floats
    mean_point: Floats
    shift: Floats
    inverse_diagonal: Floats
    # One pack per pair of effects
    cross: Floats
    factor: Floats
    product: Floats
    factor_score: Floats
    loading_score: Floats
    # One pack each
    n_observed: Floats
    widening: Floats
    log_weight: Floats
    sigma_score: Floats


def workspace(n_rows: int, n_effects: int) -> Workspace:
    groups = ((6, n_rows), (1, n_rows, n_effects), (13, n_effects), (5, n_effects, n_effects), (4, 1))
    return Workspace(*(array for shape in groups for array in scratch(np.float64, *shape)))


@kernel
def score_groups(
    panel: Panel,
    groups: Integers,
    weights: Floats,
    widenings: Floats,
    parameters: Parameters,
    keys: Integers,
    points: Points,
    work: Workspace,
    scores: Scores,
) -> None:
    """`keys` is uint64 (shifts, groups). Groups of like size should be neighbours, since a pack pads to its longest.

    `widenings` say how much heavier than normal each proposal's tails are. Negative ones are chosen here, and stored.
    """
    for first in range(0, len(groups), LANES):
        members = groups[first : first + LANES]
        n_rows = _gather(panel, members, parameters, work)
        _find_mode(n_rows, parameters.loadings, work)
        if widenings[first] < 0:
            _choose_widening(n_rows, parameters.loadings, work)
            for lane in range(len(members)):
                widenings[first + lane] = work.widening[0, lane]
        for lane in range(len(members)):
            work.widening[0, lane] = widenings[first + lane]
        for shift in range(keys.shape[0]):
            for effect in range(len(parameters.loadings)):
                for lane in range(len(members)):
                    work.shift[effect, lane] = uniform(keys[shift, first + lane], effect)
            _integrate(n_rows, parameters, points, work)
            _follow_mode(n_rows, parameters.loadings, work)
            _scatter(panel, members, weights, first, n_rows, parameters, work, scores, shift)


@subroutine
def _gather(panel: Panel, members: Integers, parameters: Parameters, work: Workspace) -> int:
    n_effects = len(parameters.loadings)
    n_rows = 0
    for group in members:
        n_rows = max(n_rows, panel.group_starts[group + 1] - panel.group_starts[group])
    for lane in range(LANES):
        start, size, n_observed = 0, 0, 0
        if lane < len(members):
            start = panel.group_starts[members[lane]]
            size = panel.group_starts[members[lane] + 1] - start
        for place in range(size):
            row = np.uintp(start + place)
            gap = panel.outcome[row]
            for entry in range(np.uintp(panel.entry_starts[row]), np.uintp(panel.entry_starts[row + np.uintp(1)])):
                gap -= panel.entry_values[entry] * parameters.coefficients[np.uintp(panel.entry_columns[entry])]
            sign = -1.0 if panel.censoring[row] > 0 else 1.0
            n_observed += panel.censoring[row] == 0
            work.gap[place, lane] = sign * gap * (1 / parameters.sigma)
            work.censored[place, lane] = panel.censoring[row] != 0
            for effect in range(n_effects):
                work.regressors[place, effect, lane] = sign * panel.random[row, effect]
        for place in range(size, n_rows):  # an observed row of zeros adds nothing
            work.gap[place, lane] = work.censored[place, lane] = 0.0
            for effect in range(n_effects):
                work.regressors[place, effect, lane] = 0.0
        work.n_observed[0, lane] = n_observed
    return n_rows


@inline
def _residual(gap: Pack, regressors: PackView, row: int, effect: PackView, n_effects: int) -> Pack:
    for column in range(n_effects):
        gap -= regressors[row, column] * effect[column]
    return gap


@subroutine
def _evaluate(n_rows: int, loadings: Floats, work: Workspace) -> Pack:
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
        residual = _residual(gap[row], regressors, row, effect, n_effects)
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
    """After `_evaluate`: `cross` = Σ stiffness · ww′, `product` = cross · L, and `factor` from I + L′ · product."""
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
        residual, hazard = _residual(gap[row], regressors, row, packs(work.effect), n_effects), hazards[row]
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
def _find_mode(n_rows: int, loadings: Floats, work: Workspace) -> None:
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
        density = _evaluate(n_rows, loadings, work)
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


@subroutine
def _choose_widening(n_rows: int, loadings: Floats, work: Workspace) -> None:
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
def _integrate(n_rows: int, parameters: Parameters, points: Points, work: Workspace) -> None:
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
        peak, keep, weight = add_log_weight(peak, correction + _evaluate(n_rows, parameters.loadings, work))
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


@subroutine
def _follow_mode(n_rows: int, loadings: Floats, work: Workspace) -> None:
    """Add the gradient that flows through the curvature, then through the mode (by the implicit function theorem)."""
    n_effects = len(loadings)
    if n_effects == 0:
        return
    regressors, gap_score, loading_score = packs(work.regressors), packs(work.gap_score), packs(work.loading_score)
    factor, inverse_diagonal, gradient = packs(work.factor), packs(work.inverse_diagonal), packs(work.factor_score)
    product, row_form, half_form = packs(work.product), packs(work.cross), packs(work.slope)
    mode_score, effect, row_scores = packs(work.mean_slope), packs(work.effect), packs(work.hazard)

    pull_back(factor, inverse_diagonal, gradient, n_effects)
    for first in range(n_effects):
        for second in range(first):
            gradient[first, second] = gradient[second, first] = 0.5 * gradient[first, second]
    for first in range(n_effects):  # row_form = L · gradient · L′
        for second in range(n_effects):
            loaded, stiffened = filled(factor, 0.0), filled(factor, 0.0)
            for inner in range(n_effects):
                loaded += loadings[first, inner] * gradient[inner, second]
                stiffened += product[first, inner] * gradient[inner, second]
            half_form[second] = loaded
            loading_score[first, second] += 2.0 * stiffened
        for second in range(first + 1):
            total = filled(factor, 0.0)
            for inner in range(n_effects):
                total += half_form[inner] * loadings[second, inner]
            row_form[first, second] = total if first == second else 2.0 * total
    for row in range(n_rows):
        form = filled(factor, 0.0)
        for first in range(n_effects):
            total = filled(factor, 0.0)
            for second in range(first + 1):
                total += row_form[first, second] * regressors[row, second]
            form += total * regressors[row, first]
        row_scores[row] = form * packs(work.stiffness_slope)[row]
    _push_rows(n_rows, work)
    for column in range(n_effects):
        for row in range(n_effects):
            mode_score[column] -= loadings[row, column] * packs(work.pull)[row]

    solve_lower(factor, inverse_diagonal, mode_score, n_effects)
    solve_upper(factor, inverse_diagonal, mode_score, n_effects)
    for first in range(n_effects):
        total = filled(factor, 0.0)
        for second in range(n_effects):
            total += loadings[first, second] * mode_score[second]
            loading_score[first, second] -= packs(work.mode_pull)[first] * mode_score[second]
        effect[first] = total
    for row in range(n_rows):
        row_scores[row] = -packs(work.stiffness)[row] * _residual(
            filled(gap_score, 0.0), regressors, row, effect, n_effects
        )
    _push_rows(n_rows, work)


@subroutine
def _push_rows(n_rows: int, work: Workspace) -> None:
    """Pass gradients in the mode's residuals, held in `hazard`, to the gaps and loadings. Sets `pull` from them."""
    regressors, row_scores, loading_score = packs(work.regressors), packs(work.hazard), packs(work.loading_score)
    for row in range(n_rows):
        packs(work.gap_score)[row] += row_scores[row]
    for first in range(len(work.point)):
        total = filled(regressors, 0.0)
        for row in range(n_rows):
            total += row_scores[row] * regressors[row, first]
        packs(work.pull)[first] = total
        for second in range(len(work.point)):
            loading_score[first, second] -= total * packs(work.mode)[second]


@subroutine
def _scatter(
    panel: Panel,
    members: Integers,
    weights: Floats,
    first: int,
    n_rows: int,
    parameters: Parameters,
    work: Workspace,
    scores: Scores,
    shift: int,
) -> None:
    """Gaps and loadings are both divided by σ, which gives σ's gradient from theirs."""
    n_effects, n_coefficients = len(parameters.loadings), len(parameters.coefficients)
    scaled = packs(work.n_observed)[0]
    for row in range(n_rows):
        scaled += packs(work.gap_score)[row] * packs(work.gap)[row]
    for row in range(n_effects):
        for column in range(n_effects):
            scaled += packs(work.loading_score)[row, column] * parameters.loadings[row, column]
    packs(work.sigma_score)[0] = -scaled
    for lane in range(len(members)):
        unit = first + lane
        scores.log_weight[shift, unit] = work.log_weight[0, lane]
        gradient = scores.gradient[shift, min(unit, scores.gradient.shape[1] - 1)]
        weight = weights[unit] / parameters.sigma
        start = panel.group_starts[members[lane]]
        for place in range(panel.group_starts[members[lane] + 1] - start):
            row = np.uintp(start + place)
            score = work.gap_score[place, lane] * (weight if panel.censoring[row] > 0 else -weight)
            for entry in range(np.uintp(panel.entry_starts[row]), np.uintp(panel.entry_starts[row + np.uintp(1)])):
                gradient[np.uintp(panel.entry_columns[entry])] += score * panel.entry_values[entry]
        gradient[n_coefficients] += weight * work.sigma_score[0, lane]
        for effect in range(n_effects):
            scores.effects[shift, unit, effect] = work.mean_point[effect, lane]
            for column in range(n_effects):
                position = n_coefficients + 1 + effect * n_effects + column
                gradient[position] += weight * work.loading_score[effect, column, lane]
