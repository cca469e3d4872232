"""Each group's likelihood by importance sampling over its tastes.

Proposals are placed and followed with one group in each lane, as for the outcome models. A group's choices are then
evaluated with one point in each lane, so ragged choice sets and panels need no padding, and a hard group may take more
points than its neighbours.
"""

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.models.choice.ghk.kernel.arrays import Workspace as Recursion
from sega.models.choice.mixed.kernel.arrays import Errors, Panel, Parameters, Proposals, Scores, Workspace
from sega.models.choice.mixed.kernel.lanes import collect, spread
from sega.models.choice.mixed.kernel.search import place_trials, step_to_mode
from sega.models.choice.mixed.kernel.sites import centre_on_sites, follow_sites
from sega.models.choice.mixed.kernel.tastes import evaluate
from sega.models.mixing.kernel.arrays import LANES, Mixing, Points
from sega.models.mixing.kernel.points import add_point, place_point
from sega.numerics.compiler import kernel
from sega.numerics.generator import scramble, uniform
from sega.numerics.lanewise import filled
from sega.numerics.normal import add_log_weight
from sega.numerics.packs import packs

_MOST_NEWTON_STEPS = 30


@kernel
def score_groups(
    panel: Panel, groups: Integers, parameters: Parameters, errors: Errors, work: Workspace, recursion: Recursion,
    mix: Mixing, lanes: Mixing, loadings: Floats, proposals: Proposals, keys: Integers, scores: Scores,
) -> None:  # fmt: skip
    """`keys` is uint64 (shifts, groups). `mix` is float32, for points; `lanes` and `loadings` are float64."""
    n_effects, n_parameters = len(loadings), len(work.sums)
    gradient, sums, kept = packs(work.gradient), packs(work.sums), packs(scores.points)
    for first in range(0, len(groups), LANES):
        count = min(LANES, len(groups) - first)
        centre_on_sites(proposals, first, count, parameters.random, loadings, lanes)
        for shift in range(len(keys)):
            for unit in range(first, first + count):
                key, doublings, spreads = keys[shift, unit], proposals.doublings[unit], proposals.spreads[unit]
                points = Points(proposals.blocks[1 << doublings : 2 << doublings], proposals.moves[:0])
                spread(lanes, unit - first, spreads, work, mix)
                packs(mix.widening)[0] = proposals.widening
                for effect in range(n_effects):
                    packs(mix.shift)[effect] = packs(proposals.lanes)[doublings, effect] + uniform(key, effect)
                peak, total = filled(sums, -1e37), filled(sums, 0.0)
                for block in range(len(points.positions)):
                    log_weight, own = place_point(points, block, mix), scramble(key, np.uint64(n_effects + block))
                    log_weight += evaluate(panel, groups[unit], parameters, errors, own, work, recursion, mix)
                    peak, keep, weight = add_log_weight(peak, log_weight)
                    total = total * keep + weight
                    add_point(keep, weight, mix)
                    for place in range(n_parameters):
                        sums[place] = sums[place] * keep + weight * gradient[place]
                    if scores.points.shape[2]:
                        for place in range(n_parameters):
                            kept[unit, place, block] = gradient[place]
                        for effect in range(n_effects):
                            kept[unit, n_parameters + effect, block] = packs(mix.point)[effect]
                        kept[unit, n_parameters + n_effects, block] = log_weight
                found = scores.gradient[shift, unit]
                scores.log_weight[shift, unit] = collect(peak, total, work, mix, lanes, unit - first, spreads, found)
            follow_sites(proposals.sites[first : first + count], loadings, lanes, scores.gradient[shift, first:])


@kernel
def find_modes(
    panel: Panel, groups: Integers, parameters: Parameters, errors: Errors, work: Workspace, recursion: Recursion,
    mix: Mixing, modes: Floats, factors: Floats,
) -> None:  # fmt: skip
    """Roughly, each group's mode in standardised effects, and the Cholesky factor of the curvature there."""
    n_effects = len(parameters.loadings)
    for unit in range(len(groups)):
        for effect in range(n_effects):
            packs(mix.trusted)[effect] = packs(mix.step)[effect] = 0.0
        for _ in range(_MOST_NEWTON_STEPS):
            place_trials(mix)
            density = evaluate(panel, groups[unit], parameters, errors, np.uint64(groups[unit]), work, recursion, mix)
            if step_to_mode(density, mix):
                break
        for effect in range(n_effects):
            modes[unit, effect] = mix.trusted[effect, 0]
            for other in range(effect + 1):
                factors[unit, effect, other] = mix.factor[effect, other, 0]
