"""Between a group's lane among groups, and the pack of its own points."""

import math

from sega.core.arrays import Floats
from sega.models.choice.mixed.kernel.arrays import BLOCK, Workspace
from sega.models.choice.mixed.kernel.reductions import lane_maximum, lane_sum
from sega.models.mixing.kernel.arrays import Mixing
from sega.numerics.compiler import subroutine
from sega.numerics.normal import exp
from sega.numerics.packs import Pack, packs


@subroutine
def spread(groups: Mixing, lane: int, work: Workspace, mix: Mixing) -> None:
    """Give every point the group's proposal, and clear the sums."""
    for first in range(len(mix.mode)):
        packs(mix.mode)[first], packs(mix.mean_slope)[first] = groups.mode[first, lane], 0.0
        packs(mix.inverse_diagonal)[first] = groups.inverse_diagonal[first, lane]
        for second in range(first + 1):
            packs(mix.factor)[first, second] = groups.factor[first, second, lane]
            packs(mix.factor_score)[first, second] = 0.0
        for second in range(len(mix.mode)):
            packs(mix.loading_score)[first, second] = 0.0
    for place in range(len(work.sums)):
        packs(work.sums)[place] = 0.0


@subroutine
def collect(
    peak: Pack, total: Pack, work: Workspace, mix: Mixing, groups: Mixing, lane: int, gradient: Floats
) -> float:
    """Join the lanes' weighted sums into means. Returns the log of the mean weight."""
    top = lane_maximum(peak)
    share = exp(peak - top)
    mean = lane_sum(share * total) / BLOCK
    share *= 1 / (mean * BLOCK)
    for place in range(len(work.sums)):
        gradient[place] = lane_sum(share * packs(work.sums)[place])
    for first in range(len(mix.mode)):
        mean *= groups.inverse_diagonal[first, lane]
        groups.mean_slope[first, lane] = lane_sum(share * packs(mix.mean_slope)[first])
        for second in range(first + 1):
            groups.factor_score[first, second, lane] = lane_sum(share * packs(mix.factor_score)[first, second])
        for second in range(len(mix.mode)):
            groups.loading_score[first, second, lane] = lane_sum(share * packs(mix.loading_score)[first, second])
    return top + math.log(mean)
