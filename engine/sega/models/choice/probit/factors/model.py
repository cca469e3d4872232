"""The probit on the factor kernel. θ is the same as on GHK's."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from sega.ascent.model import cut
from sega.core.across import total
from sega.core.arrays import Floats, Integers
from sega.core.passes import Heartbeat, sum_over
from sega.core.spec import Spec
from sega.models.choice.design import ChoiceDesign, Regressors
from sega.models.choice.probit.covariance import FLOORS
from sega.models.choice.probit.factors import kernel
from sega.models.choice.probit.factors.curvature import Weighed, held_curvature, placed_points, utility_curvature, weigh
from sega.models.choice.probit.model import ProbitModel
from sega.numerics.generator import derive
from sega.numerics.lattice import lattice

# With fewer alternatives GHK is as quick, and copes better with an error that has no variance of its own. With more
# factors, a lattice of few points no longer fills their space.
_FEWEST_ALTERNATIVES, _MOST_FACTORS = 21, 3
_CURVATURE_CELLS = 2**20  # cases × points × alternatives that stay in the cache
_CHUNK_CASES = 1024
_FIRST_LOADING = 0.8  # typically, against an error's own spread
_STEP = 1e-6


def suits(design: ChoiceDesign, spec: Spec) -> bool:
    """Small choice sets are cheap under GHK, however many labels there are."""
    many = total(design.regressors.offered.sum() - _FEWEST_ALTERNATIVES * len(design.choices)) >= 0
    return bool(many) and spec.covariance != "full" and (spec.factors or 0) <= _MOST_FACTORS


class FactorModel(ProbitModel):
    rounding = 2e-6
    noise_fall = 6.0
    floors = (5 * FLOORS[0], *FLOORS[:-1])  # here one error that loses its own variance makes a cliff
    weighs_quickly = False

    def __init__(self, design: ChoiceDesign, spec: Spec) -> None:
        super().__init__(design, spec)
        # Sums over a chunk are square in the parameters, so they are worth fewer, longer chunks.
        bounds = [0, *np.flatnonzero(np.diff(self.effort)) + 1, len(self.effort)]
        self.chunks = [chunk for ends in pairwise(bounds) for chunk in cut(*ends, _CHUNK_CASES, kernel.LANES)]
        self._total_effort = int(total(self.effort.sum()))
        self.information_passes = 5 + self.layout.n_free**2 / self.structure.size / 100

    def errors(self, parameters: Any) -> Any:
        """(..., factors + 1, alternatives): the loadings, then each alternative's own spread."""
        structure = self.structure
        root = structure.root(parameters)
        if structure.kind == "iid":
            return root.sum(axis=-1)[..., None, :]
        loadings = np.swapaxes(root[..., structure.size :], -1, -2)
        own = root[..., np.arange(structure.size), np.argsort(structure.by_share)][..., None, :] ** 2
        own = own + structure.floor * (1 + own + np.sum(loadings**2, axis=-2, keepdims=True)) / 2
        return np.concatenate([loadings, np.sqrt(own)], axis=-2)

    def error_slopes(self, parameters: Floats) -> Floats:
        """(errors in a row, parameters)"""
        size = (self.structure.factors + 1) * self.structure.size
        if not len(parameters):
            return np.empty((size, 0))
        return self.structure.by_row(lambda moved: self.errors(moved).mT, parameters).swapaxes(0, 1).reshape(size, -1)

    def start(self, simpler_theta: Floats | None) -> Floats:
        """Loadings of zero are a saddle that is slow to leave, so they start along the steepest ways out of it."""
        simpler, structure = self.simpler(), self.structure
        if simpler_theta is None or not isinstance(simpler, FactorModel):
            return super().start(simpler_theta)
        slopes, variances = self.total(_covariance_scores, simpler_theta)
        surprises = slopes / np.sqrt(variances + 1e-12) * (1 - np.eye(structure.size))
        loadings = np.linalg.eigh(surprises)[1][structure.by_share, -structure.factors :]
        loadings *= _FIRST_LOADING * np.sqrt(structure.size / structure.factors)
        loadings /= np.sqrt(1 + np.sum(loadings**2, axis=1, keepdims=True))
        whitened, independent = self.split(simpler_theta)
        spreads = np.maximum(simpler.errors(independent)[0, structure.by_share], 0.3)
        loadings, own = loadings * spreads[:, None], spreads * np.sqrt(1 - np.sum(loadings**2, axis=1))
        root = np.hstack([np.diag(own), loadings - loadings[0]])
        scale = np.linalg.norm(root[1] - root[0])
        return np.concatenate([whitened / scale, structure.from_root(root / scale)])

    def scorer(self, theta: Floats, anchor: Floats, points: int) -> Any:
        return FactorScorer(self, theta, points)

    def scores_are_gradients(self, anchor: Floats) -> bool:
        """The proposals follow θ, since an anchor's would be a hundred times noisier once the loadings had turned."""
        return False

    def gradient_scorer(self, theta: Floats, anchor: Floats, points: int) -> None:
        """`held_information` holds the proposals still, as the scores do."""

    def cost(self, points: int) -> float:
        cells = self.structure.size * self.n_units
        return (cells * (25 + self.structure.size / 2) + points * 1.5 * self.structure.size * self._total_effort) * 1e-9

    def held_information(
        self, theta: Floats, anchor: Floats, points: int, keys: Integers, heartbeat: Heartbeat | None
    ) -> Floats:
        scorer, count = self.scorer(theta, anchor, points), len(self.whitening)
        curvature, gradient = sum_over(self.chunks, lambda chunk: scorer.curvature(chunk, keys[chunk]), heartbeat)
        slopes = np.zeros((len(curvature), len(theta)))
        slopes[:count, :count], slopes[count:, count:] = np.eye(count), scorer.error_slopes
        information = slopes.T @ curvature @ slopes
        # The errors also bend in θ. Each row of the root has its own parameters, so all rows can move at once.
        rows, places = np.divmod(np.arange(len(theta) - count), self.structure.factors + 1)
        for place in set(places):
            moved = self.error_slopes(theta[count:] + _STEP * (places == place))
            bend = gradient[count:] @ (moved - scorer.error_slopes) / _STEP
            information[count:, count:] -= bend[:, None] * (rows[:, None] == rows) * (places == place)
        return (information + information.T) / 2


