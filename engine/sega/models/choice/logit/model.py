"""The multinomial logit as the ascent sees it. θ is the whitened coefficients, and nothing is simulated."""

from typing import Any, NamedTuple

import numpy as np

from sega.ascent.model import Edge, Model, cut
from sega.core.across import total
from sega.core.arrays import Floats, Integers
from sega.models.choice.design import ChoiceDesign, Regressors
from sega.models.choice.logit.integrals import log_softmax
from sega.numerics.derivatives import times
from sega.numerics.matrices import whitener

_CHUNK_CELLS = 2**17


class LogitModel(Model):
    fewest_points = 1
    deterministic = True
    rounding = 1e-15
    simpler_advice = ""
    by_unit = (*Model.by_unit, "design")

    def __init__(self, design: ChoiceDesign) -> None:
        super().__init__(design, design.layout, np.arange(design.n_units))
        self.design, self.tastes, regressors = design, design.tastes, design.regressors
        self._cost = total(15 * regressors.offered.size + 2 * regressors.generic.size + regressors.specific.size) * 1e-9
        self.whitening = whitener(design.gram)
        width = max(design.regressors.offered.shape[1], len(self.whitening) // 8)
        self.chunks = cut(0, design.n_units, _CHUNK_CELLS // width, 1)

    def start(self, simpler_theta: Floats | None) -> Floats:
        return np.zeros(len(self.whitening))

    def scorer(self, theta: Floats, anchor: Floats, points: int) -> "LogitScorer":
        return LogitScorer(self, self.whitening @ theta)

    def in_frame(self, chunk: slice, utility_scores: Floats) -> Floats:
        return self.design.regressors.take(chunk).coefficient_scores(utility_scores) @ self.whitening

    def cost(self, points: int) -> float:
        return float(self._cost)

    def step_scale(self, theta: Floats) -> Floats:
        return np.full(len(theta), max(1.0, float(np.linalg.norm(theta)) / 2))

    def report(self, theta: Any) -> Any:
        return self.tastes.in_own_units(times(theta, self.whitening.T))

    def shape(self, theta: Any) -> Any:
        return theta

    def edges(self, theta: Floats) -> list[Edge]:
        return []


class LogitScorer(NamedTuple):
    model: LogitModel
    coefficients: Floats

    def unit_scores(self, chunk: slice, keys: Integers) -> tuple[Floats, Floats]:
        _, log_probability, residuals = self._residuals(chunk)
        return log_probability[None], self.model.in_frame(chunk, residuals)[None]

    def total_score(self, chunk: slice, keys: Integers) -> Floats:
        regressors, _, residuals = self._residuals(chunk)
        return regressors.total_coefficient_score(residuals * self.model.weights[chunk, None]) @ self.model.whitening

    def _residuals(self, chunk: slice) -> tuple[Regressors, Floats, Floats]:
        """The log probability of each choice, and its gradient in the utilities."""
        regressors = self.model.design.regressors.take(chunk)
        chosen = np.arange(len(regressors.offered)), self.model.design.choices[chunk]
        logs = log_softmax(regressors.utilities(self.coefficients), regressors.offered)
        residuals = -np.exp(logs)
        residuals[chosen] += 1
        return regressors, logs[chosen], residuals
