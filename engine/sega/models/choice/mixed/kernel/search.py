"""Newton's method for one group's mode, with one evaluation for a step's value, its curvature and a line search.

The first lane holds the whole step, the next ones its neighbours on each axis, and the rest ever smaller parts of it.
"""

import math

from sega.models.choice.mixed.kernel.arrays import BLOCK
from sega.models.mixing.kernel.arrays import Mixing
from sega.numerics.cholesky import solve_lower, solve_upper
from sega.numerics.compiler import subroutine
from sega.numerics.packs import Pack, packs

_NEIGHBOUR, _LONGEST_STEP = 0.01, 4.0  # prior standard deviations
_NEAR = 0.3  # in log density: the moments that follow need no better start


@subroutine
def place_trials(mix: Mixing) -> None:
    n_effects = len(mix.point)
    for effect in range(n_effects):
        trusted, step = mix.trusted[effect, 0], mix.step[effect, 0]
        packs(mix.point)[effect] = trusted + step
        mix.point[effect, effect + 1] += _NEIGHBOUR
        for lane in range(n_effects + 1, BLOCK):
            step *= 0.5
            mix.point[effect, lane] = trusted + step


@subroutine
def step_to_mode(density: Pack, mix: Mixing) -> bool:
    """Move `trusted` to the best trial, and choose the next `step`. Returns whether the search is over."""
    n_effects, densities, step = len(mix.point), mix.widening[0], packs(mix.step)
    packs(mix.widening)[0] = density
    best, highest = 0, densities[0] + _NEAR
    for lane in range(n_effects + 1, BLOCK):
        if densities[lane] > highest:
            best, highest = lane, densities[lane]
    for effect in range(n_effects):
        packs(mix.trusted)[effect], step[effect] = mix.point[effect, best], 0.0 if best else mix.slope[effect, 0]
    if best:
        return False
    _factorise_differences(mix)
    solve_lower(packs(mix.factor), packs(mix.inverse_diagonal), step, n_effects)
    solve_upper(packs(mix.factor), packs(mix.inverse_diagonal), step, n_effects)
    decrement, length = 0.0, 0.0
    for effect in range(n_effects):
        decrement += mix.step[effect, 0] * mix.slope[effect, 0]
        length += mix.step[effect, 0] ** 2
    for effect in range(n_effects if length > _LONGEST_STEP**2 else 0):
        step[effect] *= _LONGEST_STEP / math.sqrt(length)
    return decrement < 2 * _NEAR


@subroutine
def _factorise_differences(mix: Mixing) -> None:
    """The curvature is a difference of slopes. Its pivots are at least the prior's, as if it were log-concave."""
    factor, slope = mix.factor, mix.slope
    for row in range(len(slope)):
        for column in range(row + 1):
            falls = slope[row, 0] - slope[row, column + 1] + slope[column, 0] - slope[column, row + 1]
            rest = falls / (2 * _NEIGHBOUR)
            for inner in range(column):
                rest -= factor[row, inner, 0] * factor[column, inner, 0]
            packs(factor)[row, column] = (
                rest / factor[column, column, 0] if column < row else math.sqrt(max(abs(rest), 1))
            )
        packs(mix.inverse_diagonal)[row] = 1 / factor[row, row, 0]
