"""The arrays that the Tobit kernel reads, writes and works in."""

from typing import NamedTuple

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.numerics.packs import lanes, scratch

LANES = lanes(np.float64)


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


class Points(NamedTuple):
    positions: Floats  # (points, effects): a lattice, or standard normal quadrature nodes
    log_weights: Floats  # of quadrature nodes, summing to one; empty for a lattice


class Scores(NamedTuple):
    log_weight: Floats  # (shifts, groups)
    effects: Floats  # (shifts, groups, effects): the weighted mean of u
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
    # One pack per effect
    mode: Floats
    trusted: Floats
    step: Floats
    point: Floats
    offset: Floats
    effect: Floats
    pull: Floats
    mode_pull: Floats
    slope: Floats
    mean_slope: Floats
    mean_point: Floats
    shift: Floats
    inverse_diagonal: Floats
    # One pack per pair of effects
    cross: Floats
    factor: Floats
    product: Floats
    factor_score: Floats
    loading_score: Floats
    # One pack each
    n_observed: Floats
    widening: Floats
    log_weight: Floats
    sigma_score: Floats


def workspace(n_rows: int, n_effects: int) -> Workspace:
    groups = ((6, n_rows), (1, n_rows, n_effects), (13, n_effects), (5, n_effects, n_effects), (4, 1))
    return Workspace(*(array for shape in groups for array in scratch(np.float64, *shape)))
