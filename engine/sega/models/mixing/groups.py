"""Groups in chunks that depend on the data alone."""

import numpy as np

from sega.core.arrays import Integers
from sega.models.mixing.kernel.arrays import LANES

_MOST_ROWS, _MOST_VALUES = 65_536, 200_000


def chunks_by_size(sizes: Integers, values_per_group: int) -> tuple[Integers, list[slice]]:
    """The groups from longest to shortest, and chunks of that order with similar numbers of rows."""
    order = np.argsort(-sizes, kind="stable")
    most_rows, most_groups = min(_MOST_ROWS, max(512, sizes.sum() // 4 + 1)), _MOST_VALUES // values_per_group
    chunks, start = [], 0
    while start < len(order):
        n_packs = -(-min(most_rows // sizes[order[start]] + 1, most_groups + 1) // LANES)
        chunks.append(slice(start, min(start + int(n_packs) * LANES, len(order))))
        start = chunks[-1].stop
    return order, chunks
