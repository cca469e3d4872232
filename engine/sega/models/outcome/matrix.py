"""The fixed terms' matrix and its cross-products, built in pieces and never as dense dummies."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from sega.core.across import total, typical
from sega.core.arrays import Floats, Integers
from sega.core.passes import sum_over
from sega.core.threads import map_in_order
from sega.formula.rank import Moments
from sega.formula.terms import Terms
from sega.formula.variables import Values
from sega.models.outcome.design import SparseRows

PIECE_ROWS = 2**15
SHIFT_ROWS = 4096


@dataclass(frozen=True)
class Entries:
    """What one block of columns puts in each row."""

    first_column: int
    width: int
    amounts: Floats  # (rows,), zero where the row has no column in the block
    offsets: Integers | None  # (rows,), for a block with categories


def pieces(n_rows: int) -> list[slice]:
    return [slice(first, min(first + PIECE_ROWS, n_rows)) for first in range(0, n_rows, PIECE_ROWS)]


def entries(terms: Terms, values: Values, n_rows: int) -> Iterator[Entries]:
    starts = accumulate((block.width for block in terms.blocks), initial=0)
    for block, first in zip(terms.blocks, starts, strict=False):
        amounts = np.broadcast_to(block.amounts(values), n_rows)
        if block.codings:
            offsets = block.offsets(values)
            yield Entries(first, block.width, np.where(offsets >= 0, amounts, 0), np.maximum(offsets, 0))
        else:
            yield Entries(first, 1, amounts, None)


def sparse_rows(terms: Terms, values: Values, n_rows: int) -> SparseRows:
    if values.shares:
        return SparseRows.from_dense(terms.dense(values, (n_rows,)))
    starts = np.zeros(n_rows + 1, np.int64)

    def count(piece: slice) -> None:
        counts = np.zeros(piece.stop - piece.start, np.int16)
        for block in entries(terms, values.take(piece), len(counts)):
            counts += block.amounts != 0
        starts[piece.start + 1 : piece.stop + 1] = counts

    list(map_in_order(count, pieces(n_rows)))
    np.cumsum(starts, out=starts)
    matrix = SparseRows(starts, np.empty(starts[-1], np.int32), np.empty(starts[-1]), terms.width)

    def fill(piece: slice) -> None:
        places = starts[piece].copy()
        for block in entries(terms, values.take(piece), len(places)):
            filled = block.amounts != 0
            rows = slice(None) if filled.all() else np.flatnonzero(filled)
            at = places[rows]
            matrix.columns[at] = block.first_column + (0 if block.offsets is None else block.offsets[rows])
            matrix.values[at] = block.amounts[rows].astype(np.float64, copy=False)
            places[rows] += 1

    list(map_in_order(fill, pieces(n_rows)))
    return matrix


def combine(terms: Terms, values: Values, n_rows: int, coefficients: Floats) -> Floats:
    """The matrix times `coefficients`."""
    total = np.zeros(n_rows)
    for block in entries(terms, values, n_rows):
        own = coefficients[block.first_column : block.first_column + block.width]
        if own.any():
            total += block.amounts * own[0 if block.offsets is None else block.offsets]
    return total


def moments(terms: Terms, values: Values, rows: Integers | range) -> Moments:
    """Cross-products over `rows` of a constant and the columns, those without categories about a typical value."""
    sample = np.asarray(rows[:: max(1, len(rows) // SHIFT_ROWS)])
    shifts = np.zeros(terms.width)
    for block in entries(terms, values.take(sample), len(sample)):
        if block.offsets is None:
            shifts[block.first_column] = np.median(block.amounts.astype(np.float64)) if len(sample) else np.nan
    shifts = typical(shifts)

    def cross_products(piece: slice) -> list[Floats]:
        own = values.take(piece if isinstance(rows, range) else rows[piece])
        return [_cross_products(list(entries(terms, own, piece.stop - piece.start)), shifts)]

    [products] = sum_over(pieces(len(rows)), cross_products) or [0.0]
    shifted = np.divide(*total((products, len(rows))))
    return Moments(shifted, np.vstack([shifts, np.eye(terms.width)]), np.sqrt(np.diag(shifted)[1:]))


def _cross_products(blocks: list[Entries], shifts: Floats) -> Floats:
    plain = [block for block in blocks if block.offsets is None]
    dense = np.ones((len(plain) + 1, len(blocks[0].amounts)))
    for row, block in zip(dense[1:], plain, strict=True):
        np.subtract(block.amounts, shifts[block.first_column], out=row, dtype=np.float64)
    places = [0, *(block.first_column + 1 for block in plain)]
    products = np.zeros((len(shifts) + 1,) * 2)
    products[np.ix_(places, places)] = dense @ dense.T
    earlier: list[tuple[slice, Floats, Integers]] = []
    for block in blocks:
        if block.offsets is None:
            continue
        own = slice(block.first_column + 1, block.first_column + 1 + block.width)
        amounts, offsets = block.amounts.astype(np.float64), block.offsets.astype(np.intp)
        for place, row in zip(places, dense, strict=True):
            products[own, place] = products[place, own] = np.bincount(offsets, amounts * row, block.width)
        products[own, own] = np.diag(np.bincount(offsets, amounts * amounts, block.width))
        for other, other_amounts, other_offsets in earlier:
            size = block.width * (other.stop - other.start)
            table = np.bincount(other_offsets * block.width + offsets, amounts * other_amounts, size)
            products[other, own] = table.reshape(-1, block.width)
            products[own, other] = products[other, own].T
        earlier.append((own, amounts, offsets))
    return products
