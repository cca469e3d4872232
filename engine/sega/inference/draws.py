"""Krinsky–Robb draws of the parameters, from a result's estimates and their covariance alone.

A normal step in the reported parameters is carried by the delta method to coordinates with no constraint (the
coefficients, log σ² and a root of Σ or Ω), taken there, and mapped back. So every covariance drawn is valid. A root has
no derivative at an edge, so there the draws are normal in the covariance's own entries, and are then made admissible.
"""

import numpy as np

from sega.core.arrays import Floats
from sega.core.record import FitRecord, layout_of
from sega.core.roots import root_of
from sega.inference.admissible import Cone


def normal_steps(result: FitRecord, count: int, seed: int) -> Floats:
    """(count, parameters), with covariance `vcov`."""
    root = root_of(result.vcov)
    return standard_normals(count, root.shape[1], seed) @ root.T


def take_steps(result: FitRecord, steps: Floats, pairwise: bool = False) -> Floats:
    """Valid parameters, from `steps` away from the normal estimates.

    With `pairwise`, only as far as single variances and correlations go, which then reach their limits unhindered.
    """
    layout, estimates = layout_of(result), result.estimates
    if pairwise or result.centre is not None:
        cones = [Cone(layout, block, estimates, np.array(result.vcov)) for block in layout.blocks]
        offset: Floats = (result.normal_estimates - estimates)[None]
        for cone in () if pairwise else cones:
            # From a centre far outside, every draw would land on the same point of the edge.
            offset = cone.projected(offset, slack=1.0)
        steps = steps + offset
        for cone in () if pairwise else cones:
            steps = cone.projected(steps)
        linear, matrices = estimates + steps, [cone.matrices(steps, pairwise) for cone in cones]
    else:
        linear, fitted = estimates + steps, {block: layout.matrix(estimates, block) for block in layout.blocks}
        matrices = [block.moved(matrix, layout.matrix(linear, block) - matrix) for block, matrix in fitted.items()]
    variance = None
    if layout.has_error_variance:
        variance = layout.error_variance(estimates)
        variance = variance * np.exp(np.clip(layout.error_variance(linear) / variance - 1, -50, 50))
    return layout.pack(layout.coefficients(linear), *matrices, error_variance=variance)


def is_whitened(count: int, size: int) -> bool:
    return (count + 1) // 2 >= 2 * size


def standard_normals(count: int, size: int, seed: int) -> Floats:
    """Antithetic pairs, whitened when there are enough: the standard error of a linear function is then exact."""
    half = np.random.default_rng(seed).standard_normal(((count + 1) // 2, size))
    if is_whitened(count, size):
        half = np.linalg.solve(np.linalg.cholesky(half.T @ half / len(half)), half.T).T
    return np.concatenate([half, -half])[:count]
