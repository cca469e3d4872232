"""Method `sega-paper` for the probit."""

from functools import partial

import numpy as np

from sega.core.arrays import Floats
from sega.core.estimate import Estimate
from sega.core.monitor import Monitor
from sega.core.passes import sum_over
from sega.core.spec import Spec
from sega.models.choice.design import ChoiceDesign
from sega.models.choice.probit.model import ProbitModel
from sega.numerics.derivatives import jacobian
from sega.numerics.matrices import whitener
from sega.paper.adadelta import Augmentation
from sega.paper.probit.angles import Angles
from sega.paper.probit.checks import gibbs_cost
from sega.paper.probit.gibbs import Chain
from sega.paper.probit.posterior import ProbitPosterior
from sega.paper.published import Published, estimate_published


def estimate(design: ChoiceDesign, spec: Spec, monitor: Monitor) -> Estimate:
    model = ProbitModel(design, spec)
    posterior = partial(ProbitPosterior, design, model.layout)
    parts = Published(design, ProbitAugmentation(design, spec), posterior, model, partial(working, model))
    return estimate_published(parts, spec, monitor)


def working(model: ProbitModel, values: Floats) -> Floats:
    """The model's θ for `values`, with Newton steps to undo the floor that it adds to the covariance."""
    theta = model.working(values)
    for _ in range(2):
        step = np.linalg.solve(jacobian(model.report, theta), values - model.report(theta))
        if np.max(np.abs(step) / model.step_scale(theta)) < 0.02:  # a longer step means that Σ lies below the floor
            theta = theta + step
    return theta


class ProbitAugmentation(Augmentation):
    """θ is the coefficients of standardised columns, then the angles' ξ. Under `iid`, Σ keeps its starting value."""

    def __init__(self, design: ChoiceDesign, spec: Spec) -> None:
        size = len(design.alternatives) - 1
        self._layout = design.layout
        # ADADELTA's steps have a length of their own, whatever the units. This scale is close to the paper's designs'.
        self._whitening = whitener(design.gram * (size + 1))
        self._chain = Chain(design, self._whitening)
        self._n_cases, self._count = design.n_counted, len(self._whitening)
        self._angles = Angles(size)
        self._first_angles = self._angles.free((np.eye(size) + 1) / 2)
        self._fixed_root = self._angles.root(self._first_angles) if spec.covariance == "iid" or size == 1 else None
        self.latent = self._chain.latent
        self.cost = gibbs_cost(design, 1)

    def start(self) -> Floats:
        return np.concatenate([np.zeros(self._count), self._first_angles if self._fixed_root is None else []])

    def score(self, theta: Floats, key: np.uint64) -> Floats:
        coefficients, root = theta[: self._count], self._root(theta)
        precision = root @ root.T

        def sweep(chunk: slice) -> list[Floats]:
            return [lanes.sum(-1, np.float64) for lanes in self._chain.sweep(chunk, coefficients, precision, key)]

        score, squares = sum_over(self._chain.chunks, sweep)
        if self._fixed_root is not None:
            return score / self._n_cases
        by_angle = self._angles.score(theta[self._count :], root, squares / self._n_cases)
        return np.concatenate([score / self._n_cases, by_angle])

    def report(self, theta: Floats) -> Floats:
        inverse_root = np.linalg.inv(self._root(theta))
        sigma = inverse_root.T @ inverse_root
        return self._layout.pack(self._whitening @ theta[: self._count] / np.sqrt(sigma[0, 0]), sigma / sigma[0, 0])

    def _root(self, theta: Floats) -> Floats:
        return self._angles.root(theta[self._count :]) if self._fixed_root is None else self._fixed_root
