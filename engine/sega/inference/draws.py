"""Krinsky–Robb draws of the parameters, from a result's estimates and their covariance alone.

A normal step in the reported parameters is carried by the delta method to coordinates with no constraint (the
coefficients, log σ² and a root of Σ or Ω), taken there, and mapped back. So every covariance drawn is valid.
"""

import numpy as np

from sega.core.arrays import Floats
from sega.core.record import FitRecord, layout_of

_NO_VARIANCE_LEFT = 1e-9  # as a share of a term's own variance
_SMALL_SHARE = 0.01


def draw_parameters(result: FitRecord, count: int, seed: int) -> Floats:
    """(count, parameters), in the reported order and units."""
    layout, estimates = layout_of(result), result.estimates
    root = scaled_root(np.array(result.vcov))
    linear = estimates + _standard_normals(count, root.shape[1], seed) @ root.T
    matrix = layout.matrix(estimates)
    changes = layout.matrix(linear) - matrix
    independent = layout.covariance == "independent" and len(matrix) > 1
    matrices = _independent(matrix, changes) if independent else _through_root(matrix, changes)
    if result.model == "mnp":
        matrices = matrices if independent else _with_moved_deviations(matrices, matrix, changes)
        return layout.pack(layout.coefficients(linear), matrices / matrices[:, :1, :1])
    variance = layout.error_variance(estimates)
    log_step = np.clip(layout.error_variance(linear) / variance - 1, -50, 50)
    return layout.pack(layout.coefficients(linear), matrices, variance * np.exp(log_step))


def scaled_root(vcov: Floats) -> Floats:
    """R with R R′ = `vcov`, which may be singular. It comes from the correlations, so units do not matter."""
    errors = np.sqrt(np.maximum(np.diag(vcov), 0))
    divisors = np.where(errors > 0, errors, 1)
    values, vectors = np.linalg.eigh(vcov / np.outer(divisors, divisors))
    kept = values > np.finfo(float).eps * len(values) * values.max()
    # The symmetric root does not depend on the signs that the eigenvectors happen to have.
    return errors[:, None] * ((vectors[:, kept] * np.sqrt(values[kept])) @ vectors[:, kept].T)


def _standard_normals(count: int, size: int, seed: int) -> Floats:
    """Antithetic pairs, whitened when there are enough: the standard error of a linear function is then exact."""
    half = np.random.default_rng(seed).standard_normal(((count + 1) // 2, size))
    if len(half) >= 2 * size:
        half = np.linalg.solve(np.linalg.cholesky(half.T @ half / len(half)), half.T).T
    return np.concatenate([half, -half])[:count]


def _through_root(matrix: Floats, changes: Floats) -> Floats:
    """Move a Cholesky root by its derivative along each of `changes`, and square it. A singular rank is kept.

    The pivot is the best determined variance that remains. One near zero would make the derivative explode.
    """
    variances = np.diag(matrix)
    rest, changes, drawn = matrix.copy(), changes.copy(), np.zeros(changes.shape)
    while len(open_terms := np.flatnonzero(np.diag(rest) > _NO_VARIANCE_LEFT * variances)):
        doubt = changes[:, open_terms, open_terms].std(axis=0) + _SMALL_SHARE * variances[open_terms]
        pivot = open_terms[np.argmin(doubt / rest[open_terms, open_terms])]
        size = np.sqrt(rest[pivot, pivot])
        column = rest[pivot] / size
        steps = (changes[:, pivot] - changes[:, pivot, pivot, None] * column / (2 * size)) / size
        rest -= np.outer(column, column)
        changes -= steps[:, :, None] * column + column[:, None] * steps[:, None, :]
        drawn += (column + steps)[:, :, None] * (column + steps)[:, None, :]
    return drawn


def _with_moved_deviations(drawn: Floats, matrix: Floats, changes: Floats) -> Floats:
    """Keep the correlations of `drawn`, and move each standard deviation by its own derivative.

    In a root alone, every loose correlation adds to its row's variance. A rare alternative would then gain share in
    nearly every draw, and the bands would lie to one side of the estimates.
    """
    deviations = np.sqrt(np.diag(matrix))
    moved = deviations + np.diagonal(changes, axis1=1, axis2=2) / (2 * deviations)
    stretch = moved / np.sqrt(np.diagonal(drawn, axis1=1, axis2=2))
    return drawn * stretch[:, :, None] * stretch[:, None, :]


def _independent(matrix: Floats, changes: Floats) -> Floats:
    """Move each alternative's own standard deviation, which keeps the errors independent."""
    deviations = np.sqrt(np.maximum(own_variances(matrix), 0))
    steps = np.divide(
        own_variances(changes), 2 * deviations, where=deviations > 0, out=np.zeros((len(changes), len(deviations)))
    )
    variances = (deviations + steps) ** 2
    return variances[:, :1, None] + variances[:, 1:, None] * np.eye(len(matrix))


def own_variances(sigma: Floats) -> Floats:
    """Of independent errors, the base's first: it is every covariance in the differenced Σ."""
    base = sigma[..., 0, 1:2]
    return np.concatenate([base, np.diagonal(sigma, axis1=-2, axis2=-1) - base], axis=-1)
