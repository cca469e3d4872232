"""Between climbing and averaging, on a plateau: many cheap steps, whose noise cancels along the way.

A trust region must see each step's gain through the noise, and near a singular covariance that takes a very fine
lattice. There the noise falls no faster than the cost rises, so unchecked steps on coarse lattices get much further.
"""

from dataclasses import replace

import numpy as np

from sega.ascent.curvature import Curvature
from sega.ascent.hessian import effective_basis
from sega.ascent.problem import Problem
from sega.ascent.state import CLIMBING, DRIFTING, NONE, State

_ROUNDS, _STEPS = 3, 16  # each round doubles the lattice, and ends at the mean of its second half
_REACH = 0.6  # step scales
_WANDER = 0.5  # a plateau is where noise alone would make a Newton step this many step scales long
_SLOW_FALL = 4  # where the noise falls faster than this as the points double, a fine lattice is the quicker way
_WIDE_PLATEAU = 4  # flat directions: each hides up to about 0.1 in log-likelihood, which no single score shows
# Nominal core-seconds for a pass. A trust region is quicker where 1,024 points cost less than the first. Past the
# second the sample is so large that little is left to gain, and a round would nearly double a long fit's time.
_CHEAP_FINE_PASS, _DEAREST_PASS = 0.08, 0.8


def should_drift(problem: Problem, state: State, curvature: Curvature) -> bool:
    model = problem.model(state)
    if state.drifts or model.deterministic or model.noise_fall > _SLOW_FALL or model.cost(1024) < _CHEAP_FINE_PASS:
        return False
    if problem.crosses_plateaus(state):
        newton = curvature.directions / curvature.values
        return bool(np.sum(newton * (state.sweep.noise @ newton)) > _WANDER**2)
    if model.cost(_points(problem, state)) > _DEAREST_PASS:
        return False
    # Rotations of factor loadings are flat too, and lead nowhere.
    spare = int(curvature.is_flat.sum()) - _WIDE_PLATEAU
    return spare >= 0 and spare >= len(state.theta) - effective_basis(model, state.theta).shape[1]


def drift(problem: Problem, state: State) -> State:
    curvature = problem.with_noise(state, problem.expected_information(state))
    radius = min(state.radius, _REACH) if state.drifts else _REACH
    theta = state.theta + curvature.step(state.sweep.score, radius, bold=True)[0]
    trial = problem.visit(replace(state, anchor=theta, points=_points(problem, state)), theta)
    variance = state.sweep.loglik_noise  # kept states flatter the likelihood by half of it, on a finer lattice by less
    lowest = state.sweep.kept_loglik - variance / 2 - 2 - 5 * np.sqrt(variance)
    safe = trial.sweep.kept_loglik > lowest and np.isfinite(trial.sweep.outer).all()
    state = trial if safe else problem.stay(state, trial)
    window = np.array([*state.window, (state.theta, state.sweep.score)])
    radius *= 1.5 if safe else 0.5
    state = replace(state, phase=DRIFTING, drifts=state.drifts + 1, window=window, radius=radius)
    if state.drifts % _STEPS:
        return state
    phase = DRIFTING if state.drifts < _steps(problem, state) else CLIMBING
    state = replace(
        state, phase=phase, theta=window[_STEPS // 2 :, 0].mean(axis=0), window=NONE, secants=NONE, information=NONE,
        steps_since_information=0, radius=radius if phase == DRIFTING else min(radius, _REACH / 2),
    )  # fmt: skip
    return problem.reanchor(state, _points(problem, state))


def drifting_left(problem: Problem, state: State) -> float:
    """Nominal core-seconds."""
    ahead = (replace(state, drifts=count) for count in range(state.drifts, _steps(problem, state)))
    return sum(2 * problem.model(state).cost(_points(problem, at)) for at in ahead)


def _points(problem: Problem, state: State) -> int:
    """Two fresh states have the noise of one on twice the points."""
    model = problem.model(state)
    return model.fewest_points * (2 if model.weighs_quickly else 4) * 2 ** (state.drifts // _STEPS)


def _steps(problem: Problem, state: State) -> int:
    """One round comes within about 0.2 of the top. Scores grow far noisier along the rest of the way."""
    return _STEPS * (_ROUNDS if problem.crosses_plateaus(state) else 1)
