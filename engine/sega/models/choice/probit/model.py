"""The multinomial probit as the ascent sees it. θ is the whitened coefficients, then the covariance's parameters."""

import copy
from itertools import pairwise
from typing import Any

import numpy as np

from sega.ascent.model import Edge, Model, cut
from sega.core.across import highest, total
from sega.core.arrays import Floats, Integers
from sega.core.passes import Rows, sum_over
from sega.core.spec import Spec
from sega.models.choice.design import ChoiceDesign, Regressors
from sega.models.choice.ghk import kernel
from sega.models.choice.ghk.kernel.arrays import ALL_SCORES, BY_CURVATURE, BY_TIES, MEAN_SCORES, WEIGHT
from sega.models.choice.ghk.ordering import rival_order
from sega.models.choice.probit.covariance import FLOORS, Structure, differenced
from sega.models.choice.probit.edges import covariance_edges
from sega.models.choice.probit.probability import against_base, integrate, share_points
from sega.numerics.derivatives import jacobian
from sega.numerics.matrices import whitener

_MOST_EFFORT = 8
_MOST_FOR_PLACKETT = 20
_TIES_WITHIN = 0.4  # of the edge, as an `Edge.distance`: from there on, they are quieter for their cost
_SMALL_COST = 0.005
ADVICE = {
    "full": "Try a simpler covariance: 'independent' or 'iid', or 'factor' with many alternatives.",
    "factor": "Try a simpler covariance: fewer factors, or 'independent'.",
    "independent": "Try the simpler covariance 'iid'.",
    "iid": "",
}


