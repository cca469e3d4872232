"""Points around the mode, and weighted means over them."""

from sega.models.mixing.kernel.arrays import Mixing, Points
from sega.numerics.cholesky import solve_lower, solve_upper
from sega.numerics.compiler import inline, subroutine
from sega.numerics.lanewise import filled, where
from sega.numerics.lattice import folded
from sega.numerics.normal import log, quantile
from sega.numerics.packs import Pack, packs


@inline
def widened(shifted: Pack, widening: Pack) -> tuple[Pack, Pack, Pack]:
    """For a shifted lattice coordinate: its normal draw, that draw with heavier tails, and the slope between them."""
    normal = quantile(folded(shifted))
    extra = widening * normal * normal
    return normal, normal * (1.0 + extra), 1.0 + 3.0 * extra


@subroutine
def place_point(points: Points, index: int, mix: Mixing) -> Pack:
    """Set `offset` and `point`. Returns minus the log of the proposal's density, without its scale."""
    n_effects, offset = len(mix.point), packs(mix.offset)
    correction, stretch = filled(offset, 0.0), filled(offset, 1.0)
    for effect in range(n_effects):
        if len(points.log_weights):
            normal = offset[effect] = filled(offset, points.positions[index, effect])
        else:
            shifted = packs(mix.shift)[effect] + points.positions[index, effect]
            normal, offset[effect], slope = widened(shifted, packs(mix.widening)[0])
            stretch *= slope
        correction += 0.5 * normal * normal
    solve_upper(packs(mix.factor), packs(mix.inverse_diagonal), offset, n_effects)
    for effect in range(n_effects):
        packs(mix.point)[effect] = packs(mix.mode)[effect] + offset[effect]
    if len(points.log_weights):
        return correction + points.log_weights[index]
    return correction + log(stretch / len(points.positions))


@subroutine
def add_point(keep: Pack, weight: Pack, mix: Mixing) -> None:
    """Add the latest point's gradients in the mode, the factor and the loadings to `keep` times the sums so far."""
    n_effects, point, slope, mean_slope = len(mix.point), packs(mix.point), packs(mix.slope), packs(mix.mean_slope)
    factor_score, loading_score = packs(mix.factor_score), packs(mix.loading_score)
    for effect in range(n_effects):
        mean_slope[effect] = mean_slope[effect] * keep + weight * slope[effect]
    solve_lower(packs(mix.factor), packs(mix.inverse_diagonal), slope, n_effects)
    for first in range(n_effects):
        weighted_pull, weighted_offset = weight * packs(mix.pull)[first], weight * packs(mix.offset)[first]
        for second in range(n_effects):
            loading_score[first, second] = loading_score[first, second] * keep + weighted_pull * point[second]
        for second in range(first + 1):
            factor_score[first, second] = factor_score[first, second] * keep - weighted_offset * slope[second]


@subroutine
def scale_sums(share: Pack, mix: Mixing) -> None:
    """A share of zero clears them, even of a NaN left by a wild step."""
    for first in range(len(mix.point)):
        packs(mix.mean_slope)[first] = where(share > 0.0, packs(mix.mean_slope)[first] * share, 0.0)
        for matrix in (packs(mix.factor_score), packs(mix.loading_score)):
            for second in range(len(mix.point)):
                matrix[first, second] = where(share > 0.0, matrix[first, second] * share, 0.0)
