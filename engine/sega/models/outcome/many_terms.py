"""An outcome model with so many coefficients that a pass over the data for each would be most of the fit."""

import numpy as np

from sega.core.arrays import Floats, Integers, read_only
from sega.core.passes import Heartbeat, sum_over
from sega.core.spec import Spec
from sega.models.mixing.kernel.arrays import mixing_room
from sega.models.outcome import kernel
from sega.models.outcome.design import OutcomeDesign
from sega.models.outcome.integration import workspace_for
from sega.models.outcome.kernel.information import add_information, room
from sega.models.outcome.model import OutcomeModel, OutcomeScorer
from sega.numerics.matrices import compact

_FEWEST_POINTS, _MOST_POINTS = 64, 256  # docs/method.md has the error that is left
_MOST_CELLS, _IN_LONG_GROUPS = 2**19, 16  # rows × points to hold at once: a longer group's posterior is all but normal
_BLOCK_PASSES = 8  # what the coefficients' information costs


class ManyTermsModel(OutcomeModel):
    information_passes: float

    def __init__(self, design: OutcomeDesign, spec: Spec) -> None:
        super().__init__(design, spec)
        self.information_passes = _BLOCK_PASSES + len(self.start(None)) - len(self.origin)

    def held_information(
        self, theta: Floats, anchor: Floats, points: int, keys: Integers, heartbeat: Heartbeat | None
    ) -> Floats:
        """Of the coefficients alone."""
        points, count = int(np.clip(points, _FEWEST_POINTS, _MOST_POINTS)), len(self.origin)
        parameters = OutcomeScorer(self, theta, self.lattice_points(points)).parameters
        panel = kernel.Panel(*map(read_only, self.design.arrays))

        def measure(chunk: slice) -> list[Floats]:
            groups, half = self.order[chunk], np.zeros((count, count))
            work, mix = workspace_for(self.design, groups), mixing_room(self.n_effects)
            nodes = self.lattice_points(min(points, max(_MOST_CELLS >> len(work.gap).bit_length(), _IN_LONG_GROUPS)))
            own = room(len(work.gap), self.n_effects, len(nodes.positions), count)
            add_information(panel, groups, self.weights[chunk], parameters, keys[chunk], nodes, work, mix, own, half)
            return [half]

        share, slopes = _BLOCK_PASSES / self.information_passes, compact(self.whitening)
        [half] = sum_over(self.chunks, measure, heartbeat and (lambda done: heartbeat(done * share)))
        return np.asarray(slopes.T @ (half + half.T) @ slopes) * (self.spread / parameters.sigma) ** 2
