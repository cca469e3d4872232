"""Each group's tastes, given its choices."""

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.models.choice.design import Regressors
from sega.models.choice.mixed.batch import Batch, Population
from sega.models.choice.tastes import Tastes
from sega.models.mixing.covariance import principal_root
from sega.models.mixing.posterior import Posteriors
from sega.numerics.generator import derive


def posteriors(
    regressors: Regressors, choices: Integers, group_starts: Integers, tastes: Tastes, means: Floats, omega: Floats,
    sigma: Floats | None = None,
) -> Posteriors:  # fmt: skip
    """The effects are the random terms' latent values less their means. `sigma` is a probit's."""
    # Sites need an inverse, which a trace of independent variance gives.
    root = principal_root(omega + np.diag(1e-6 * np.diag(omega) + 1e-24))
    population = Population(means, root, None if sigma is None else np.pad(sigma, (1, 0)))

    def draw(groups: Integers, count: int) -> tuple[Floats, Floats]:
        batch = Batch(regressors, choices, group_starts, groups, tastes, len(means))
        anchor = batch.anchor(population, min(count, 256))
        found = batch.draw(population, anchor, derive(0, groups)[None], count, np.arange(len(groups)))
        return found[:, len(means) : -1].mT @ root.T, found[:, -1].astype(np.float64)

    return Posteriors(np.diff(group_starts), len(omega), draw)
