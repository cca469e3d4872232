"""Between climbing and averaging, on a plateau: many cheap steps, whose noise cancels along the way.

A trust region must see each step's gain through the noise, and near a singular covariance that takes a very fine
lattice. There the noise falls no faster than the cost rises, so unchecked steps on coarse lattices get much further.
"""

from dataclasses import replace

import numpy as np

from sega.ascent.curvature import Curvature
from sega.ascent.problem import Problem
from sega.ascent.state import CLIMBING, DRIFTING, NONE, State

_ROUNDS, _STEPS = 3, 16  # each round doubles the lattice, and ends at the mean of its second half
_REACH = 0.6  # step scales
_WANDER = 0.5  # a plateau is where noise alone would make a Newton step this many step scales long
_WORTH_DRIFTING, _LEAST_BEND = 0.5, 0.1  # for a large problem: the gain in sight, assuming at least this curvature
# Nominal core-seconds for a pass: a trust region is quicker where 1,024 points cost less, and no round may cost more.
_CHEAP_FINE_PASS, _DEAREST_PASS = 0.08, 0.3


def should_drift(problem: Problem, state: State, curvature: Curvature) -> bool:
    model = problem.model(state)
    if state.drifts or model.cost(1024) < _CHEAP_FINE_PASS or not _can_afford(problem, state):
        return False
    if not problem.crosses_plateaus(state):
        # Scores grow noisier along a plateau, which can treble a large fit's time. So the gain must be plain first.
        flat = curvature.directions[:, curvature.is_flat]
        squares = (state.sweep.score @ flat) ** 2 - 2 * np.sum(flat * (state.sweep.noise @ flat), axis=0)
        gain = np.sum(squares / np.maximum(curvature.signed_values[curvature.is_flat], _LEAST_BEND)) / 2
        return bool(gain > _WORTH_DRIFTING)
    newton = curvature.directions / curvature.values
    return bool(np.sum(newton * (state.sweep.noise @ newton)) > _WANDER**2)


def drift(problem: Problem, state: State) -> State:
    curvature = problem.with_noise(state, problem.expected_information(state))
    radius = min(state.radius, _REACH) if state.drifts else _REACH
    theta = state.theta + curvature.step(state.sweep.score, radius, bold=True)[0]
    trial = problem.visit(replace(state, anchor=theta, points=_points(problem, state)), theta)
    lowest = state.sweep.kept_loglik - 2 - 5 * np.sqrt(state.sweep.loglik_noise)
    safe = trial.sweep.kept_loglik > lowest and np.isfinite(trial.sweep.outer).all()
    state = trial if safe else problem.stay(state, trial)
    window = np.array([*state.window, (state.theta, state.sweep.score)])
    radius *= 1.5 if safe else 0.5
    state = replace(state, phase=DRIFTING, drifts=state.drifts + 1, window=window, radius=radius)
    if state.drifts % _STEPS:
        return state
    phase = DRIFTING if state.drifts < _ROUNDS * _STEPS and _can_afford(problem, state) else CLIMBING
    state = replace(
        state, phase=phase, theta=window[_STEPS // 2 :, 0].mean(axis=0), window=NONE, secants=NONE, information=NONE,
        steps_since_information=0,
    )  # fmt: skip
    return problem.reanchor(state, _points(problem, state))


def drifting_left(problem: Problem, state: State) -> float:
    """Nominal core-seconds."""
    ahead = (replace(state, drifts=count) for count in range(state.drifts, _ROUNDS * _STEPS))
    return sum(2 * problem.model(state).cost(_points(problem, at)) for at in ahead if _can_afford(problem, at))


def _points(problem: Problem, state: State) -> int:
    return problem.model(state).fewest_points << 2 + state.drifts // _STEPS


def _can_afford(problem: Problem, state: State) -> bool:
    return problem.model(state).cost(_points(problem, state)) < _DEAREST_PASS
