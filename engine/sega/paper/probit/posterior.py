"""Independent draws of the utilities given the choices, and the augmented derivatives at them."""

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.core.parameters import ParameterLayout
from sega.models.choice.design import ChoiceDesign
from sega.models.choice.ghk.ordering import rival_order
from sega.models.choice.probit.probability import against_base
from sega.paper.gaussian import Gaussian
from sega.paper.louis import Posterior, Sampler
from sega.paper.tilting import TruncatedNormals


class ProbitPosterior(Posterior):
    """Only the differences between offered alternatives are drawn, so each choice set has its own precision."""

    def __init__(self, design: ChoiceDesign, layout: ParameterLayout, values: Floats) -> None:
        self.n_parameters = len(values)
        self._design = design
        self._coefficients = layout.coefficients(values)
        self._covariance = against_base(layout.matrix(values))
        self._entries = (layout.entries[0] + 1, layout.entries[1] + 1)

    def kinds(self) -> Integers:
        return self._design.regressors.offered.sum(axis=1)

    def size(self, unit: int) -> int:
        return len(self._covariance)

    def sampler(self, units: Integers, weights: Floats) -> Sampler:
        regressors, chosen = self._design.regressors.take(units), self._design.choices[units].astype(np.int64)
        utilities = regressors.utilities(self._coefficients)
        rivals = rival_order(utilities, self._covariance[None], chosen, regressors.offered)
        identity = np.eye(len(self._covariance))
        contrasts = identity[rivals[:, : regressors.offered[0].sum() - 1]] - identity[chosen, None]
        mean = contrasts @ utilities[:, :, None]
        covariance = contrasts @ self._covariance @ contrasts.transpose(0, 2, 1)
        differences = TruncatedNormals(mean[:, :, 0], covariance)
        to_pulls = contrasts.transpose(0, 2, 1) @ np.linalg.inv(covariance)
        gaussian = Gaussian(to_pulls @ contrasts, self._entries)
        columns = np.stack([regressors.utilities(unit) for unit in np.eye(len(self._coefficients))], axis=1)
        sharpened = columns @ gaussian.precisions
        coefficient_block = np.einsum("i,ika,ila->kl", weights, sharpened, columns, optimize=True)

        def sample(keys: Integers, count: int) -> tuple[Floats, Floats]:
            pulls = to_pulls @ (differences.draw(keys, count) - mean)
            cross = gaussian.cross_information(weights, sharpened, pulls)
            complete = np.block([[count * coefficient_block, cross], [cross.T, gaussian.information(weights, pulls)]])
            return np.concatenate([columns @ pulls, gaussian.scores(pulls)], axis=1), complete

        return sample
