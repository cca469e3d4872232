"""The arrays that the probit kernel reads, writes and works in."""

from typing import NamedTuple

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.numerics.packs import lanes, scratch

LANES = lanes(np.float32)
FAR = 1e5  # standard deviations: the bound of a rival that was not offered
BATCH = 4  # points in flight at once
# What is wanted beside the log weight: nothing, its gradient in the means or in all, or Σ's score by Plackett's
# identity on the same points, or on ties.
WEIGHT, MEAN_SCORES, ALL_SCORES, BY_CURVATURE, BY_TIES = range(5)


class Cases(NamedTuple):
    utilities: Floats  # float64 (cases, alternatives)
    covariances: Floats  # float64 (1 or cases, alternatives, alternatives), of the utilities against any base
    chosen: Integers  # int64 (cases,)
    rivals: Integers  # int8 (cases, alternatives − 1): in order of integration, then −1 for each one not offered


class Scores(NamedTuple):
    log_weight: Floats  # float64 (shifts, cases)
    utilities: Floats  # float64 (shifts, cases, alternatives), zero on entry
    # float32 (shifts, cases, pairs), zero on entry, or with no pairs to skip it. The gradient in the variance of each
    # pair's utility difference; pair (a, b) with a > b is at a(a − 1)/2 + b.
    pair_variances: Floats


class Workspace(NamedTuple):
    # One pack per rival
    mean: Floats
    inverse_diagonal: Floats
    shift: Floats
    mean_score: Floats
    first_mean: Floats  # before any tie
    log_density: Floats  # of a tie
    tie_slope: Floats
    # One per pair of rivals
    factor: Floats
    factor_score: Floats
    covariance: Floats  # before any tie
    hessian: Floats
    # One per rival and point of the batch
    bound: Floats
    hazard: Floats
    draw: Floats
    draw_slope: Floats
    # One per point of the batch
    weight: Floats
    product: Floats
    position: Floats
    scaled: Floats
    exponent: Floats
    tail: Floats
    sign: Floats
    # Just one
    log_weight: Floats


def workspace(n_rivals: int) -> Workspace:
    groups = ((7, n_rivals), (4, n_rivals, n_rivals), (4, n_rivals, BATCH), (7, BATCH), (1, 1))
    return Workspace(*(array for shape in groups for array in scratch(np.float32, *shape)))
