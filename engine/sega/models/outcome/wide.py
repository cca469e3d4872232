"""An outcome model with many dummies, of which each group touches a few.

Each group numbers its own columns from zero, as slots. The kernel then gives short scores, and a step in one slot moves
a different coefficient in every group, so the Hessian takes a pass for each slot and not for each coefficient.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from sega.ascent.frame import SparseFrame
from sega.core.across import highest, total
from sega.core.arrays import Floats, Integers, read_only
from sega.core.passes import Heartbeat, sum_over
from sega.core.spec import Spec
from sega.models.mixing.groups import chunks_by_size
from sega.models.outcome.design import OutcomeDesign, SparseRows
from sega.models.outcome.integration import integrate
from sega.models.outcome.model import OutcomeModel, OutcomeScorer
from sega.numerics.compiler import kernel
from sega.numerics.matrices import whitener

_FEWEST_COLUMNS, _MOST_SHARE = 100, 0.25  # below and above which dense scores are as quick
_MOST_SLOTS = 10**8  # of all groups together
_STEP = 1e-5  # residual spreads
_WORST_COLLINEARITY = 1e8  # the differences' error of about 1e-10 is multiplied by this, since no column is whitened


def outcome_model(design: OutcomeDesign, spec: Spec) -> OutcomeModel:
    fixed = design.fixed
    if fixed.n_columns >= _FEWEST_COLUMNS:
        slots = np.empty_like(fixed.columns)
        seen = np.full((2, fixed.n_columns), -1)
        width = _number_slots(*map(read_only, (fixed.starts[design.group_starts], fixed.columns)), seen, slots)
        width, n_slots = highest((width, width * design.n_units))
        inflation = np.sum(whitener(design.gram) ** 2, axis=1) * np.diag(design.gram)
        is_sparse = width <= _MOST_SHARE * fixed.n_columns and n_slots <= _MOST_SLOTS
        if is_sparse and inflation.max() < _WORST_COLLINEARITY:
            return WideModel(design, spec, slots)
    return OutcomeModel(design, spec)


class WideModel(OutcomeModel):
    frame: SparseFrame
    by_unit = (*OutcomeModel.by_unit, "slots")

    def __init__(self, design: OutcomeDesign, spec: Spec, slots: Integers) -> None:
        super().__init__(design, spec)
        fixed, count, size = design.fixed, design.fixed.n_columns, len(self.start(None))
        # Columns are scaled to a size of one where they are not zero, so that one step suits every slot.
        sizes = np.sqrt(np.diag(design.gram) * self._n_rows / total(np.bincount(fixed.columns, minlength=count)))
        self.slots = SparseRows(fixed.starts, slots, fixed.values / sizes[fixed.columns], int(slots.max(initial=0)) + 1)
        places = np.zeros((design.n_units, self.slots.n_columns + size - count), np.int32)
        places[np.repeat(np.arange(design.n_units), np.diff(fixed.starts[design.group_starts])), slots] = fixed.columns
        places[:, self.slots.n_columns :] = np.arange(count, size)
        slopes = np.eye(size)
        slopes[:count, :count] = self.spread * sizes[:, None] * self.whitening
        self.frame = SparseFrame(places[self.order], slopes)
        self.chunks = chunks_by_size(np.diff(design.group_starts), places.shape[1], size**2 // 8)[1]
        self.information_passes = 2 * int(highest(places.shape[1]))

    def scorer(self, theta: Floats, anchor: Floats, points: int) -> Any:
        dense, fixed = super().scorer(theta, anchor, points), self.design.fixed
        gaps = np.array(self.design.outcome)
        _subtract_products(*map(read_only, (fixed.starts, fixed.columns, fixed.values)), dense.parameters[0], gaps)
        return _WideScorer(self, dense, replace(self.design, outcome=gaps, fixed=self.slots))

    def held_information(
        self, theta: Floats, anchor: Floats, points: int, keys: Integers, heartbeat: Heartbeat | None
    ) -> Floats:
        centre, count, n_slots = self.scorer(theta, anchor, points), len(self.origin), self.slots.n_columns
        steps = _STEP * np.eye(n_slots + len(theta) - count)

        def moved(step: Floats) -> _WideScorer:
            dense = OutcomeModel.scorer(self, theta + np.pad(step[n_slots:], (count, 0)), anchor, points)
            return _WideScorer(self, dense, centre.design, self.spread * step[:n_slots])

        pairs = [(moved(-step), moved(step)) for step in steps]

        def measure(chunk: slice) -> list[Floats]:
            falls = np.array(
                [np.subtract(*(end.unit_scores(chunk, keys[None, chunk])[1][0] for end in pair)) for pair in pairs]
            )
            falls *= self.weights[chunk, None] / (2 * _STEP)
            falls[:n_slots] /= self.spread
            return [self.frame.square(chunk, falls.swapaxes(0, 1))]

        information = self.frame.in_theta(sum_over(self.chunks, measure, heartbeat)[0])
        return (information + information.T) / 2


class _WideScorer:
    """`design` holds the gaps at the scorer's coefficients, so the kernel's own coefficients are only a `nudge`."""

    def __init__(
        self, model: WideModel, dense: OutcomeScorer, design: OutcomeDesign, nudge: Floats | None = None
    ) -> None:
        count = len(model.origin)
        self.design, self._order, self._dense = design, model.order, dense
        self._nudge = np.zeros(design.fixed.n_columns) if nudge is None else nudge
        self._other_slopes = dense.slopes[count:, count:].copy()

    def unit_scores(self, chunk: slice, keys: Integers) -> tuple[Floats, Floats]:
        dense, n_slots = self._dense, len(self._nudge)
        parameters = dense.parameters._replace(coefficients=self._nudge)
        widenings = None if dense.widenings is None else dense.widenings[chunk]
        found = integrate(self.design, self._order[chunk], parameters, keys, dense.points, None, widenings)
        others = found.gradient[..., n_slots:] @ self._other_slopes
        return found.log_weight, np.concatenate([found.gradient[..., :n_slots], others], axis=2)


@kernel
def _number_slots(starts: Integers, columns: Integers, seen: Integers, slots: Integers) -> int:
    """`seen` is room for the last group that held each column, and its slot there. Returns the most slots used."""
    most = 0
    for group in range(len(starts) - 1):
        used = 0
        for entry in range(starts[group], starts[group + 1]):
            column = columns[entry]
            if seen[0, column] != group:
                seen[0, column], seen[1, column] = group, used
                used += 1
            slots[entry] = seen[1, column]
        most = max(most, used)
    return most


@kernel
def _subtract_products(starts: Integers, columns: Integers, values: Floats, coefficients: Floats, gaps: Floats) -> None:
    for row in range(len(gaps)):
        for entry in range(starts[row], starts[row + 1]):
            gaps[row] -= values[entry] * coefficients[columns[entry]]
