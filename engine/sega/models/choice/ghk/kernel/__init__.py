"""The GHK recursion and its derivatives, with one case in each lane.

A case chooses its alternative when every rival's utility difference is negative: μ + Le < 0. The kernel returns the
log of the mean GHK weight over a shifted lattice, and scores for the utilities and for their covariance.
"""

from sega.core.arrays import Floats, Integers
from sega.models.choice.ghk.kernel.arrays import (
    ALL_SCORES,
    BY_TIES,
    LANES,
    WEIGHT,
    Cases,
    Scores,
    Workspace,
    workspace,
)
from sega.models.choice.ghk.kernel.cases import gather, scatter_pairs, scatter_utilities
from sega.models.choice.ghk.kernel.recursion import average_over_points
from sega.models.choice.ghk.kernel.ties import keep_moments, score_by_ties, start_afresh
from sega.numerics.cholesky import factorise, pull_back
from sega.numerics.compiler import kernel
from sega.numerics.generator import uniform
from sega.numerics.packs import packs

__all__ = ["LANES", "Cases", "Scores", "score_cases", "workspace"]


@kernel
def score_cases(
    cases: Cases, keys: Integers, points: Floats, wanted: int, tie_points: Floats, work: Workspace, scores: Scores
) -> None:
    """`keys` is uint64 (shifts, cases): each gives one random shift of `points`, (points, rivals − 1)."""
    n_cases, by_ties = len(cases.chosen), wanted == BY_TIES
    for first in range(0, n_cases, LANES):
        count = min(LANES, n_cases - first)
        size = gather(cases, first, count, work)
        if by_ties:
            keep_moments(size, work)
        else:
            factorise(packs(work.factor), packs(work.inverse_diagonal), size)
        for shift in range(keys.shape[0]):
            if by_ties:
                start_afresh(size, work)
            for rival in range(size - 1):
                for lane in range(count):
                    work.shift[rival, lane] = uniform(keys[shift, first + lane], rival)
            average_over_points(points, size, work, WEIGHT if by_ties else wanted)
            if by_ties:
                score_by_ties(tie_points, size, work)
            scatter_utilities(cases, first, count, size, work, scores, shift)
            if wanted == ALL_SCORES:
                pull_back(packs(work.factor), packs(work.inverse_diagonal), packs(work.factor_score), size)
            if wanted >= ALL_SCORES:
                scatter_pairs(cases, first, count, size, work, scores, shift)
