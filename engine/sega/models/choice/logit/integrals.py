"""The logit's probabilities and their slopes, in closed form."""

import numpy as np

from sega.core.arrays import Floats
from sega.models.choice.effects.integrals import Choices, Integrals, with_own_slopes
from sega.models.choice.logit.model import log_softmax


class Softmax(Integrals):
    def __call__(self, parameters: Floats) -> Choices:
        logs = log_softmax(self._regressors, self._layout.coefficients(parameters))
        return Choices(logs, with_own_slopes(-np.exp(logs)[:, None, :] * self._regressors.offered[:, :, None]))

    def of(self, parameters: Floats, alternative: int) -> Choices:
        return Choices(*(part[:, alternative] for part in self(parameters)))

    @staticmethod
    def cost(n_alternatives: int, points: int) -> float:
        return n_alternatives * (30 + 8 * n_alternatives)
