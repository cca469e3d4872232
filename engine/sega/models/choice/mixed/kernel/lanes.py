"""Between a group's lane among groups, and the pack of its own points."""

import math

from sega.core.arrays import Floats
from sega.models.choice.mixed.kernel.arrays import BLOCK, Workspace
from sega.models.mixing.kernel.arrays import Mixing
from sega.numerics.compiler import subroutine
from sega.numerics.normal import exp
from sega.numerics.packs import Pack, packs
from sega.numerics.reductions import lane_maximum, lane_sum


@subroutine
def spread(groups: Mixing, lane: int, spreads: Floats, work: Workspace, mix: Mixing) -> None:
    """Give every point the group's proposal, and clear the sums."""
    for first in range(len(mix.mode)):
        packs(mix.mode)[first], packs(mix.mean_slope)[first] = groups.mode[first, lane], 0.0
        for second in range(first + 1):
            entry = 0.0 if len(spreads) else groups.factor[first, second, lane]
            for inner in range(second, min(first + 1, len(spreads))):
                entry += groups.factor[first, inner, lane] * spreads[inner, second]
            packs(mix.factor)[first, second], packs(mix.factor_score)[first, second] = entry, 0.0
        packs(mix.inverse_diagonal)[first] = 1 / entry
        for second in range(len(mix.mode)):
            packs(mix.loading_score)[first, second] = 0.0
    for place in range(len(work.sums)):
        packs(work.sums)[place] = 0.0


@subroutine
def collect(
    peak: Pack, total: Pack, work: Workspace, mix: Mixing, groups: Mixing, lane: int, spreads: Floats, gradient: Floats
) -> float:
    """Join the lanes' weighted sums into means. Returns the log of the mean weight."""
    top = lane_maximum(peak)
    share = exp(peak - top)
    mean = lane_sum(share * total) / BLOCK
    share *= 1 / (mean * BLOCK)
    for place in range(len(work.sums)):
        gradient[place] = lane_sum(share * packs(work.sums)[place])
    for first in range(len(mix.mode)):
        mean *= mix.inverse_diagonal[first, 0]
        groups.mean_slope[first, lane] = lane_sum(share * packs(mix.mean_slope)[first])
        for second in range(first + 1):
            groups.factor_score[first, second, lane] = lane_sum(share * packs(mix.factor_score)[first, second])
        for second in range(min(first, len(spreads) - 1), -1, -1):
            entry = 0.0
            for inner in range(second + 1):
                entry += groups.factor_score[first, inner, lane] * spreads[second, inner]
            groups.factor_score[first, second, lane] = entry
        for second in range(len(mix.mode)):
            groups.loading_score[first, second, lane] = lane_sum(share * packs(mix.loading_score)[first, second])
    return top + math.log(mean)
