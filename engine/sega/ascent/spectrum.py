"""Axes along which a symmetric matrix is diagonal, found without a full eigendecomposition where that is dear."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sega.core.arrays import Floats
from sega.numerics.matrices import is_above, lower_inverse

_WIDE, _LAST = 600, (32, 256)  # parameters: from how many it pays, and how many at the end may be ill determined


class Spectrum(NamedTuple):
    values: Floats  # ascending
    axes: Floats  # in columns of length one, with axes′ · matrix · axes = diag(values)
    duals: Floats  # duals′ · axes = I


def spectrum(matrix: Floats, small: float) -> Spectrum:
    """Eigenvectors, or for a wide matrix other such axes, which still single out the values below `small`.

    A wide model's first parameters are coefficients. If they have no small value among them, a Cholesky factor
    serves for them, and eigenvectors are needed only for what they leave of the last parameters.
    """
    for last in _LAST if len(matrix) >= _WIDE else ():
        leading = matrix[:-last, :-last]
        with suppress(np.linalg.LinAlgError):
            factor = np.linalg.cholesky(leading)
            inverse = lower_inverse(factor).T
            squares = np.einsum("ij,ij->j", inverse, inverse)  # their sum bounds the inverse of the least value
            if squares.sum() < 1 / small or is_above(leading, small):
                return _around(matrix, factor, inverse, np.sqrt(squares))
    values, axes = np.linalg.eigh(matrix)
    return Spectrum(values, axes, axes)


def _around(matrix: Floats, factor: Floats, inverse: Floats, lengths: Floats) -> Spectrum:
    """`factor` is that of the leading block, `inverse` its inverse transposed, and `lengths` those of its columns."""
    first = len(factor)
    shared = matrix[first:, :first] @ inverse
    responses = inverse @ shared.T
    metric = np.linalg.cholesky(np.eye(len(shared)) + responses.T @ responses)
    back = lower_inverse(metric)
    left, turns = np.linalg.eigh(back @ (matrix[first:, first:] - shared @ shared.T) @ back.T)
    values, last = np.concatenate([lengths**-2, left]), back.T @ turns
    order = np.argsort(values, kind="stable")
    places, (axes, duals) = np.argsort(order), np.zeros((2, *matrix.shape))  # in rows, which are quick to place
    axes[places[:first], :first], axes[places[first:]] = (inverse / lengths).T, np.vstack([-responses @ last, last]).T
    duals[places[:first], :first], duals[places[:first], first:] = (factor * lengths).T, (shared * lengths).T
    duals[places[first:], first:] = (metric @ turns).T
    return Spectrum(values[order], axes.T, duals.T)
