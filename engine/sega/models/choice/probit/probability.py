"""Choice probabilities and their derivatives, from the GHK kernel."""

import numpy as np

from sega.core.arrays import Flags, Floats, Integers
from sega.core.threads import map_in_order, thread_pool
from sega.models.choice.ghk import kernel
from sega.models.choice.ghk.kernel.arrays import ALL_SCORES, BY_TIES, MEAN_SCORES
from sega.models.choice.ghk.ordering import rival_order
from sega.numerics.generator import derive
from sega.numerics.lattice import lattice

_CHUNK = 1024


def choice_probabilities(
    utilities: Floats,
    sigma: Floats,
    chosen: Integers,
    offered: Flags | None = None,
    points: int = 256,
    streams: Integers | None = None,
) -> tuple[Floats, Floats]:
    """log P (rows,) of each row's `chosen` alternative, and its gradient in the utilities, (rows, alternatives).

    `sigma` is differenced against the first alternative: one matrix, or one per row. `points` is a power of two.
    Rows with the same entry of `streams` (default: all) share their lattice shift and, when their choice and choice
    set agree too, their order of integration. That keeps a curve smooth; give each case its own stream when the
    results are to be averaged, so that the errors cancel.
    """
    utilities = np.ascontiguousarray(utilities, np.float64)
    chosen = np.ascontiguousarray(chosen, np.int64)
    offered = np.ones(utilities.shape, bool) if offered is None else np.ascontiguousarray(offered)
    streams = np.zeros(len(chosen), np.int64) if streams is None else streams
    covariances = against_base(sigma.reshape(-1, *sigma.shape[-2:]))
    representative = _middle_rows(streams, chosen, offered)

    def for_rows(rows: Integers | slice) -> Floats:
        return covariances if len(covariances) == 1 else covariances[rows]

    def evaluate(start: int) -> kernel.Scores:
        rows = slice(start, start + _CHUNK)
        models, position = np.unique(representative[rows], return_inverse=True)
        rivals = rival_order(utilities[models], for_rows(models), chosen[models], offered[models])[position]
        cases = kernel.Cases(utilities[rows], for_rows(rows), chosen[rows], rivals)
        return integrate(cases, derive(0, streams[rows])[None], points)

    log_probability, gradient = np.empty(len(chosen)), np.empty(utilities.shape)
    starts = range(0, len(chosen), _CHUNK)
    with thread_pool():
        for start, scores in zip(starts, map_in_order(evaluate, starts), strict=True):
            log_probability[start : start + _CHUNK] = scores.log_weight[0]
            gradient[start : start + _CHUNK] = scores.utilities[0]
    available = offered[np.arange(len(chosen)), chosen]
    return np.where(available, log_probability, -np.inf), gradient * available[:, None]


def against_base(sigma: Floats) -> Floats:
    """Σ bordered by the base alternative's zeros: (..., alternatives, alternatives)."""
    bordered = np.zeros((*sigma.shape[:-2], sigma.shape[-1] + 1, sigma.shape[-1] + 1), sigma.dtype)
    bordered[..., 1:, 1:] = sigma
    return bordered


def integrate(cases: kernel.Cases, keys: Integers, points: int, wanted: int = MEAN_SCORES) -> kernel.Scores:
    n_alternatives = cases.utilities.shape[1]
    n_pairs = n_alternatives * (n_alternatives - 1) // 2 if wanted >= ALL_SCORES else 0
    scores = kernel.Scores(
        np.empty(keys.shape), np.zeros((*keys.shape, n_alternatives)), np.zeros((*keys.shape, n_pairs), np.float32)
    )
    own, tied = (lattice(count, n_alternatives - 2) for count in share_points(points, cases, wanted))
    kernel.score_cases(cases, keys, own, wanted, tied, kernel.workspace(n_alternatives - 1), scores)
    return scores


def share_points(points: int, cases: kernel.Cases, wanted: int) -> tuple[int, int]:
    """Those for the weight, and for each tie. There is a tie with each rival, and their noise is far the greater."""
    on_each_tie = max(points >> cases.utilities.shape[1].bit_length() - 2, 2) if wanted == BY_TIES else points
    return min(points, 2 * on_each_tie), on_each_tie


def _middle_rows(streams: Integers, chosen: Integers, offered: Flags) -> Integers:
    """For each row, the middle one of the rows with its stream, choice and choice set."""
    choice_sets = (offered * derive(1, np.arange(offered.shape[1]))).sum(axis=1)
    kinds = derive(choice_sets, streams, chosen)
    order = np.argsort(kinds, kind="stable")
    _, first, kind, count = np.unique(kinds[order], return_index=True, return_inverse=True, return_counts=True)
    middle = np.empty(len(order), np.int64)
    middle[order] = order[first + count // 2][kind]
    return middle
