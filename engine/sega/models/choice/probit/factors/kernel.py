"""Choice probabilities under errors that are independent given a few factors, with one case in each lane.

Given x, the factors and then the chosen alternative's own error, rival j loses with probability Φ(z_j), where
z_j = (gap_j + own′x − loadings_j′x) / spread_j. So a probability is an integral over x alone, at a cost that is linear
in the alternatives. Points lie around the mode of x, with logistic tails: the weight then falls smoothly to zero at the
faces of the unit cube, where a lattice needs no folding.
"""

import math
from typing import NamedTuple

import numpy as np

from sega.core.arrays import Flags, Floats, Integers
from sega.numerics.cholesky import factorise, solve_lower, solve_upper
from sega.numerics.compiler import inline, kernel, subroutine
from sega.numerics.generator import uniform
from sega.numerics.lanewise import absolute, any_lane, filled, floor, maximum, minimum, sqrt, where
from sega.numerics.normal import cdf_parts, exp, log
from sega.numerics.packs import Pack, PackView, lanes, packs, scratch

LANES = lanes(np.float32)
_BATCH = 4  # points in flight at once
FAR = 300.0  # standard deviations; at this bound, twelve factors of Φ cannot underflow
EDGE = 2.0**-20
_NO_SCORE = 1e-15  # subnormal products are slow
_MOST_NEWTON_STEPS, _NEAR_ENOUGH = 12, 0.03  # the latter in squared standard deviations


class Cases(NamedTuple):
    utilities: Floats  # float64 (cases, alternatives)
    offered: Flags
    chosen: Integers
    errors: Floats  # float32 (factors + 1, alternatives): the loadings, then each alternative's own spread


class Chain(NamedTuple):
    """The few errors that each parameter moves: (parameters, terms)."""

    entries: Integers
    alternatives: Integers
    slopes: Floats


class Workspace(NamedTuple):
    gap: Floats  # per alternative
    scores: Floats  # for as many parameters at a time
    hazard: Floats  # per alternative and point of the batch
    moments: Floats  # per alternative and entry of (x, 1): the weighted sum of the hazard times that entry
    point: Floats  # per point of the batch and entry of (x, 1)
    level: Floats  # per point of the batch, as are the next two
    weight: Floats
    product: Floats
    own: Floats  # per entry of x, as are the next four
    mode: Floats
    shift: Floats
    slope: Floats
    inverse_diagonal: Floats
    factor: Floats  # per pair of entries: a root of the curvature at the mode


def workspace(size: int, count: int) -> Workspace:
    """For `size` entries of x and `count` alternatives."""
    groups = ((2, count), (1, count, _BATCH), (1, count, size + 1), (1, _BATCH, size + 1), (3, _BATCH), (5, size))
    return Workspace(*(array for shape in (*groups, (1, size, size)) for array in scratch(np.float32, *shape)))


@kernel
def find_modes(cases: Cases, work: Workspace, proposals: Floats) -> None:
    """`proposals` is (packs of cases, entries + 1, entries, lanes): a root of the curvature, then the mode.

    Newton's method has no safeguard, since a poor proposal only adds noise.
    """
    size, errors = len(cases.errors), cases.errors
    point, slope, factor, along = packs(work.point[0]), packs(work.slope), packs(work.factor), packs(work.shift)
    for block in range(len(proposals)):
        _gather(cases, block * LANES, work)
        for entry in range(size):
            point[entry] = 0.0
        for _ in range(_MOST_NEWTON_STEPS):
            level = filled(point, 0.0)
            for row in range(size):
                level += packs(work.own)[row] * point[row]
                slope[row] = -point[row]
                for column in range(row + 1):
                    factor[row, column] = row == column
            for rival in range(errors.shape[1]):
                margin = _margin(packs(work.gap)[rival] + level, point, errors, rival)
                hazard = cdf_parts(margin)[3]
                stiffness = minimum(maximum(hazard * (hazard + margin), 0.0), 1.0)
                for row in range(size):
                    along[row] = (packs(work.own)[row] - errors[row, rival] * (row < size - 1)) * (
                        1 / errors[-1, rival]
                    )
                    slope[row] += hazard * along[row]
                    for column in range(row + 1):
                        factor[row, column] += stiffness * along[row] * along[column]
            factorise(factor, packs(work.inverse_diagonal), size)
            solve_lower(factor, packs(work.inverse_diagonal), slope, size)
            decrement = filled(point, 0.0)
            for row in range(size):
                decrement += slope[row] * slope[row]
            solve_upper(factor, packs(work.inverse_diagonal), slope, size)
            for row in range(size):
                point[row] += slope[row]
            if not any_lane(decrement > _NEAR_ENOUGH):
                break
        for row in range(size):
            packs(proposals)[block, size, row] = point[row]
            for column in range(row + 1):
                packs(proposals)[block, row, column] = factor[row, column]


