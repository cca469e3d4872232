"""The arrays that the outcome models' kernel reads, writes and works in."""

from typing import NamedTuple

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.numerics.packs import scratch


class Panel(NamedTuple):
    """The arrays of an `OutcomeDesign`."""

    outcome: Floats
    censoring: Integers
    widths: Floats
    cut_codes: Integers
    entry_starts: Integers
    entry_columns: Integers
    entry_values: Floats
    random: Floats
    group_starts: Integers


class Parameters(NamedTuple):
    coefficients: Floats
    sigma: float
    loadings: Floats  # (effects, effects): L / σ, with LL′ = Ω
    cuts: Floats


class Scores(NamedTuple):
    log_weight: Floats  # (shifts, groups)
    points: Floats  # (packs of groups, points or none, effects + 1, lanes): u, then its log weight up to a constant
    # (shifts, groups, coefficients + 1 + effects² + cuts), zero on entry: the gradient in β, σ, L and the cuts,
    # times the group's weight. With one group's room, every group is added into it.
    gradient: Floats


class Workspace(NamedTuple):
    logistic: bool
    # One pack per row
    gap: Floats
    censored: Floats
    stiffness: Floats  # minus the second derivative in v, at the mode
    stiffness_slope: Floats
    hazard: Floats  # the first derivative in v, at the latest point
    gap_score: Floats
    regressors: Floats  # (rows, effects), signed so that v is always an upper bound
    # One pack per row, or none if no row has two bounds
    width: Floats
    width_hazard: Floats  # the first derivative in the width, at the latest point
    hazard_by_width: Floats  # at the mode
    stiffness_by_width: Floats
    width_score: Floats
    share: Floats  # of logistic errors: see `errors.logistic_terms`
    share_slope: Floats
    # One pack each
    n_observed: Floats
    log_weight: Floats
    sigma_score: Floats


def workspace(n_rows: int, n_effects: int, logistic: bool = False, has_widths: bool = False) -> Workspace:
    groups = ((6, n_rows), (1, n_rows, n_effects), (7, n_rows * has_widths), (3, 1))
    return Workspace(logistic, *(array for shape in groups for array in scratch(np.float64, *shape)))
