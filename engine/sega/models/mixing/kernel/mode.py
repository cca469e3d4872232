"""The prior's part of the log joint density, and Newton's method for its mode."""

from sega.core.arrays import Floats
from sega.models.mixing.kernel.arrays import Mixing
from sega.numerics.cholesky import factorise, solve_lower, solve_upper
from sega.numerics.compiler import inline, subroutine
from sega.numerics.lanewise import absolute, any_lane, filled, where
from sega.numerics.packs import Pack, PackView, packs


@inline
def load(loadings: Floats, point: PackView, effect: PackView) -> Pack:
    """effect ← L · point. Returns the point's log prior density, up to a constant."""
    density = filled(point, 0.0)
    for row in range(len(loadings)):
        total = filled(point, 0.0)
        for column in range(len(loadings)):
            total += loadings[row, column] * point[column]
        effect[row] = total
        density -= 0.5 * point[row] * point[row]
    return density


@inline
def set_slope(loadings: Floats, pull: PackView, point: PackView, slope: PackView) -> None:
    for column in range(len(loadings)):
        total = -point[column]
        for row in range(len(loadings)):
            total += loadings[row, column] * pull[row]
        slope[column] = total


@subroutine
def factorise_curvature(loadings: Floats, mix: Mixing) -> None:
    """`product` = cross · L, and `factor` from I + L′ · product."""
    n_effects, cross, product, factor = len(loadings), packs(mix.cross), packs(mix.product), packs(mix.factor)
    for first in range(n_effects):
        for second in range(n_effects):
            total = filled(cross, 0.0)
            for inner in range(n_effects):
                total += cross[first, inner] * loadings[inner, second]
            product[first, second] = total
    for first in range(n_effects):
        for second in range(first + 1):
            total = filled(cross, first == second)
            for inner in range(n_effects):
                total += loadings[inner, first] * product[inner, second]
            factor[first, second] = total
    factorise(factor, packs(mix.inverse_diagonal), n_effects)


@subroutine
def newton_step(density: Pack, best: Pack, mix: Mixing) -> tuple[Pack, bool]:
    """Move `point` on, halving any lane's step that failed. Returns the best density, and whether all have arrived."""
    n_effects = len(mix.point)
    point, trusted, step, slope = packs(mix.point), packs(mix.trusted), packs(mix.step), packs(mix.slope)
    solve_lower(packs(mix.factor), packs(mix.inverse_diagonal), slope, n_effects)
    decrement = filled(point, 0.0)
    for effect in range(n_effects):
        decrement += slope[effect] * slope[effect]
        packs(mix.mode)[effect], packs(mix.mode_pull)[effect] = point[effect], packs(mix.pull)[effect]
    solve_upper(packs(mix.factor), packs(mix.inverse_diagonal), slope, n_effects)
    better = density > best - 1e-12 * absolute(best) - 1e-12
    for effect in range(n_effects):
        trusted[effect] = where(better, point[effect], trusted[effect])
        step[effect] = where(better, slope[effect], 0.5 * step[effect])
        point[effect] = trusted[effect] + step[effect]
    return where(better, density, best), not any_lane(decrement > 1e-12)
