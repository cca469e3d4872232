"""Method `mss`: a root of the score as simulated by Gibbs resampling, with the random numbers held fixed."""

from contextlib import suppress

import numpy as np
from scipy.optimize import root

from sega.ascent.run import ascend
from sega.core.arrays import Floats
from sega.core.estimate import Estimate
from sega.core.monitor import Monitor
from sega.core.passes import sum_over
from sega.core.spec import Spec
from sega.models.choice.design import ChoiceDesign
from sega.models.choice.probit.covariance import differenced
from sega.models.choice.probit.model import ProbitModel
from sega.numerics.derivatives import jacobian
from sega.numerics.generator import derive
from sega.paper.audit import audit, conclude_fixed_draws
from sega.paper.probit.gibbs import Chain
from sega.paper.probit.sml import simulated_model
from sega.paper.settings import MSS_DRAWS, MSS_GIBBS_STEPS

# In standard errors
_SOLVED, _DIFFERENCE, _FIRST_STEP, _WORST_BIAS = 0.005, 0.2, 10.0, 0.25
_MOST_STEPS = 60
_STARTING_DRAWS = 32
_LONGER = 4
_STREAM = 2**34


def estimate(design: ChoiceDesign, spec: Spec, monitor: Monitor) -> Estimate:
    """The search starts at a quick simulated-likelihood estimate, since from far away it often fails."""
    model = ProbitModel(design, spec)
    rough = simulated_model(design, spec, _STARTING_DRAWS)
    waiting = Monitor(lambda _: monitor.announce("preparing"))
    waiting.names = model.layout.names
    start = ascend(rough, spec, waiting).theta
    assert start is not None
    simulated = SimulatedScore(design, model, spec, monitor)
    search = _Search(simulated, start, audit(model, start, spec, waiting).diagnosis.root, monitor)
    theta, solved = search.solve()

    score, noise = simulated.at(theta, simulated.steps)
    longer, _ = simulated.at(theta, _LONGER * simulated.steps)
    found = audit(model, theta, spec, monitor)
    bias = found.in_errors(found.response @ (longer - score))
    spread = found.in_errors(np.sqrt(np.abs(np.diag(found.response @ noise @ found.response.T))))
    failure = None
    if not solved:
        failure = "no root of the simulated score was found. Raise 'gibbs_steps' and 'draws', or use method sega."
    elif bias > max(_WORST_BIAS, spec.tolerance, spread / 2):
        failure = (
            f"its Gibbs chains are too short: {_LONGER} times as many steps would move the estimates by about "
            f"{bias:.2g} standard errors. Raise 'gibbs_steps', or use the default method, sega."
        )
    return conclude_fixed_draws(found, noise, spec, len(search.points), failure)


class SimulatedScore:
    def __init__(self, design: ChoiceDesign, model: ProbitModel, spec: Spec, monitor: Monitor) -> None:
        self.model = model
        self.steps = spec.gibbs_steps or MSS_GIBBS_STEPS
        self._chain = Chain(design, model.whitening)
        self._keys = derive(spec.seed, _STREAM, np.arange(spec.draws or MSS_DRAWS))
        self._monitor = monitor

    def at(self, theta: Floats, steps: int) -> tuple[Floats, Floats]:
        """The total score in the model's θ, and its covariance over sets of random numbers."""
        coefficients, parameters = self.model.split(theta)
        precision = np.linalg.inv(self._sigma(parameters))
        slopes = jacobian(self._sigma, parameters) if len(parameters) else np.empty((*precision.shape, 0))
        by_squares = np.einsum("ab,bcp,cd->pad", precision, slopes, precision, optimize=True) / 2
        offsets = np.tensordot(precision, slopes) / 2
        draws = len(self._keys)
        score, noise = np.zeros(len(theta)), np.zeros((len(theta), len(theta)))
        for chunk in self._chain.chunks:
            lane_weights = self._chain.weights[chunk].sum(axis=0, dtype=np.float64)

            def by_lane(key: np.uint64, chunk: slice = chunk, lane_weights: Floats = lane_weights) -> list[Floats]:
                scores, squares = self._chain.sweep(chunk, coefficients, precision, key, afresh=steps)
                scores = np.vstack([scores, np.tensordot(by_squares, squares) - offsets[:, None] * lane_weights])
                return [scores, scores @ scores.T]

            total, products = sum_over(list(self._keys), by_lane, lambda _: self._monitor.announce("climbing"))
            score += np.sum(total, axis=1)
            noise += products - np.inner(total, total) / draws
        return score / draws, noise / (draws * (draws - 1))

    def _sigma(self, parameters: Floats) -> Floats:
        return differenced(self.model.structure.covariance(parameters))[..., 1:, 1:]


class _Solved(Exception):
    """Ends the search, whose own rule looks at the steps and not at the score."""


class _Search:
    """Powell's hybrid method, along `axes` of one standard error each.

    Its state is the list of scores so far: after a restart it asks for the same points, and is answered from the list.
    """

    def __init__(self, simulated: SimulatedScore, start: Floats, axes: Floats, monitor: Monitor) -> None:
        self._simulated, self._start, self._axes, self._monitor = simulated, start, axes, monitor
        saved = monitor.resume() or {"points": [], "scores": []}
        self.points, self._scores = list(saved["points"]), list(saved["scores"])

    def solve(self) -> tuple[Floats, bool]:
        size = self._axes.shape[1]
        options = {"diag": np.ones(size), "factor": _FIRST_STEP, "maxfev": _MOST_STEPS, "xtol": 1e-7}
        with suppress(_Solved):
            root(self._score, np.zeros(size), jac=self._slopes, method="hybr", options=options)
        misses = np.nan_to_num(np.linalg.norm(self._scores, axis=1), nan=np.inf)
        return self._start + self._axes @ self.points[misses.argmin()], bool(misses.min() < _SOLVED * np.sqrt(size))

    def _score(self, point: Floats) -> Floats:
        known = (score for seen, score in zip(self.points, self._scores, strict=True) if np.array_equal(seen, point))
        score = next(known, None)
        if score is None:
            theta = self._start + self._axes @ point
            score = self._simulated.at(theta, self._simulated.steps)[0] @ self._axes
            self.points.append(point.copy())
            self._scores.append(score)
            done = 0.7 * len(self.points) / (len(self.points) + len(point))
            self._monitor.record(len(self.points), self._simulated.model.report(theta), done, None, None)
            self._monitor.checkpoint(lambda: {"points": self.points, "scores": self._scores})
        if np.linalg.norm(score) < _SOLVED * np.sqrt(len(point)):
            raise _Solved
        return score.copy()

    def _slopes(self, point: Floats) -> Floats:
        centre = self._score(point)
        moved = [self._score(point + step) for step in _DIFFERENCE * np.eye(len(point))]
        return (np.transpose(moved) - centre[:, None]) / _DIFFERENCE