class ProbitModel(Model):
    fewest_points = 8
    rounding = 5e-7
    weighs_quickly = True
    floors: tuple[float, ...] = FLOORS[:-1]  # of the smoothed models
    by_unit = (*Model.by_unit, "regressors", "choices", "effort")

    def __init__(self, design: ChoiceDesign, spec: Spec) -> None:
        counts = total(np.bincount(design.choices, minlength=len(design.alternatives)))
        # The few who chose a rare alternative carry all that is known of it, so they get more points.
        effort = np.minimum(2 ** (np.log2(counts.max() / np.maximum(counts, 1)) // 3), _MOST_EFFORT).astype(int)
        n_offered = design.regressors.offered.sum(axis=1)
        super().__init__(design, design.layout, np.lexsort([n_offered, -effort[design.choices]]))
        self.alternatives, self.tastes = design.alternatives, design.tastes
        self.regressors = design.regressors.take(self.order)
        self.choices = design.choices[self.order].astype(np.int64)
        self.effort = effort[self.choices]
        self.whitening = whitener(design.gram)
        self.structure = Structure(spec.covariance, spec.factors or 0, np.argsort(-counts, kind="stable"))
        self.simpler_advice = ADVICE[self.structure.kind]
        self.several_maxima = self.structure.kind != "iid"
        self.deterministic = bool(highest(n_offered.max()) <= 2)
        self.chunks = self._cut()
        rivals = n_offered[self.order] - 1.0
        self._cost_per_point = float(total(self.effort @ (rivals * (4 + rivals / 8)))) * 1e-9
        self._fixed_cost = float(total(np.sum(200 + 6 * rivals**2))) * 1e-9
        # A correlation that a large sample still leaves this loose lies on a plateau, where scores are all noise.
        self._large_turn = float(np.clip(np.sqrt(_SMALL_COST / ProbitModel.cost(self, self.fewest_points)), 0.25, 1))
        self._ordered_at: tuple[bytes, Integers] | None = None

    def simpler(self) -> Model | None:
        if self.structure.kind in ("iid", "independent"):
            return None
        return self._with(Structure("independent", 0, self.structure.by_share, FLOORS[0]))

    def smoothed(self) -> list[Model]:
        kind, factors, by_share = self.structure.kind, self.structure.factors, self.structure.by_share
        return [self._with(Structure(kind, factors, by_share, floor)) for floor in self.floors if kind != "iid"]

    def start(self, simpler_theta: Floats | None) -> Floats:
        if simpler_theta is None:
            return np.concatenate([np.zeros(len(self.whitening)), self.structure.start()])
        whitened, independent = self.split(simpler_theta)
        return np.concatenate([whitened, self.structure.start(independent)])

    def spread_start(self, theta: Floats, generator: np.random.Generator) -> Floats:
        """Coefficients of zero suit any covariance."""
        return np.append(np.zeros(len(self.whitening)), self.structure.spread_start(generator))

    def split(self, theta: Any) -> tuple[Any, Any]:
        return theta[..., : len(self.whitening)], theta[..., len(self.whitening) :]

    def scorer(self, theta: Floats, anchor: Floats, points: int) -> "ProbitScorer":
        if self.scores_are_gradients(anchor):
            return ProbitScorer(self, theta, self._rivals(anchor), points)
        is_near = self.structure.kind == "full" and self.structure.nearest_edge(self.split(anchor)[1]) < _TIES_WITHIN
        return ProbitScorer(self, theta, self._rivals(anchor), points, BY_TIES if is_near else BY_CURVATURE)

    def gradient_scorer(self, theta: Floats, anchor: Floats, points: int) -> "ProbitScorer | None":
        return None if self.scores_are_gradients(anchor) else ProbitScorer(self, theta, self._rivals(anchor), points)

    def scores_are_gradients(self, anchor: Floats) -> bool:
        """Plackett's forms are far quieter for correlations, but their cost is cubic in the alternatives."""
        correlated = self.structure.kind in ("full", "factor") and not self.deterministic
        return not correlated or len(self.alternatives) > _MOST_FOR_PLACKETT

    def cost(self, points: int) -> float:
        return self._fixed_cost + points * self._cost_per_point

    def step_scale(self, theta: Floats) -> Floats:
        whitened, parameters = self.split(theta)
        size = max(1.0, float(np.linalg.norm(whitened)) / 2)
        return np.concatenate([np.full(len(whitened), size), self.structure.step_scale(parameters, self._large_turn)])

    def report(self, theta: Any) -> Any:
        whitened, parameters = self.split(theta)
        sigma = differenced(self.structure.covariance(parameters))[..., 1:, 1:]
        scale = sigma[..., :1, :1]
        coefficients = whitened @ self.whitening.T / np.sqrt(scale[..., 0])
        return self.layout.pack(self.tastes.in_own_units(coefficients), sigma / scale)

    def report_slopes(self, theta: Floats) -> Floats:
        """By the chain rule, since a complex step through a hundred alternatives takes longer than a pass."""
        (whitened, parameters), count = self.split(theta), len(self.whitening)
        sigma = differenced(self.structure.covariance(parameters))[1:, 1:]
        rows, columns = (np.append(0, places) for places in self.layout.entries)
        moves = self.structure.difference_slopes(parameters, rows + 1, columns + 1, 0) / sigma[0, 0]
        coefficients, growth = self.whitening @ whitened / np.sqrt(sigma[0, 0]), moves[0]
        by_coefficient = np.hstack([self.whitening / np.sqrt(sigma[0, 0]), -np.outer(coefficients, growth) / 2])
        by_entry = (moves - np.outer(sigma[rows, columns] / sigma[0, 0], growth))[1:]
        own_units = jacobian(self.tastes.in_own_units, coefficients)
        return np.vstack([own_units @ by_coefficient, np.pad(by_entry, ((0, 0), (count, 0)))])

    def working(self, values: Floats) -> Floats:
        """The θ that reports `values`, up to the floor. For the `full` and `iid` structures."""
        by_share = self.structure.by_share
        sigma = differenced(against_base(self.layout.matrix(values))[np.ix_(by_share, by_share)])[1:, 1:]
        whitened = np.linalg.solve(self.whitening, self.layout.coefficients(values)) / np.sqrt(sigma[0, 0])
        parameters = self.structure.from_sigma(sigma / sigma[0, 0]) if self.structure.kind == "full" else np.empty(0)
        return np.concatenate([whitened, parameters])

    def shape(self, theta: Any) -> Any:
        whitened, parameters = self.split(theta)
        return np.concatenate([whitened, self.structure.pair_variances(parameters)], axis=-1)

    def shape_slopes(self, theta: Floats, at: Floats) -> Floats:
        count, slopes = len(self.whitening), self.structure.pair_slopes(self.split(at)[1])
        return np.vstack([np.eye(count, len(at)), np.pad(slopes, ((0, 0), (count, 0)))])

    def shape_gradient(self, theta: Floats, weights: Floats, at: Floats) -> Floats:
        own, of_pairs = self.split(weights)
        return np.concatenate([own, self.structure.pair_gradient(self.split(at)[1], of_pairs)])

    def edges(self, theta: Floats) -> list[Edge]:
        return covariance_edges(self.structure, theta, len(self.whitening), self.alternatives)

    def lifted(self, theta: Floats, distance: float) -> Floats:
        whitened, parameters = self.split(theta)
        return np.concatenate([whitened, self.structure.lifted(parameters, distance)])

    def _with(self, structure: Structure) -> Model:
        other = copy.copy(self)
        other.structure = structure
        return other

    def _cut(self) -> list[slice]:
        """Chunks of one effort each: small enough for the cache, and enough of them to share among threads."""
        n_cases, n_alternatives = self.regressors.offered.shape
        most = np.clip(n_cases // 2 + 1, 128, max(256, min(4096, 24_000 // n_alternatives)))
        bounds = [0, *np.flatnonzero(np.diff(self.effort)) + 1, n_cases]
        return [chunk for start, stop in pairwise(bounds) for chunk in cut(start, stop, most, kernel.LANES)]

    def _rivals(self, anchor: Floats) -> Integers:
        if self._ordered_at is None or self._ordered_at[0] != anchor.tobytes():
            whitened, parameters = self.split(anchor)
            coefficients, covariances = self.whitening @ whitened, self.structure.covariance(parameters)[None]

            def order(chunk: slice) -> list[Rows]:
                cases = self.regressors.take(chunk)
                rivals = rival_order(cases.utilities(coefficients), covariances, self.choices[chunk], cases.offered)
                return [Rows(rivals, chunk, len(self.choices))]

            self._ordered_at = (anchor.tobytes(), sum_over(self.chunks, order)[0])
        return self._ordered_at[1]


class ProbitScorer:
    def __init__(
        self, model: ProbitModel, theta: Floats, rivals: Integers, points: int, wanted: int = ALL_SCORES
    ) -> None:
        whitened, parameters = model.split(theta)
        self._model = model
        self._rivals = rivals
        self._points = points
        self._wanted = wanted if len(parameters) else min(wanted, MEAN_SCORES)
        self._coefficients = model.whitening @ whitened
        self._covariances = model.structure.covariance(parameters)[None]
        self._pair_slopes = model.structure.pair_slopes(parameters) if len(parameters) else np.empty((0, 0))

    def unit_scores(self, chunk: slice, keys: Integers) -> tuple[Floats, Floats]:
        """Noisy scores are in single precision, which halves the time of their cross-products."""
        regressors, found = self._integrate(chunk, keys)
        whitening, pair_slopes = self._model.whitening, self._pair_slopes.astype(np.float32)
        precision = np.float64 if self._model.deterministic else np.float32
        scores: Floats = np.empty((*keys.shape, len(whitening) + pair_slopes.shape[1]), precision)
        for state, score in enumerate(scores):
            score[:, : len(whitening)] = regressors.coefficient_scores(found.utilities[state]) @ whitening
            np.matmul(found.pair_variances[state], pair_slopes, out=score[:, len(whitening) :])
        return found.log_weight, scores

    def log_weights(self, chunk: slice, keys: Integers) -> Floats:
        cases, points = self._cases(chunk)[1], self._points * int(self._model.effort[chunk.start])
        return integrate(cases, keys, share_points(points, cases, self._wanted)[0], WEIGHT).log_weight

    def total_score(self, chunk: slice, keys: Integers) -> Floats:
        regressors, found = self._integrate(chunk, keys)
        weights = self._model.weights[chunk]
        coefficients = regressors.total_coefficient_score(found.utilities[0] * weights[:, None])
        pairs = weights @ found.pair_variances[0].astype(np.float64)
        return np.concatenate([coefficients @ self._model.whitening, pairs @ self._pair_slopes])

    def _integrate(self, chunk: slice, keys: Integers) -> tuple[Regressors, kernel.Scores]:
        regressors, cases = self._cases(chunk)
        return regressors, self._rule(cases, keys, int(self._model.effort[chunk.start]))

    def _cases(self, chunk: slice) -> tuple[Regressors, kernel.Cases]:
        regressors, chosen = self._model.regressors.take(chunk), self._model.choices[chunk]
        utilities = regressors.utilities(self._coefficients)
        return regressors, kernel.Cases(utilities, self._covariances, chosen, self._rivals[chunk])

    def _rule(self, cases: kernel.Cases, keys: Integers, effort: int) -> kernel.Scores:
        return integrate(cases, keys, self._points * effort, self._wanted)
