"""The arrays that the mixing layer works in."""

from typing import Any, NamedTuple

import numpy as np

from sega.core.arrays import Floats
from sega.numerics.packs import lanes, scratch

LANES = lanes(np.float64)


class Points(NamedTuple):
    positions: Floats  # (points, effects): a lattice, or standard normal quadrature nodes
    log_weights: Floats  # of quadrature nodes, summing to one; empty for a lattice


class Mixing(NamedTuple):
    # One pack per effect
    mode: Floats
    trusted: Floats
    step: Floats
    point: Floats
    offset: Floats
    effect: Floats
    pull: Floats  # the rows' gradient in the effects
    mode_pull: Floats
    slope: Floats  # the log joint density's gradient in u
    mean_slope: Floats
    shift: Floats
    inverse_diagonal: Floats
    # One pack per pair of effects
    cross: Floats  # minus the rows' Hessian in the effects
    factor: Floats
    product: Floats
    factor_score: Floats
    loading_score: Floats
    # Just one
    widening: Floats


def mixing_room(n_effects: int, dtype: Any = np.float64) -> Mixing:
    groups = ((12, n_effects), (5, n_effects, n_effects), (1, 1))
    return Mixing(*(array for shape in groups for array in scratch(dtype, *shape)))
