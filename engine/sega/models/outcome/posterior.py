"""Each group's random effects, given its data."""

import numpy as np

from sega.core.arrays import Floats
from sega.models.mixing.covariance import principal_root
from sega.models.mixing.groups import chunks_by_size
from sega.models.outcome import kernel
from sega.models.outcome.design import TobitDesign
from sega.models.outcome.integration import integrate
from sega.numerics.generator import derive
from sega.numerics.lattice import lattice
from sega.numerics.threads import map_in_order, thread_pool


def posterior_means(design: TobitDesign, coefficients: Floats, sigma2: float, omega: Floats) -> Floats:
    """E[α | data], (groups, effects), by importance sampling on a lattice."""
    root, sigma = principal_root(omega), float(np.sqrt(sigma2))
    parameters = kernel.Parameters(np.array(coefficients, np.float64), sigma, root / sigma)
    points = kernel.Points(lattice(1024 if len(design.outcome) < 500_000 else 128, len(omega)), np.empty(0))
    order, chunks = chunks_by_size(np.diff(design.group_starts), points.positions.size)

    def standardised_means(chunk: slice) -> Floats:
        groups = order[chunk]
        found = integrate(design, groups, parameters, derive(0, groups)[None], points, keep_points=True).points
        weights = np.exp(found[:, :, -1:] - found[:, :, -1:].max(axis=1, keepdims=True))
        return np.hstack((found[:, :, :-1] * weights).sum(axis=1) / weights.sum(axis=1)).T[: len(groups)]

    means = np.empty((len(order), len(omega)))
    with thread_pool():
        means[order] = np.concatenate(list(map_in_order(standardised_means, chunks))) @ root.T
    return means
