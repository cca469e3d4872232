"""The arrays that the Tobit kernel reads, writes and works in."""

from typing import NamedTuple

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.numerics.packs import scratch


class Panel(NamedTuple):
    """The arrays of a `TobitDesign`."""

    outcome: Floats
    censoring: Integers
    entry_starts: Integers
    entry_columns: Integers
    entry_values: Floats
    random: Floats
    group_starts: Integers


class Parameters(NamedTuple):
    coefficients: Floats
    sigma: float
    loadings: Floats  # (effects, effects): L / σ, with LL′ = Ω


class Scores(NamedTuple):
    log_weight: Floats  # (shifts, groups)
    points: Floats  # (packs of groups, points or none, effects + 1, lanes): u, then its log weight up to a constant
    # (shifts, groups, coefficients + 1 + effects²), zero on entry: the gradient in β, σ and L, times the group's
    # weight. With one group's room, every group is added into it.
    gradient: Floats


class Workspace(NamedTuple):
    # One pack per row
    gap: Floats
    censored: Floats
    stiffness: Floats  # minus the second derivative in v, at the mode
    stiffness_slope: Floats
    hazard: Floats  # the first derivative in v, at the latest point
    gap_score: Floats
    regressors: Floats  # (rows, effects), signed so that censoring is always from below
    # One pack each
    n_observed: Floats
    log_weight: Floats
    sigma_score: Floats


def workspace(n_rows: int, n_effects: int) -> Workspace:
    groups = ((6, n_rows), (1, n_rows, n_effects), (3, 1))
    return Workspace(*(array for shape in groups for array in scratch(np.float64, *shape)))
