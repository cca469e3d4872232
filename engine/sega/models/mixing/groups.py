"""Groups in chunks that depend on the data alone."""

import numpy as np

from sega.core.arrays import Integers
from sega.models.mixing.kernel.arrays import LANES

_MOST_ROWS, _MOST_VALUES = 65_536, 200_000


def chunks_by_size(sizes: Integers, values_per_group: int, worth: int = 0) -> tuple[Integers, list[slice]]:
    """The groups from longest to shortest, and chunks of that order with similar numbers of rows.

    Where a chunk's sums are large, it may grow to the number of rows that they are `worth`.
    """
    order = np.argsort(-sizes, kind="stable")
    most_rows, most_groups = (
        min(max(_MOST_ROWS, worth), max(512, sizes.sum() // 4 + 1)),
        max(_MOST_VALUES, 2 * worth) // values_per_group,
    )
    chunks, start = [], 0
    while start < len(order):
        n_packs = -(-min(most_rows // sizes[order[start]] + 1, most_groups + 1) // LANES)
        chunks.append(slice(start, min(start + int(n_packs) * LANES, len(order))))
        start = chunks[-1].stop
    return order, chunks
