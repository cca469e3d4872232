"""Calls into the Tobit kernel."""

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.models.outcome import kernel
from sega.models.outcome.design import TobitDesign

_MOST_ROWS, _MOST_SCORES = 65_536, 200_000


def chunks_by_size(design: TobitDesign) -> tuple[Integers, list[slice]]:
    """The groups from longest to shortest, and chunks of that order with similar numbers of rows."""
    sizes = np.diff(design.group_starts)
    order = np.argsort(-sizes, kind="stable")
    most_rows = min(_MOST_ROWS, max(512, len(design.outcome) // 4 + 1))
    most_groups = _MOST_SCORES // (design.fixed.n_columns + 1 + design.random.shape[1] ** 2)
    chunks, start = [], 0
    while start < len(order):
        n_packs = -(-min(most_rows // sizes[order[start]] + 1, most_groups + 1) // kernel.LANES)
        chunks.append(slice(start, min(start + int(n_packs) * kernel.LANES, len(order))))
        start = chunks[-1].stop
    return order, chunks


def integrate(
    design: TobitDesign,
    groups: Integers,
    parameters: kernel.Parameters,
    keys: Integers,
    points: kernel.Points,
    summed_with: Floats | None = None,
    widenings: Floats | None = None,
) -> kernel.Scores:
    """Score `groups`, the longest first. Given weights in `summed_with`, only the weighted total gradient is kept.

    Without `widenings`, the proposals suit these very parameters.
    """
    fixed, n_effects = design.fixed, design.random.shape[1]
    arrays = (
        design.outcome,
        design.censoring,
        fixed.starts,
        fixed.columns,
        fixed.values,
        design.random,
        design.group_starts,
    )
    n_kept = len(groups) if summed_with is None else 1
    scores = kernel.Scores(
        np.empty(keys.shape),
        np.empty((*keys.shape, n_effects)),
        np.zeros((len(keys), n_kept, fixed.n_columns + 1 + n_effects**2)),
    )
    weights = np.ones(len(groups)) if summed_with is None else summed_with
    widenings = np.full(len(groups), -1.0) if widenings is None else widenings
    work = kernel.workspace(int(design.group_starts[groups[0] + 1] - design.group_starts[groups[0]]), n_effects)
    kernel.score_groups(
        kernel.Panel(*map(_read_only, arrays)), groups, weights, widenings, parameters, keys, points, work, scores
    )
    return scores


def _read_only(array: np.ndarray) -> np.ndarray:
    """Numba compiles anew for each mix of writable and read-only arrays, and frames hand out both."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view
