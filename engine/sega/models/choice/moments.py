"""Cross-products of the columns, centred within each case, without building a column for each coefficient."""

from dataclasses import replace
from typing import Any

import numpy as np

from sega.core.across import total, typical
from sega.core.arrays import Floats
from sega.core.passes import sum_over
from sega.formula.rank import Moments
from sega.models.choice.design import Regressors
from sega.models.choice.slots import SlottedRegressors

PIECE_CELLS = 2**19
SHIFT_CASES = 4096


def moments(regressors: Regressors) -> Moments:
    """The shifted columns are the generic ones, then a constant and each other column for every alternative."""
    if isinstance(regressors, SlottedRegressors):
        return _sparse_moments(regressors)
    n_cases, n_alternatives, n_generic = regressors.generic.shape
    n_case = regressors.case.shape[1]
    sample = regressors.take(slice(None, None, max(1, n_cases // SHIFT_CASES)))
    shifts = np.zeros((n_alternatives, 1 + n_case + regressors.specific.shape[2]))
    for position, (columns, offered) in enumerate(
        zip(_own_columns(sample).swapaxes(0, 1), sample.offered.T, strict=True)
    ):
        shifts[position, 1:] = np.median(columns[offered, 1:], axis=0) if offered.any() else np.nan
    shifts = np.nan_to_num(typical(shifts), posinf=np.inf, neginf=-np.inf)
    step = max(64, PIECE_CELLS // (shifts.size + n_alternatives * n_generic))

    [shifted] = sum_over(
        range(0, n_cases, step), lambda first: [_cross_products(regressors.take(slice(first, first + step)), shifts)]
    )
    size = n_generic + shifts.size
    shifted = np.divide(*total((shifted, np.count_nonzero(regressors.offered))))
    width = shifts.shape[1]
    cells = [(at, own) for own in range(1, width) for at in range(own <= n_case, n_alternatives)]
    places = [*range(n_generic), *(n_generic + at * width + own for at, own in cells)]
    transform = np.eye(size)[:, places]
    for column, (at, own) in enumerate(cells, n_generic):
        transform[n_generic + at * width, column] = shifts[at, own]
    return Moments(shifted, transform, np.sqrt(np.diag(shifted)[places].clip(0)))


def _own_columns(regressors: Regressors) -> Floats:
    """(cases, alternatives, columns that have a coefficient for each alternative), after a constant."""
    shape = regressors.offered.shape
    case = np.broadcast_to(regressors.case[:, None], (*shape, regressors.case.shape[1]))
    return np.concatenate([np.ones((*shape, 1)), case, regressors.specific], axis=2)


def _cross_products(regressors: Regressors, shifts: Floats) -> Floats:
    n_cases, n_alternatives, n_generic = regressors.generic.shape
    offered, counts = regressors.offered[:, :, None], np.count_nonzero(regressors.offered, axis=1)[:, None]
    generic = _centred_generic(regressors)
    own = (_own_columns(regressors) - shifts) * offered
    width, flat = shifts.shape[1], generic.reshape(n_cases * n_alternatives, n_generic)
    products = np.zeros((n_generic + shifts.size,) * 2)
    products[:n_generic, :n_generic] = flat.T @ flat
    means = own.reshape(n_cases, -1) / np.sqrt(counts)
    products[n_generic:, n_generic:] = -(means.T @ means)
    for position in range(n_alternatives):
        place = slice(n_generic + position * width, n_generic + (position + 1) * width)
        products[place, place] += own[:, position].T @ own[:, position]
        products[place, :n_generic] = own[:, position].T @ generic[:, position]
    products[:n_generic, n_generic:] = products[n_generic:, :n_generic].T
    return products


def _centred_generic(regressors: Regressors) -> Floats:
    offered, counts = regressors.offered[:, :, None], np.count_nonzero(regressors.offered, axis=1)[:, None]
    # Differencing first makes a column that is constant within cases exactly zero.
    reference = regressors.generic[np.arange(len(offered)), regressors.offered.argmax(axis=1)]
    generic = (regressors.generic - reference[:, None]) * offered
    generic -= (np.einsum("iak->ik", generic) / counts)[:, None] * offered
    return generic


def _sparse_moments(regressors: SlottedRegressors) -> Moments:
    """A label's own columns are zero nearly everywhere, so they need no shift."""
    step = max(64, PIECE_CELLS // regressors.offered.shape[1])

    def cross_products(first: int) -> list[Any]:
        some = regressors.take(slice(first, first + step))
        centred = replace(some, generic=_centred_generic(some))
        means = centred.within_cases(some.offered / np.sqrt(some.offered.sum(axis=1, keepdims=True)))
        return [centred.matrix.T @ centred.matrix - means.T @ means]

    [own] = sum_over(range(0, len(regressors.offered), step), cross_products)
    products, count = total((own, np.count_nonzero(regressors.offered)))
    gram = products.toarray() / count
    return Moments(gram, np.eye(len(gram)), np.sqrt(np.diag(gram).clip(0)))
