"""Each group's likelihood by importance sampling around its posterior mode, with one group in each lane.

With standardised effects u, a row's standardised residual is v = gap − w′Lu. It adds log φ(v) if it is observed
exactly, log F(v) if it has one bound, and log(F(v) − F(v − width)) if it has two.
"""

from sega.core.arrays import Floats, Integers
from sega.models.mixing.kernel.arrays import LANES, Mixing, Points
from sega.models.outcome.kernel.adjoint import follow_proposal
from sega.models.outcome.kernel.arrays import Panel, Parameters, Scores, Workspace, workspace
from sega.models.outcome.kernel.mode import find_mode
from sega.models.outcome.kernel.rows import gather, scatter
from sega.models.outcome.kernel.sampling import average_over_points, choose_widening
from sega.numerics.compiler import kernel
from sega.numerics.generator import uniform

__all__ = ["Panel", "Parameters", "Points", "Scores", "score_groups", "workspace"]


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
    mix: Mixing,
    scores: Scores,
) -> None:
    """`keys` is uint64 (shifts, groups). Groups of like size should be neighbours, since a pack pads to its longest.

    `widenings` say how much heavier than normal each proposal's tails are. Negative ones are chosen here, and stored.
    """
    for first in range(0, len(groups), LANES):
        members = groups[first : first + LANES]
        n_rows = gather(panel, members, parameters, work)
        find_mode(n_rows, parameters.loadings, work, mix)
        if widenings[first] < 0:
            choose_widening(n_rows, parameters.loadings, work, mix)
            for lane in range(len(members)):
                widenings[first + lane] = mix.widening[0, lane]
        for lane in range(len(members)):
            mix.widening[0, lane] = widenings[first + lane]
        for shift in range(keys.shape[0]):
            for effect in range(len(parameters.loadings)):
                for lane in range(len(members)):
                    mix.shift[effect, lane] = uniform(keys[shift, first + lane], effect)
            average_over_points(n_rows, parameters, points, work, mix, scores.points[first // LANES])
            follow_proposal(n_rows, parameters.loadings, work, mix)
            scatter(panel, members, weights, first, n_rows, parameters, work, mix, scores, shift)
