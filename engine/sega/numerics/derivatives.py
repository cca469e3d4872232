"""Exact Jacobians of small algebraic maps."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sega.core.arrays import Floats
from sega.numerics.matrices import compact

_STEP = 1e-30


def jacobian(function: Callable[[Any], Any], at: Floats) -> Floats:
    """(*outputs, inputs), by the complex step. `function` must be analytic and keep a leading batch axis."""
    return np.ascontiguousarray(np.moveaxis(function(at + 1j * _STEP * np.eye(len(at))).imag, 0, -1) / _STEP)


def times(rows: Any, matrix: Floats) -> Any:
    """`rows @ matrix`. Under the complex step the real parts are all alike, which saves most of the work."""
    if rows.ndim != 2 or not np.iscomplexobj(rows) or (rows.real != rows.real[0]).any():
        return rows @ matrix
    return rows.real[0] @ matrix + 1j * (compact(np.ascontiguousarray(rows.imag)) @ matrix)
