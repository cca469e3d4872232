"""The logit with coefficients for each of many labels, of which a case touches only those that it was offered."""

import numpy as np

from sega.ascent.frame import SparseFrame
from sega.ascent.model import cut
from sega.core.arrays import Floats, Integers
from sega.core.passes import Heartbeat, sum_over
from sega.models.choice.design import ChoiceDesign
from sega.models.choice.logit.integrals import log_softmax
from sega.models.choice.logit.model import LogitModel
from sega.models.choice.slots import SlottedRegressors

_CHUNK_CELLS = 2**18  # each chunk fills a square matrix of the parameters, so they are few


class SparseLogitModel(LogitModel):
    information_passes = 3
    by_unit = (*LogitModel.by_unit, "_regressors", "_values")

    def __init__(self, design: ChoiceDesign, regressors: SlottedRegressors) -> None:
        super().__init__(design)
        self._regressors, self._n_generic = regressors, regressors.generic.shape[2]
        self._values, places = regressors.entries
        own = places[:, :, self._n_generic :].reshape(len(places), -1)
        self.frame = SparseFrame(np.hstack([places[:, 0, : self._n_generic], own]), self.whitening)
        self.chunks = cut(0, design.n_units, max(_CHUNK_CELLS // places.shape[1], 1), 1)

    def in_frame(self, chunk: slice, utility_scores: Floats) -> Floats:
        products = self._values[chunk] * utility_scores[..., None]
        own = products[:, :, self._n_generic :].reshape(len(products), -1)
        return np.hstack([np.einsum("iak->ik", products[:, :, : self._n_generic]), own])

    def held_information(
        self, theta: Floats, anchor: Floats, points: int, keys: Integers, heartbeat: Heartbeat | None
    ) -> Floats:
        """The covariance of each case's columns under its probabilities, summed."""
        coefficients = self.whitening @ theta

        def measure(chunk: slice) -> list[Floats]:
            regressors, weights = self._regressors.take(chunk), self.weights[chunk, None]
            probability = np.exp(log_softmax(regressors.utilities(coefficients), regressors.offered))
            means, matrix = self.in_frame(chunk, probability), regressors.matrix
            squares = matrix.T @ matrix.multiply((probability * weights).reshape(-1, 1))
            return [squares.toarray() - self.frame.cross(chunk, means, means * weights)]

        return np.asarray(self.frame.in_theta(sum_over(self.chunks, measure, heartbeat)[0]))
