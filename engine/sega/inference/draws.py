"""Krinsky–Robb draws of the parameters, from a result's estimates and their covariance alone.

A normal step in the reported parameters is carried by the delta method to coordinates with no constraint (the
coefficients, log σ² and a root of Σ or Ω), taken there, and mapped back. So every covariance drawn is valid.
"""

import numpy as np

from sega.core.arrays import Floats
from sega.core.record import FitRecord, layout_of


def draw_parameters(result: FitRecord, count: int, seed: int) -> Floats:
    """(count, parameters), in the reported order and units."""
    layout, estimates = layout_of(result), result.estimates
    root = scaled_root(np.array(result.vcov))
    linear = estimates + _standard_normals(count, root.shape[1], seed) @ root.T
    fitted = {block: layout.matrix(estimates, block) for block in layout.blocks}
    matrices = [block.moved(matrix, layout.matrix(linear, block) - matrix) for block, matrix in fitted.items()]
    variance = None
    if layout.has_error_variance:
        variance = layout.error_variance(estimates)
        variance = variance * np.exp(np.clip(layout.error_variance(linear) / variance - 1, -50, 50))
    return layout.pack(layout.coefficients(linear), *matrices, error_variance=variance)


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
