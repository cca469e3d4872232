"""Method `sega-paper` for the Tobit."""

from functools import partial

import numpy as np

from sega.core.arrays import Floats
from sega.core.estimate import Estimate
from sega.core.monitor import Monitor
from sega.core.passes import sum_over
from sega.core.spec import Spec
from sega.models.outcome.design import OutcomeDesign
from sega.models.outcome.model import OutcomeModel
from sega.paper.adadelta import Augmentation
from sega.paper.published import Published, estimate_published
from sega.paper.tobit.checks import gibbs_cost
from sega.paper.tobit.gibbs import Chain
from sega.paper.tobit.posterior import TobitPosterior


def estimate(design: OutcomeDesign, spec: Spec, monitor: Monitor) -> Estimate:
    model = OutcomeModel(design, spec)
    posterior = partial(TobitPosterior, design, model.layout)
    return estimate_published(
        Published(design, TobitAugmentation(model), posterior, model, model.working), spec, monitor
    )


class TobitAugmentation(Augmentation):
    """θ is the coefficients, log σ² and the log-Cholesky factor of Ω, all in the model's standardised units."""

    def __init__(self, model: OutcomeModel) -> None:
        design = model.design
        self._model = model
        self._chain = Chain(design)
        self._count = len(design.coefficient_names)
        self._mean_rows = float(np.average(np.diff(design.group_starts), weights=design.weights))
        rows, columns = model.layout.entries
        self._logged = self._count + 1 + np.flatnonzero(rows == columns)
        self.latent = self._chain.latent
        self.cost = gibbs_cost(design)

    def start(self) -> Floats:
        theta = self._model.start(None)
        theta[self._count] = 2 * np.log(theta[self._count])
        theta[self._logged] = np.log(theta[self._logged])
        return theta

    def score(self, theta: Floats, key: np.uint64) -> Floats:
        model, working, n_units = self._model, self._working(theta), len(self.latent)
        coefficients, sigma, root = model.natural(working)
        inverse_root = np.linalg.inv(root)
        precision = inverse_root.T @ inverse_root
        products, squares, effect_squares = sum_over(
            self._chain.chunks, lambda chunk: self._chain.sweep(chunk, coefficients, float(sigma), precision, key)
        )
        factor = np.zeros_like(root)
        factor[model.layout.entries] = working[self._count + 1 :]
        excess = inverse_root @ effect_squares @ inverse_root.T / n_units - np.eye(len(root))
        score = np.concatenate(
            [
                products @ model.whitening * (model.spread / sigma**2 / n_units),
                (squares / sigma**2 / n_units - self._mean_rows) / 2,
                np.linalg.solve(factor.T, excess)[model.layout.entries],
            ]
        )
        score[self._logged] *= working[self._logged]
        return score

    def report(self, theta: Floats) -> Floats:
        return self._model.report(self._working(theta))

    def _working(self, theta: Floats) -> Floats:
        working = theta.copy()
        working[self._count] = np.exp(theta[self._count] / 2)
        working[self._logged] = np.exp(theta[self._logged])
        return working
