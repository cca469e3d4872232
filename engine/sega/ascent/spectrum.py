"""Axes along which a symmetric matrix is diagonal, found without a full eigendecomposition where that is dear."""

from typing import NamedTuple

import numpy as np

from sega.core.arrays import Floats

_WIDE, _LAST = 600, 256  # parameters: from how many it pays, and how many at the end may be ill determined


class Spectrum(NamedTuple):
    values: Floats  # ascending
    axes: Floats  # in columns of length one, with axes′ · matrix · axes = diag(values)
    duals: Floats  # duals′ · axes = I


def spectrum(matrix: Floats, small: float) -> Spectrum:
    """Eigenvectors, or for a wide matrix other such axes, which still single out the values below `small`.

    A wide model's first parameters are coefficients. If they have no small value among them, a Cholesky factor
    serves for them, and eigenvectors are needed only for what they leave of the last parameters.
    """
    first = len(matrix) - _LAST
    if len(matrix) < _WIDE or not is_above(matrix[:first, :first], small):
        values, axes = np.linalg.eigh(matrix)
        return Spectrum(values, axes, axes)
    factor = np.linalg.cholesky(matrix[:first, :first])
    inverse = lower_inverse(factor).T
    shared = matrix[first:, :first] @ inverse
    responses = inverse @ shared.T
    metric = np.linalg.cholesky(np.eye(_LAST) + responses.T @ responses)
    back = lower_inverse(metric)
    left, turns = np.linalg.eigh(back @ (matrix[first:, first:] - shared @ shared.T) @ back.T)
    lengths, last = np.linalg.norm(inverse, axis=0), back.T @ turns
    axes = np.block([[inverse / lengths, -responses @ last], [np.zeros(shared.shape), last]])
    duals = np.block([[factor * lengths, np.zeros(responses.shape)], [shared * lengths, metric @ turns]])
    values = np.concatenate([lengths**-2, left])
    order = np.argsort(values, kind="stable")
    return Spectrum(values[order], axes.take(order, axis=1), duals.take(order, axis=1))


def is_above(matrix: Floats, least: float) -> bool:
    """Whether every eigenvalue is."""
    shifted = matrix.copy()
    shifted.flat[:: len(matrix) + 1] -= least
    try:
        return bool(np.isfinite(np.linalg.cholesky(shifted).diagonal()).all())
    except np.linalg.LinAlgError:
        return False


def lower_inverse(factor: Floats) -> Floats:
    """By halves, since NumPy's inverse makes no use of the zeros, and SciPy is slow to import."""
    half = len(factor) // 2
    if half < 32:
        return np.linalg.inv(factor)
    inverse = np.zeros_like(factor)
    inverse[:half, :half], inverse[half:, half:] = (
        lower_inverse(factor[:half, :half]),
        lower_inverse(factor[half:, half:]),
    )
    inverse[half:, :half] = -inverse[half:, half:] @ factor[half:, :half] @ inverse[:half, :half]
    return inverse
