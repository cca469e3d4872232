"""Proposals from normal stand-ins for the groups' likelihoods, with one group in each lane."""

from sega.core.arrays import Floats, Integers
from sega.models.choice.mixed.kernel.arrays import Proposals
from sega.models.mixing.kernel.adjoint import follow_curvature, follow_mode, push_pull
from sega.models.mixing.kernel.arrays import Mixing
from sega.models.mixing.kernel.mode import factorise_curvature, set_slope
from sega.numerics.cholesky import solve_lower, solve_upper
from sega.numerics.compiler import subroutine
from sega.numerics.packs import packs


@subroutine
def centre_on_sites(
    proposals: Proposals, first: int, count: int, random: Integers, loadings: Floats, mix: Mixing
) -> None:
    """The mode and the curvature that each stand-in gives under the present prior."""
    n_effects, mode, pull = len(loadings), packs(mix.mode), packs(mix.mode_pull)
    for lane in range(count):
        site = proposals.sites[first + lane]
        for effect in range(n_effects):
            total = 0.0
            for place in range(len(proposals.moves)):
                total += site[effect, place] * proposals.moves[place]
            mix.mode_pull[effect, lane] = total
            for other in range(n_effects):
                mix.cross[effect, other, lane] = -site[effect, random[other]]
    factorise_curvature(loadings, mix)
    set_slope(loadings, pull, packs(mix.point), mode)  # `point` stays at zero
    solve_lower(packs(mix.factor), packs(mix.inverse_diagonal), mode, n_effects)
    solve_upper(packs(mix.factor), packs(mix.inverse_diagonal), mode, n_effects)
    for effect in range(n_effects):
        for other in range(n_effects):
            pull[effect] -= packs(mix.product)[effect, other] * mode[other]


@subroutine
def follow_sites(sites: Floats, loadings: Floats, mix: Mixing, gradients: Floats) -> None:
    """Complete the `gradients` of these sites' groups with what flows through their proposals."""
    n_effects, n_parameters = len(loadings), sites.shape[2] - 1
    follow_curvature(mix)
    follow_mode(loadings, mix)
    for effect in range(n_effects):
        packs(mix.pull)[effect] = 0.0
        for other in range(n_effects):
            packs(mix.pull)[effect] -= packs(mix.cross)[effect, other] * packs(mix.effect)[other]
    push_pull(loadings, mix)
    for lane in range(len(sites)):
        for effect in range(n_effects):
            for place in range(n_parameters):
                gradients[lane, place] += sites[lane, effect, place] * mix.effect[effect, lane]
            for other in range(n_effects):
                gradients[lane, n_parameters + effect * n_effects + other] = mix.loading_score[effect, other, lane]
