"""What stays fixed during an ascent, and the moves that its phases share."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from sega.ascent.curvature import FLAT, Curvature, with_secants
from sega.ascent.model import At, Model
from sega.ascent.state import UNCHECKED, State
from sega.ascent.sweep import Sweep, sweep
from sega.core.arrays import Floats

MOST_CLIMBING_STEPS = 400
_MOST_POINTS = 4096
# Budgets, in nominal core-seconds.
CHEAP_INFORMATION = 0.3  # for an information that is simply measured whenever it might help
_SMALL_PASS, _DEAREST_PASS = 0.02, 20.0  # for a small problem's coarsest pass, and for anyone's finest
_PATIENCE_SECONDS, _PATIENCE_PASSES = 15.0, 5000  # for a whole stage: these seconds, and this many coarsest passes
_STEP_OVERHEAD = 0.002  # for what a step does besides its pass
_ALGEBRA, _DEAR_STEP = 4e-10, 0.25  # for a step's matrices, per parameter cubed; and for a whole step
_NOISE_DAMPING, _FIRM_OVER_NOISE = 3, 50
_WORTH_CROSSING = 0.25  # log-likelihood points that a step along a plateau must promise a large problem


@dataclass(frozen=True)
class Problem:
    stages: tuple[Model, ...]
    starts_simpler: bool
    seed: int
    tolerance: float
    robust: bool
    starts: int | None
    heartbeat: Callable[[State, float], None]  # called with the share done of a long pass

    _latest: list[Curvature] = field(default_factory=list, kw_only=True)

    def recalled(self, matrix: Floats, scale: Floats) -> Curvature:
        """A wide model's curvature costs more than a pass over its data, so the latest is kept."""
        if not any(
            np.array_equal(known.scale, scale) and np.array_equal(known.given, matrix) for known in self._latest
        ):
            self._latest[:] = [Curvature(matrix, scale)]
        return self._latest[0]

    def model(self, state: State) -> Model:
        return self.stages[state.stage]

    def is_cheap(self, state: State) -> bool:
        return self.information_cost(state) + self.algebra_cost(state) < CHEAP_INFORMATION

    def is_dear(self, state: State) -> bool:
        """Of a step. The sample is then large, and its likelihood so nearly quadratic that few steps will do."""
        return self.step_cost(state) + self.algebra_cost(state) > _DEAR_STEP

    def algebra_cost(self, state: State) -> float:
        return _ALGEBRA * len(state.theta) ** 3

    def information_passes(self, state: State) -> float:
        return self.model(state).information_passes or len(state.theta)

    def information_cost(self, state: State) -> float:
        return self.information_passes(state) * self.model(state).cost(state.points)

    def crosses_plateaus(self, state: State) -> bool:
        """That gains little and raises the noise, which only a small problem can afford."""
        model = self.model(state)
        return model.cost(model.fewest_points) < _SMALL_PASS

    def worth_following(self, state: State, curvature: Curvature, score: Floats) -> Floats:
        """`score`, without its slope along a plateau where that promises too little for a large problem."""
        firm = curvature.firm_part(score)
        return score if self.crosses_plateaus(state) or curvature.step(score - firm, 1.0)[1] > _WORTH_CROSSING else firm

    def is_exhausted(self, state: State) -> bool:
        """Whether to stop trying, and report the fit as it stands. A tighter tolerance earns more patience."""
        model = self.model(state)
        patience = _PATIENCE_SECONDS + _PATIENCE_PASSES * model.cost(model.fewest_points)
        patience *= max(1.0, 0.05 / self.tolerance) ** 2
        return state.climbing_steps >= MOST_CLIMBING_STEPS or (state.work > patience and not model.deterministic)

    def step_cost(self, state: State) -> float:
        return 2 * self.model(state).cost(state.points) + _STEP_OVERHEAD

    def can_double(self, state: State, points: int) -> bool:
        return points < _MOST_POINTS and self.model(state).cost(2 * points) < _DEAREST_PASS

    def scores_afresh(self, state: State) -> bool:
        """Unchecked steps learn little from the held states' scores on a plateau, and need little in a large sample.

        A score that is the gradient of log w̄ gains nothing by it there, since the weight's noise no longer cancels.
        """
        model = self.model(state)
        is_large = self.is_dear(state) and not model.scores_are_gradients(state.anchor)
        return model.weighs_quickly and (bool(state.drifts) or is_large)

    def visit(self, state: State, theta: Floats) -> State:
        """Sweep at `theta`. The caller may discard the answer, and with it the update of the latent states."""
        at, afresh = At(theta, state.anchor, state.points), state.phase in UNCHECKED and self.scores_afresh(state)
        found, keys = sweep(self.model(state), at, state.keys, self.seed, state.draws, afresh)
        return replace(
            state, theta=theta, sweep=found, keys=keys, draws=state.draws + 1, iteration=state.iteration + 1,
            work=state.work + self.step_cost(state),
        )  # fmt: skip

    def stay(self, state: State, rejected: State) -> State:
        return replace(state, draws=rejected.draws, iteration=rejected.iteration, work=rejected.work)

    def reanchor(self, state: State, points: int) -> State:
        """Change the lattice or its anchor. Likelihoods before and after cannot be compared."""
        return self.visit(replace(state, anchor=state.theta, points=points, steps_since_anchor=0), state.theta)

    def curvature(self, state: State) -> Curvature:
        """The observed information if there is one, else the expected, corrected by recent steps."""
        scale = self.model(state).step_scale(state.theta)
        base = self.recalled(state.information, scale).bold_matrix if state.information.size else None
        return Curvature(with_secants(self.expected_information(state) if base is None else base, state.secants), scale)

    def expected_information(self, state: State) -> Floats:
        """The scores' outer product, and what that misses near an edge: a parabola in the distance to it."""
        model, found = self.model(state), state.sweep
        # Far from the maximum, the mean score would swamp the outer product and keep every step short.
        centred = found.outer - 0.95 * np.outer(found.score, found.score) / model.total_weight
        outer = Curvature(centred, model.step_scale(state.theta))
        parts = [np.empty((0, len(centred)))]
        for edge in model.edges(state.theta):
            inward = outer.exact_solve(edge.gradient)  # moves the distance and as little else as can be
            slope = found.kept_score @ inward / max(float(edge.gradient @ inward), 1e-300)
            bend = (-slope if slope < 0 else slope / 3) / max(edge.distance, 1e-5)
            parts.append(np.sqrt(bend) * edge.all_parts)
        root = np.vstack(parts)
        return outer.bold_matrix + root.T @ root

    def damped(self, state: State, curvature: Curvature, bold: bool = False) -> Curvature:
        """`with_noise`, unless the noise is so small that it would shorten no step by more than 6%."""
        most_noise = np.max(np.abs(state.sweep.noise) @ curvature.scale * curvature.scale)
        if curvature.signed_values[0] > max(FLAT, _FIRM_OVER_NOISE * most_noise):
            return curvature
        return self.with_noise(state, curvature.bold_matrix if bold else curvature.matrix)

    def with_noise(self, state: State, matrix: Floats) -> Curvature:
        """Where the noise outweighs the curvature, a full step would be a long random walk."""
        return Curvature(matrix + _NOISE_DAMPING * state.sweep.noise, self.model(state).step_scale(state.theta))

    def gain(self, before: State, step: Floats, after: Sweep) -> float:
        """The rise in log-likelihood over `step`, with the latent states held, so that their noise cancels."""
        if not np.isfinite(after.outer).all():
            return -np.inf
        model = self.model(before)
        gain = after.held_loglik - before.sweep.kept_loglik
        doubt = 60 * model.rounding * np.sqrt(model.squared_weights)
        if not model.scores_are_gradients(before.anchor):
            doubt += 3 * np.sqrt(after.loglik_noise) * min(1, np.linalg.norm(step / model.step_scale(before.theta)))
        # The scores at both ends measure a short step better than the likelihoods do, unless those contradict them.
        from_scores = float((before.sweep.kept_score + after.held_score) @ step / 2)
        return from_scores if abs(gain - from_scores) < doubt else gain