@kernel
def score_cases(
    cases: Cases, proposals: Floats, keys: Integers, points: Floats, reach: float, chain: Chain, work: Workspace,
    log_weight: Floats, by_utility: Floats, by_parameter: Floats,
) -> None:  # fmt: skip
    """The last three begin with (shifts, cases): the gradients are in the utilities and the errors' parameters."""
    size = len(cases.errors)
    for block in range(len(proposals)):
        first = block * LANES
        count = _gather(cases, first, work)
        volume = filled(packs(proposals), (reach / math.sqrt(2 * math.pi)) ** size / len(points))
        for row in range(size):
            packs(work.mode)[row] = packs(proposals)[block, size, row]
            packs(work.inverse_diagonal)[row] = 1.0 / packs(proposals)[block, row, row]
            volume *= packs(work.inverse_diagonal)[row]
        for shift in range(len(keys)):
            for entry in range(size):
                for lane in range(count):
                    work.shift[entry, lane] = uniform(keys[shift, first + lane], entry)
            peak, total = _average(cases.errors, packs(proposals[block]), points, reach, work)
            packs(work.weight)[0] = peak + log(total * volume)
            _to_gradient(cases.errors, 1.0 / total, work)
            for lane in range(count):
                log_weight[shift, first + lane] = work.weight[0, lane]
            outputs = by_utility[shift, first:], by_parameter[shift, first:]
            _scatter(cases.chosen[first : first + count], chain, work, *outputs)


@subroutine
def _scatter(chosen: Integers, chain: Chain, work: Workspace, by_utility: Floats, by_parameter: Floats) -> None:
    """The outputs begin at the pack's first case."""
    n_alternatives, n_entries, _ = work.moments.shape
    for lane in range(len(chosen)):
        for entry in range(n_entries):
            work.moments[chosen[lane], entry, lane] = work.point[0, entry, lane]
        for rival in range(n_alternatives):
            by_utility[lane, rival] = work.moments[rival, n_entries - 1, lane]
    for first in range(0, len(chain.slopes), len(work.scores)):
        some = range(min(len(work.scores), len(chain.slopes) - first))
        for at in some:
            total = filled(packs(work.moments), 0.0)
            for term in range(chain.slopes.shape[1]):
                moment = packs(work.moments)[chain.alternatives[first + at, term], chain.entries[first + at, term]]
                total += chain.slopes[first + at, term] * moment
            packs(work.scores)[at] = where(absolute(total) > _NO_SCORE, total, 0.0)
        for lane in range(len(chosen)):
            for at in some:
                by_parameter[lane, first + at] = work.scores[at, lane]


@subroutine
def _gather(cases: Cases, first: int, work: Workspace) -> int:
    count = min(LANES, len(cases.chosen) - first)
    for lane in range(LANES):
        case = first + min(lane, count - 1)
        chosen, utilities, offered = cases.chosen[case], cases.utilities[case], cases.offered[case]
        for rival in range(len(utilities)):
            work.gap[rival, lane] = utilities[chosen] - utilities[rival] if offered[rival] else 1e6
        work.gap[chosen, lane] = 1e6
        for entry in range(len(cases.errors)):
            work.own[entry, lane] = cases.errors[entry, chosen]
    return count


