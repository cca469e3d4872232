"""Array type names used in annotations."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]


def read_only(array: np.ndarray) -> np.ndarray:
    """Numba compiles anew for each mix of writable and read-only arrays, and frames hand out both."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view
