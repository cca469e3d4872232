"""Each group's random effects, given its data."""

import numpy as np

from sega.core.arrays import Floats
from sega.models.outcome import kernel
from sega.models.outcome.design import TobitDesign
from sega.models.outcome.integration import chunks_by_size, integrate
from sega.numerics.generator import derive
from sega.numerics.lattice import lattice
from sega.numerics.threads import map_in_order, thread_pool


def posterior_means(design: TobitDesign, coefficients: Floats, sigma2: float, omega: Floats) -> Floats:
    """E[α | data], (groups, effects), by importance sampling on a lattice."""
    sizes = np.sqrt(np.maximum(np.diag(omega), 1e-300))
    values, vectors = np.linalg.eigh(omega / np.outer(sizes, sizes))
    root = np.ascontiguousarray(sizes[:, None] * (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1])
    sigma = float(np.sqrt(sigma2))
    parameters = kernel.Parameters(np.array(coefficients, np.float64), sigma, root / sigma)
    points = kernel.Points(lattice(1024 if len(design.outcome) < 500_000 else 128, len(omega)), np.empty(0))
    order, chunks = chunks_by_size(design)

    def standardised_means(chunk: slice) -> Floats:
        groups = order[chunk]
        return integrate(design, groups, parameters, derive(0, groups)[None], points, np.ones(len(groups))).effects[0]

    means = np.empty((len(order), len(omega)))
    with thread_pool():
        means[order] = np.concatenate(list(map_in_order(standardised_means, chunks))) @ root.T
    return means
