"""Each group's random effects, given its data."""

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.models.mixing.covariance import principal_root
from sega.models.mixing.posterior import Posteriors
from sega.models.outcome import kernel
from sega.models.outcome.design import TobitDesign
from sega.models.outcome.integration import integrate
from sega.numerics.generator import derive
from sega.numerics.lattice import lattice


def posteriors(design: TobitDesign, coefficients: Floats, sigma2: float, omega: Floats) -> Posteriors:
    root, sigma = principal_root(omega), float(np.sqrt(sigma2))
    parameters = kernel.Parameters(np.array(coefficients, np.float64), sigma, root / sigma)

    def draw(groups: Integers, count: int) -> tuple[Floats, Floats]:
        points, keys = kernel.Points(lattice(count, len(omega)), np.empty(0)), derive(0, groups)[None]
        packed = integrate(design, groups, parameters, keys, points, np.ones(len(groups)), keep_points=True).points
        found = np.moveaxis(packed, -1, 1).reshape(-1, count, len(omega) + 1)[: len(groups)]
        return found[..., :-1] @ root.T, found[..., -1]

    return Posteriors(np.diff(design.group_starts), len(omega), draw)
