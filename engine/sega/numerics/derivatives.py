"""Exact Jacobians of small algebraic maps."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sega.core.arrays import Floats
from sega.numerics.matrices import compact

_STEP = 1e-30


def jacobian(function: Callable[[Any], Any], at: Floats, first: int = 0) -> Floats:
    """(*outputs, inputs), by the complex step. `function` must be analytic and keep a leading batch axis.

    The slopes in the inputs before `first` are left at zero, for a caller who knows them.
    """
    moved = function(at + 1j * _STEP * np.eye(len(at) - first, len(at), first)).imag
    slopes = np.zeros((*moved.shape[1:], len(at)))
    slopes[..., first:] = np.moveaxis(moved, 0, -1) / _STEP
    return slopes


def times(rows: Any, matrix: Floats) -> Any:
    """`rows @ matrix`. Under the complex step the real parts are all alike, which saves most of the work."""
    if rows.ndim != 2 or not np.iscomplexobj(rows) or (rows.real != rows.real[0]).any():
        return rows @ matrix
    return rows.real[0] @ matrix + 1j * (compact(np.ascontiguousarray(rows.imag)) @ matrix)