@inline
def _margin(lead: Pack, point: PackView, errors: Floats, rival: int) -> Pack:
    for factor in range(len(errors) - 1):
        lead -= errors[factor, rival] * point[factor]
    return minimum(maximum(lead * (1 / errors[-1, rival]), -FAR), FAR)


@subroutine
def _place(root: PackView, position: Floats, reach: float, index: int, work: Workspace) -> None:
    """Set a point of the batch, its `level`, and its `weight` so far: the log of the prior over the proposal."""
    size, point = len(position), packs(work.point[index])
    density = filled(point, 1.0)
    for entry in range(size):
        shifted = packs(work.shift)[entry] + position[entry]
        share = minimum(maximum(shifted - floor(shifted), EDGE), 1.0 - EDGE)
        point[entry] = reach * log(share / (1.0 - share))
        density *= sqrt(share * (1.0 - share))
    solve_upper(root, packs(work.inverse_diagonal), point, size)
    level, log_weight = filled(point, 0.0), -2.0 * log(density)
    for entry in range(size):
        point[entry] += packs(work.mode)[entry]
        level += packs(work.own)[entry] * point[entry]
        log_weight -= 0.5 * point[entry] * point[entry]
    point[size] = packs(work.product)[index] = 1.0
    packs(work.level)[index], packs(work.weight)[index] = level, log_weight


@subroutine
def _average(errors: Floats, root: PackView, points: Floats, reach: float, work: Workspace) -> tuple[Pack, Pack]:
    """Fill `moments`. Returns the largest log weight, and the sum of the weights relative to it."""
    size, n_alternatives = errors.shape
    gaps, hazards, moments, point = packs(work.gap), packs(work.hazard), packs(work.moments), packs(work.point)
    levels, weights, products = packs(work.level), packs(work.weight), packs(work.product)
    for rival in range(n_alternatives):
        for entry in range(size + 1):
            moments[rival, entry] = 0.0
    peak, total = filled(gaps, -1e30), filled(gaps, 0.0)
    for first in range(0, len(points), _BATCH):
        for index in range(_BATCH):
            _place(root, points[first + index], reach, index, work)
        for rival in range(n_alternatives):
            for index in range(_BATCH):
                margin = _margin(gaps[rival] + levels[index], packs(work.point[index]), errors, rival)
                scaled, exponent, _, hazards[rival, index] = cdf_parts(margin)
                weights[index] += exponent
                products[index] *= scaled
            if rival % 12 == 11 or rival == n_alternatives - 1:
                for index in range(_BATCH):
                    weights[index] += log(products[index])
                    products[index] = 1.0
        earlier_peak = peak
        for index in range(_BATCH):
            peak = maximum(peak, weights[index])
        keep = exp(earlier_peak - peak)
        total *= keep
        for index in range(_BATCH):
            weight = exp(weights[index] - peak)
            total += weight
            for entry in range(size + 1):
                point[index, entry] *= weight
        for rival in range(n_alternatives):
            for entry in range(size + 1):
                moment = moments[rival, entry] * keep
                for index in range(_BATCH):
                    moment += hazards[rival, index] * point[index, entry]
                moments[rival, entry] = moment
    return peak, total


@subroutine
def _to_gradient(errors: Floats, share: Pack, work: Workspace) -> None:
    """Turn `moments` into each rival's gradient, and leave the chosen alternative's in the first point."""
    size, n_alternatives = errors.shape
    moments, chosen = packs(work.moments), packs(work.point[0])
    for entry in range(size + 1):
        chosen[entry] = 0.0
    for rival in range(n_alternatives):
        inverse_spread = 1 / errors[-1, rival]
        for entry in range(size + 1):
            moments[rival, entry] *= -inverse_spread * share
            chosen[entry] -= moments[rival, entry]
        by_spread = packs(work.gap)[rival] * moments[rival, size]
        for entry in range(size):
            by_spread += (packs(work.own)[entry] - errors[entry, rival] * (entry < size - 1)) * moments[rival, entry]
        moments[rival, size - 1] = by_spread * inverse_spread
