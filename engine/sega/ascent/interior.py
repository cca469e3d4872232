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
_SETTLED, _SETTLED_IF_DEAR = 0.002, 0.2  # the gain that may be left, in log-likelihood points
_QUIET, _QUIET_IF_CHEAP = 0.005, 0.0002  # the mean noise ratio to aim for
_CHEAP_PASS = 0.003  # nominal core-seconds
_MOST_STEPS, _STEPS_PER_ANCHOR = 30, 4


@dataclass(frozen=True)
class _Barred(Problem):
    def visit(self, state: State, theta: Floats) -> State:
        state = super().visit(state, theta)
        height, slopes = 0.0, np.zeros(len(theta))
        for edge in self.model(state).edges(theta):
            square = np.clip(edge.distance**2, 1e-30, 1)  # the barrier levels off at the model's own scale
            height += np.log(square) - square
            slopes += 2 * (1 - square) / np.sqrt(square) * edge.gradient
        return replace(state, sweep=state.sweep.plus(_BARRIER * height, _BARRIER * slopes))

    def expected_information(self, state: State) -> Floats:
        """At the top, the curving of θ cancels between the likelihood and the barrier."""
        rows = [
            np.vstack([edge.gradient, edge.all_parts]) / max(edge.distance, 1e-5)
            for edge in self.model(state).edges(state.theta)
        ]
        root = np.vstack(rows)
        return state.sweep.outer + 2 * _BARRIER * root.T @ root


def move_inside(problem: Problem, state: State, theta: Floats) -> State:
    """From the maximum `theta`. The answer's lattice is as coarse as the quieter scores there allow."""
    model, barred, finest = problem.model(state), _Barred(**vars(problem)), state.points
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
            quiet = len(theta) * (_QUIET_IF_CHEAP if model.cost(2 * state.points) < _CHEAP_PASS else _QUIET)
            if noise < quiet or state.points >= finest:
                break
            state = barred.reanchor(state, min(finest, state.points * (2 if noise < 8 * quiet else 4)))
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
