"""Each group's random effects, given its data."""

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.models.mixing.covariance import principal_root
from sega.models.mixing.posterior import Posteriors
from sega.models.outcome import kernel
from sega.models.outcome.design import OutcomeDesign
from sega.models.outcome.integration import integrate
from sega.numerics.generator import derive
from sega.numerics.lattice import lattice


def posteriors(design: OutcomeDesign, values: Floats) -> Posteriors:
    """`values` are the reported parameters."""
    layout, omega = design.layout, design.layout.matrix(values)
    root, sigma = principal_root(omega), layout.error_scale(values)
    cuts = np.sort(layout.cuts(values))[: layout.n_cuts]  # a draw may cross the cuts around a rare level
    parameters = kernel.Parameters(np.array(layout.index_coefficients(values), np.float64), sigma, root / sigma, cuts)

    def draw(groups: Integers, count: int) -> tuple[Floats, Floats]:
        points, keys = kernel.Points(lattice(count, len(omega)), np.empty(0)), derive(0, groups)[None]
        packed = integrate(design, groups, parameters, keys, points, np.ones(len(groups)), keep_points=True).points
        found = np.moveaxis(packed, -1, 1).reshape(-1, count, len(omega) + 1)[: len(groups)]
        return found[..., :-1] @ root.T, found[..., -1]

    return Posteriors(np.diff(design.group_starts), len(omega), draw)
