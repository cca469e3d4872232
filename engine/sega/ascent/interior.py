"""The point from which the one-step estimator starts: the maximum of the likelihood times a barrier at the edges.

A maximum on an edge is where the sample's noise put it, and a few units there can seem to fix a parameter closely. The
barrier holds each vanishing variance about half a standard error inside, and a correlation that the data leave loose
near the middle of its range. So the information there is nearer to that at the truth, and the same for every seed.
"""

from dataclasses import dataclass, replace

import numpy as np

from sega.ascent.climb import try_step
from sega.ascent.curvature import Curvature
from sega.ascent.problem import Problem
from sega.ascent.state import NONE, State
from sega.core.arrays import Floats

_BARRIER = 0.25  # times the logarithm of each squared distance: about what that edge then costs in log-likelihood
_NEAREST, _FURTHEST = 0.002, 0.15  # of the first try, as an `Edge.distance`
_SETTLED, _SETTLED_IF_DEAR = 3e-4, 0.2  # the gain that may be left, in log-likelihood points
_QUIET, _QUIET_IF_CHEAP = 0.005, 2e-5  # the mean noise ratio to aim for
_CHEAP_PASS = 0.004  # nominal core-seconds
_MOST_STEPS, _STEPS_PER_ANCHOR = 50, 4


@dataclass(frozen=True)
class Barred(Problem):
    """Its log-likelihood has `barrier` times the logarithm of each edge's squared distance added."""

    barrier: float = 0.0

    def visit(self, state: State, theta: Floats) -> State:
        state = super().visit(state, theta)
        return replace(state, sweep=state.sweep.plus(*self.penalty(state)))

    def penalty(self, state: State) -> tuple[float, Floats]:
        """With its slopes."""
        height, slopes = 0.0, np.zeros(len(state.theta))
        for edge in self.model(state).edges(state.theta) if self.barrier else ():
            square = np.clip(edge.distance**2, 1e-30, 1)  # the barrier levels off at the model's own scale
            height += np.log(square) - square
            slopes += 2 * (1 - square) / np.sqrt(square) * edge.gradient
        return self.barrier * height, self.barrier * slopes

    def expected_information(self, state: State) -> Floats:
        """At the top, the curving of θ cancels between the likelihood and the barrier."""
        if not self.barrier:
            return super().expected_information(state)
        rows = [
            np.vstack([edge.gradient, edge.all_parts]) / max(edge.distance, 1e-5)
            for edge in self.model(state).edges(state.theta)
        ]
        root = np.vstack(rows)
        return state.sweep.outer + 2 * self.barrier * root.T @ root


def move_inside(problem: Problem, state: State, theta: Floats) -> State:
    """From the maximum `theta`. The answer's lattice is as coarse as the quieter scores there allow."""
    model, barred, finest = problem.model(state), Barred(**vars(problem), barrier=_BARRIER), state.points
    lifted = model.lifted(theta, _first_distance(problem, state))
    problem.heartbeat(state, 1.0)
    state = replace(state, theta=lifted, information=NONE, secants=NONE, radius=0.5)
    state = barred.reanchor(state, min(finest, 2 * model.fewest_points))
    for _ in range(_MOST_STEPS):
        problem.heartbeat(state, 1.0)
        curvature = barred.curvature(state)
        noise = float(np.sum(curvature.inverse * state.sweep.noise))
        promised = curvature.step(state.sweep.kept_score, 1.0, bold=True)[1]
        if promised < (_SETTLED_IF_DEAR if problem.is_dear(state) else _SETTLED) + 1.5 * noise:
            is_cheap = model.cost(2 * state.points) < _CHEAP_PASS and problem.can_double(state, state.points)
            quiet = len(theta) * (_QUIET_IF_CHEAP if is_cheap else _QUIET)
            if noise < quiet or (state.points >= finest and not is_cheap):
                break
            far_too_noisy = noise > 8 * quiet and 4 * state.points <= finest
            state = barred.reanchor(state, state.points * (4 if far_too_noisy else 2))
        elif state.steps_since_anchor >= _STEPS_PER_ANCHOR:
            state = barred.reanchor(state, state.points)
        else:
            state = try_step(barred, state, curvature, state.sweep.kept_score)
    return state


def _first_distance(problem: Problem, state: State) -> float:
    """Where the barrier would balance the likelihood's curvature towards the nearest edge."""
    model = problem.model(state)
    edge = min(model.edges(state.theta), key=lambda edge: edge.distance)
    inverse = Curvature(problem.expected_information(state), model.step_scale(state.theta)).inverse
    return float(np.clip(np.sqrt(2 * _BARRIER * edge.gradient @ inverse @ edge.gradient), _NEAREST, _FURTHEST))
