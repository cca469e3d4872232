"""Matrix algebra that stays quick with a thousand dummies."""

from typing import Any

import numpy as np

from sega.core.arrays import Floats, Integers

_LARGE, _MOSTLY_ZEROS = 200_000, 0.1  # entries, and the share of them that may be filled
_MANY_COLUMNS = 100


def compact(matrix: Floats) -> Any:
    """As a factor of products, and sparse where that pays for importing SciPy."""
    if matrix.size < _LARGE or np.count_nonzero(matrix) > _MOSTLY_ZEROS * matrix.size:
        return matrix
    from scipy.sparse import csr_array

    return csr_array(matrix)


def whitener(gram: Floats) -> Floats:
    """T with T′ gram T = I: the columns X T are uncorrelated, whatever the units of X.

    It is upper triangular. Among many columns, those that never meet are taken first, so that it is mostly zeros.
    """
    if not len(gram):
        return gram
    size, order = np.sqrt(np.diag(gram)), _disjoint_first(gram) if len(gram) >= _MANY_COLUMNS else np.arange(len(gram))
    factor, back = np.linalg.cholesky((gram / np.outer(size, size))[np.ix_(order, order)]), np.argsort(order)
    return lower_inverse(factor).T[np.ix_(back, back)] / size[:, None]


def _disjoint_first(gram: Floats) -> Integers:
    meets, disjoint = gram != 0, np.zeros(len(gram), bool)
    for column in np.argsort(meets.sum(axis=0), kind="stable"):
        disjoint[column] = not (meets[column] & disjoint).any()
    return np.argsort(~disjoint, kind="stable")


def is_above(matrix: Floats, least: float) -> bool:
    """Whether every eigenvalue is."""
    if (2 * matrix.diagonal() - np.abs(matrix).sum(axis=1) > least).all():  # Gershgorin's discs
        return True
    shifted = matrix.copy()
    shifted.flat[:: len(matrix) + 1] -= least
    try:
        return bool(np.isfinite(np.linalg.cholesky(shifted).diagonal()).all())
    except np.linalg.LinAlgError:
        return False


def lower_inverse(factor: Floats) -> Floats:
    """By halves, since NumPy's inverse makes no use of the zeros, and SciPy is slow to import."""
    inverse = np.zeros_like(factor)
    _invert_into(inverse, factor)
    return inverse


def _invert_into(inverse: Floats, factor: Floats) -> None:
    if (half := len(factor) // 2) < 32:
        inverse[:] = np.linalg.inv(factor)
        return
    _invert_into(inverse[:half, :half], factor[:half, :half])
    _invert_into(inverse[half:, half:], factor[half:, half:])
    inverse[half:, :half] = -(inverse[half:, half:] @ factor[half:, :half] @ inverse[:half, :half])
