"""The part of the gradient that comes from the curvature and the mode moving with θ."""

from sega.core.arrays import Floats
from sega.models.mixing.kernel.arrays import Mixing
from sega.models.mixing.kernel.mode import load
from sega.numerics.cholesky import pull_back, solve_lower, solve_upper
from sega.numerics.compiler import subroutine
from sega.numerics.lanewise import filled
from sega.numerics.packs import packs


@subroutine
def follow_curvature(mix: Mixing) -> None:
    """Turn `factor_score` into the gradient in I + L′ · cross · L, and pass it to the loadings."""
    n_effects, gradient, product = len(mix.point), packs(mix.factor_score), packs(mix.product)
    for effect in range(n_effects):
        gradient[effect, effect] -= packs(mix.inverse_diagonal)[effect]  # from the proposal's scale
    pull_back(packs(mix.factor), packs(mix.inverse_diagonal), gradient, n_effects)
    for first in range(n_effects):
        for second in range(first):
            gradient[first, second] = gradient[second, first] = 0.5 * gradient[first, second]
    for first in range(n_effects):
        for second in range(n_effects):
            total = filled(gradient, 0.0)
            for inner in range(n_effects):
                total += product[first, inner] * gradient[inner, second]
            packs(mix.loading_score)[first, second] += 2.0 * total


@subroutine
def follow_mode(loadings: Floats, mix: Mixing) -> None:
    """By the implicit function theorem. Leaves in `effect` the gradient in the rows' pull at the mode."""
    n_effects, mode_score = len(loadings), packs(mix.mean_slope)
    solve_lower(packs(mix.factor), packs(mix.inverse_diagonal), mode_score, n_effects)
    solve_upper(packs(mix.factor), packs(mix.inverse_diagonal), mode_score, n_effects)
    load(loadings, mode_score, packs(mix.effect))
    for first in range(n_effects):
        for second in range(n_effects):
            packs(mix.loading_score)[first, second] += packs(mix.mode_pull)[first] * mode_score[second]


@subroutine
def push_pull(loadings: Floats, mix: Mixing) -> None:
    """Pass `pull`, a gradient in the effects at the mode, to the loadings and the mode."""
    for first in range(len(loadings)):
        for second in range(len(loadings)):
            packs(mix.loading_score)[first, second] += packs(mix.pull)[first] * packs(mix.mode)[second]
            packs(mix.mean_slope)[second] += loadings[first, second] * packs(mix.pull)[first]
