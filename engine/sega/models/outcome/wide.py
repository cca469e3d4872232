"""An outcome model with many dummies, of which each group touches a few.

Each group numbers its own columns from zero, as slots. The kernel then gives short scores.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from sega.ascent.frame import SparseFrame
from sega.core.across import highest, total
from sega.core.arrays import Floats, Integers, read_only
from sega.core.spec import Spec
from sega.models.mixing.groups import chunks_by_size
from sega.models.outcome.design import OutcomeDesign, SparseRows
from sega.models.outcome.integration import integrate
from sega.models.outcome.many_terms import ManyTermsModel
from sega.models.outcome.model import OutcomeModel, OutcomeScorer
from sega.numerics.compiler import kernel

_FEWEST_COLUMNS, _MOST_SHARE = 100, 0.25  # below and above which dense scores are as quick
_MOST_SLOTS = 10**8  # of all groups together
_FEWEST_TERMS, _FEWEST_CELLS = 16, 10**7  # columns, and rows times columns, from which a pass for each is too dear
_WORST_COLLINEARITY = 1e8  # rounding is multiplied by this, since these models sum columns that are not whitened


def outcome_model(design: OutcomeDesign, spec: Spec) -> OutcomeModel:
    fixed, inflation = design.fixed, np.sum(design.whitening**2, axis=1) * np.diag(design.gram)
    if fixed.n_columns < _FEWEST_TERMS or inflation.max() > _WORST_COLLINEARITY:
        return OutcomeModel(design, spec)
    if fixed.n_columns >= _FEWEST_COLUMNS:
        slots = np.empty_like(fixed.columns)
        seen = np.full((2, fixed.n_columns), -1)
        width = _number_slots(*map(read_only, (fixed.starts[design.group_starts], fixed.columns)), seen, slots)
        width, n_slots = highest((width, width * design.n_units))
        if width <= _MOST_SHARE * fixed.n_columns and n_slots <= _MOST_SLOTS:
            return WideModel(design, spec, slots)
    is_large = total(len(design.outcome)) * fixed.n_columns >= _FEWEST_CELLS
    return (ManyTermsModel if is_large else OutcomeModel)(design, spec)


class WideModel(ManyTermsModel):
    frame: SparseFrame
    by_unit = (*OutcomeModel.by_unit, "slots")

    def __init__(self, design: OutcomeDesign, spec: Spec, slots: Integers) -> None:
        super().__init__(design, spec)
        fixed, count, size = design.fixed, design.fixed.n_columns, len(self.start(None))
        self.slots = SparseRows(fixed.starts, slots, fixed.values, int(slots.max(initial=0)) + 1)
        places = np.zeros((design.n_units, self.slots.n_columns + size - count), np.int32)
        places[np.repeat(np.arange(design.n_units), np.diff(fixed.starts[design.group_starts])), slots] = fixed.columns
        places[:, self.slots.n_columns :] = np.arange(count, size)
        slopes = np.eye(size)
        slopes[:count, :count] = self.spread * self.whitening
        self.frame = SparseFrame(places[self.order], slopes)
        self.chunks = chunks_by_size(np.diff(design.group_starts), places.shape[1], size**2 // 8)[1]

    def scorer(self, theta: Floats, anchor: Floats, points: int) -> Any:
        dense, fixed = super().scorer(theta, anchor, points), self.design.fixed
        gaps = np.array(self.design.outcome)
        _subtract_products(*map(read_only, (fixed.starts, fixed.columns, fixed.values)), dense.parameters[0], gaps)
        return _WideScorer(self, dense, replace(self.design, outcome=gaps, fixed=self.slots))


class _WideScorer:
    """`design` holds the gaps at the scorer's coefficients, so the kernel's own coefficients are zero."""

    def __init__(self, model: WideModel, dense: OutcomeScorer, design: OutcomeDesign) -> None:
        count = len(model.origin)
        self.design, self._model, self._dense = design, model, dense
        self._other_slopes = dense.slopes[count:, count:].copy()

    def unit_scores(self, chunk: slice, keys: Integers) -> tuple[Floats, Floats]:
        dense, n_slots = self._dense, self.design.fixed.n_columns
        parameters = dense.parameters._replace(coefficients=np.zeros(n_slots))
        widenings = None if dense.widenings is None else dense.widenings[chunk]
        found = integrate(self.design, self._model.order[chunk], parameters, keys, dense.points, None, widenings)
        others = found.gradient[..., n_slots:] @ self._other_slopes
        return found.log_weight, np.concatenate([found.gradient[..., :n_slots], others], axis=2)

    def total_score(self, chunk: slice, keys: Integers) -> Floats:
        frame, (_, (scores,)) = self._model.frame, self.unit_scores(chunk, keys)
        return np.asarray(frame.in_theta(frame.total(chunk, self._model.weights[chunk], scores)))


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