def _covariance_scores(model: FactorModel, simpler_theta: Floats) -> list[Floats]:
    simpler: Any = model.simpler()
    return sum_over(model.chunks, FactorScorer(simpler, simpler_theta, model.fewest_points).covariance_scores)


class FactorScorer:
    def __init__(self, model: FactorModel, theta: Floats, points: int) -> None:
        whitened, parameters = model.split(theta)
        self._model, self._points = model, points
        self._coefficients = model.whitening @ whitened
        self._errors = np.ascontiguousarray(model.errors(parameters), np.float32)
        self.error_slopes = model.error_slopes(parameters)
        most = 2 * len(self._errors)  # a parameter moves the errors of one alternative, or of the first two
        terms = np.argsort(self.error_slopes == 0, axis=0, kind="stable")[:most]
        slopes = np.take_along_axis(self.error_slopes, terms, axis=0).astype(np.float32)
        self._chain = kernel.Chain(*np.divmod(terms.T.copy(), self._errors.shape[1]), slopes.T.copy())

    def unit_scores(self, chunk: slice, keys: Integers) -> tuple[Floats, Floats]:
        """In single precision, as the kernel gives them, which halves the time of their cross-products."""
        (regressors, cases, proposals, positions, reach), whitening = self._inputs(chunk), self._model.whitening
        log_weight, by_utility = np.empty(keys.shape), np.empty((*keys.shape, self._errors.shape[1]))
        scores = np.empty((*keys.shape, len(whitening) + self.error_slopes.shape[1]), np.float32)
        work, outputs = kernel.workspace(*self._errors.shape), (log_weight, by_utility, scores[..., len(whitening) :])
        kernel.score_cases(cases, proposals, np.array(keys), positions, reach, self._chain, work, *outputs)
        for score, state in zip(scores, by_utility, strict=True):
            score[:, : len(whitening)] = regressors.coefficient_scores(state) @ whitening
        return log_weight, scores

    def total_score(self, chunk: slice, keys: Integers) -> Floats:
        return self._model.weights[chunk] @ self.unit_scores(chunk, keys)[1][0]

    def covariance_scores(self, chunk: slice) -> list[Floats]:
        """For each pair's covariance, by Plackett's identity: the score, and roughly its variance."""

        def measure(regressors: Regressors, cases: kernel.Cases, weighed: Weighed, weights: Floats) -> list[Floats]:
            scores, slopes = utility_curvature(cases, weighed, weights)
            return [slopes, (scores.T * weights) ** 2 @ scores**2]

        return self._in_batches(chunk, derive(0, np.arange(chunk.start, chunk.stop) + self._model.first_unit), measure)

    def curvature(self, chunk: slice, keys: Integers) -> list[Floats]:
        """Minus the Hessian, and the gradient, in the whitened coefficients and the errors."""

        def measure(regressors: Regressors, cases: kernel.Cases, weighed: Weighed, weights: Floats) -> list[Floats]:
            return held_curvature(cases, _columns(regressors, self._model.whitening), weighed, weights)

        return self._in_batches(chunk, keys, measure)

    def _in_batches(self, chunk: slice, keys: Integers, measure: Callable[..., list[Floats]]) -> list[Floats]:
        regressors, cases, proposals, positions, reach = self._inputs(chunk)
        proposals = np.moveaxis(proposals, -1, 1).reshape(-1, *proposals.shape[1:3])[: len(keys)]
        (points, log_weights), weights = placed_points(proposals, keys, positions, reach), self._model.weights[chunk]

        def batch(some: slice) -> list[Floats]:
            few = kernel.Cases(cases.utilities[some], cases.offered[some], cases.chosen[some], cases.errors)
            weighed = weigh(few, points[some], log_weights[some], weights[some])
            return measure(regressors.take(some), few, weighed, weights[some])

        size = max(8, _CURVATURE_CELLS // max(len(positions), len(self._model.whitening)) // self._errors.shape[1])
        return sum_over(cut(0, len(keys), size, 1), batch)

    def _inputs(self, chunk: slice) -> tuple[Regressors, kernel.Cases, Floats, Floats, float]:
        """With the proposals, the lattice, and its reach: more points can afford wider tails, and a smoother weight."""
        regressors, size = self._model.regressors.take(chunk), len(self._errors)
        utilities, chosen = regressors.utilities(self._coefficients), self._model.choices[chunk]
        cases = kernel.Cases(utilities, np.array(regressors.offered), chosen, self._errors)
        proposals = np.zeros((-(-len(chosen) // kernel.LANES), size + 1, size, kernel.LANES), np.float32)
        kernel.find_modes(cases, kernel.workspace(*self._errors.shape), proposals)
        count = self._points * int(self._model.effort[chunk.start])
        return regressors, cases, proposals, lattice(count, size), 0.55 + 0.05 * np.log2(count)


def _columns(regressors: Regressors, whitening: Floats) -> Floats:
    """What the whitened coefficients multiply: (cases, alternatives, coefficients)."""
    (_, n_alternatives, n_generic), count = regressors.generic.shape, len(whitening)
    generic, case, specific = np.split(
        whitening, np.cumsum([n_generic, regressors.case.shape[1] * (n_alternatives - 1)])
    )
    columns = np.tensordot(regressors.generic, generic, 1)
    columns[:, 1:] += np.tensordot(regressors.case, case.reshape(-1, n_alternatives - 1, count), 1)
    if len(specific):
        columns += np.einsum("iak,kac->iac", regressors.specific, specific.reshape(-1, n_alternatives, count))
    return columns
