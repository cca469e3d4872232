"""The first phase: trust-region steps until the score is no larger than its own noise."""

from dataclasses import replace

import numpy as np

from sega.ascent.averaging import aimed_ratio, open_window, planned_window
from sega.ascent.curvature import Curvature
from sega.ascent.diagnosis import worst_noise_ratio
from sega.ascent.drift import drift, should_drift
from sega.ascent.information import measure_information
from sega.ascent.model import At
from sega.ascent.problem import Problem
from sega.ascent.state import NONE, REVIEWING, State
from sega.ascent.sweep import first_keys, sweep
from sega.core.arrays import Floats

_MOST_SIMPLER_STEPS = 30  # the simpler model only gives a start
_LARGEST_RADIUS, _SMALLEST_RADIUS = 4.0, 1e-9  # step scales
_SECANTS, _LONGEST_SECANT = 6, 0.2  # how many are kept, and the step scales over which the curvature is local
_STEPS_PER_ANCHOR = 10  # an anchor's choices grow noisy as θ leaves it
_NOISE_IN_THE_WAY = 0.003  # as a share of the gain that a step promises
_NEAR_EDGE, _WORTH_SHARPENING = 0.1, 0.06  # the distance within which a sharper stage is tried, and what it must gain
_LEFT_TO_AVERAGING = 0.3  # log-likelihood points, after a drift
_CHEAP_PASS = 0.01  # nominal core-seconds, below which a fit goes well under its tolerance


def begin(problem: Problem) -> State:
    return begin_at(problem, 0, problem.stages[0].start(None), None)


def begin_at(problem: Problem, stage: int, theta: Floats, previous: State | None) -> State:
    """A climb from `theta` with fresh latent states, counting on from `previous`."""
    model, (iteration, draws) = problem.stages[stage], (previous.iteration, previous.draws) if previous else (0, 0)
    keys = first_keys(model, problem.seed, draws)
    found, keys = sweep(model, At(theta, theta, model.fewest_points), keys, problem.seed, draws + 1)
    state = State(stage, iteration + 1, draws + 2, theta, keys, theta, model.fewest_points, found)
    return replace(state, work=problem.step_cost(state))


def climb(problem: Problem, state: State) -> State:
    model = problem.model(state)
    curvature = problem.curvature(state)
    score = problem.worth_following(state, curvature, state.sweep.kept_score)
    promised = curvature.step(score, 1.0)[1]
    noise_floor = 1.5 * float(np.sum(curvature.inverse * state.sweep.noise))
    stuck = state.radius < _SMALLEST_RADIUS

    anchored_at_start = state.stage == 0 and 1 < state.steps_since_anchor == state.climbing_steps
    if anchored_at_start and noise_floor > _NOISE_IN_THE_WAY * promised:
        # Orders and proposals chosen at the start can make the scores a hundred times noisier than they need be.
        return problem.reanchor(state, state.points)
    if state.stage == 0 and problem.starts_simpler:
        near = promised < noise_floor + max(0.5, 5e-5 * model.n_units, 1e-4 * model.layout.n_free**2)
        if near or stuck or state.climbing_steps >= _MOST_SIMPLER_STEPS:
            richer = begin_at(problem, 1, problem.stages[1].start(state.theta), state)
            return replace(richer, work=state.work + richer.work)
        return try_step(problem, state, curvature, score)
    if stuck or problem.is_exhausted(state):
        return replace(state, phase=REVIEWING) if model.deterministic else open_window(state, curvature)
    if promised < noise_floor + _negligible_gain(problem, state):
        return _settle(problem, state, curvature)
    if state.steps_since_information >= _information_period(problem, state):
        state = state if model.deterministic else problem.reanchor(state, state.points)
        return measure_information(problem, state, state.theta, curvature)
    if state.steps_since_anchor >= _STEPS_PER_ANCHOR and not model.deterministic:
        return problem.reanchor(state, state.points)
    return try_step(problem, state, curvature, score)


def _negligible_gain(problem: Problem, state: State) -> float:
    """In log-likelihood points. Averaging and its last Newton step see to the rest."""
    if problem.model(state).deterministic:
        return 1e-9
    if state.drifts:
        return _LEFT_TO_AVERAGING
    # Half of what the tolerance itself would cost, if every parameter were off by as much.
    return max(0.01, len(state.theta) * aimed_ratio(problem, state) ** 2 / 4) if problem.is_dear(state) else 3e-4


def _information_period(problem: Problem, state: State) -> int:
    """A pass for the information costs about half a step, so a slow climb spends at most half its time on it."""
    passes = int(problem.information_passes(state))
    return max(6, passes // 3) if problem.is_cheap(state) else max(20, passes // 2)


def try_step(problem: Problem, state: State, curvature: Curvature, score: Floats) -> State:
    curvature = problem.damped(state, curvature, bold=problem.crosses_plateaus(state))
    step, predicted, length = curvature.step(score, state.radius, bold=True)
    state = replace(
        state, climbing_steps=state.climbing_steps + 1, steps_since_anchor=state.steps_since_anchor + 1,
        steps_since_information=state.steps_since_information + 1,
    )  # fmt: skip
    trial = problem.visit(state, state.theta + step)
    gain = problem.gain(state, step, trial.sweep)
    fall = state.sweep.kept_score - trial.sweep.held_score
    if -100 < gain / predicted < 0.25:
        # The step may have run straight off a curved ridge. A short one back onto it often saves it.
        back, hoped, _ = curvature.step(trial.sweep.kept_score, length / 5)
        if gain + hoped > predicted / 4:
            strayed, trial = trial, problem.visit(trial, trial.theta + back)
            gain += problem.gain(strayed, back, trial.sweep)
            step, fall = step + back, fall + strayed.sweep.kept_score - trial.sweep.held_score
    agreement = gain / predicted
    if agreement > 0.7:
        radius = min(max(state.radius, 2 * length), _LARGEST_RADIUS)
    else:
        radius = state.radius if agreement > 0.2 else length / (2 if agreement > -2 else 4)
    kept = trial if agreement > 0 else problem.stay(state, trial)
    if agreement > -10 and length < _LONGEST_SECANT:
        # The outer product is renewed at every step, so old secants only mislead it; the information is not.
        secants = np.array([*state.secants, (step, fall)])[0 if state.information.size else -_SECANTS :]
        return replace(kept, radius=radius, secants=secants)
    return replace(kept, radius=radius, secants=NONE if agreement > 0 else state.secants)


def _settle(problem: Problem, state: State, curvature: Curvature) -> State:
    """The trend is gone. Lower the noise if that pays, check the curvature if that is cheap, then average."""
    model = problem.model(state)
    if should_drift(problem, state, curvature):
        return drift(problem, state)
    points = state.points if model.deterministic else points_wanted(problem, state, curvature)
    if points > state.points or model.scores_are_gradients(state.theta) > model.scores_are_gradients(state.anchor):
        return problem.reanchor(state, points)
    if state.stage + 1 < len(problem.stages) and any(edge.distance < _NEAR_EDGE for edge in model.edges(state.theta)):
        sharper = problem.visit(replace(state, stage=state.stage + 1), state.theta)
        # The change of stage also moves θ off its ridge. A short step wins that back, but noise promises as much.
        shift, noise = sharper.sweep.held_score - state.sweep.kept_score, sharper.sweep.noise
        regained = max(curvature.step(shift, _NEAR_EDGE)[1] - float(np.sum(curvature.inverse * noise)), 0)
        wanted = _WORTH_SHARPENING + (2 * np.sqrt(state.sweep.loglik_noise) if state.drifts else 0)
        if sharper.sweep.held_loglik + regained > state.sweep.kept_loglik + wanted:
            return sharper
    if model.deterministic:
        return replace(state, phase=REVIEWING)
    moved = not state.information.size or curvature.distance(state.theta - state.information_at) > 0.5
    if moved and problem.is_cheap(state) and state.steps_since_information and state.leader is None:
        return measure_information(problem, state, state.theta, curvature)
    return open_window(state, curvature)


def points_wanted(problem: Problem, state: State, curvature: Curvature) -> int:
    """Lattice noise falls faster than its cost rises, so a few precise iterations beat many rough ones."""
    model = problem.model(state)
    noise = worst_noise_ratio(model, state.theta, curvature, state.sweep.noise, state.sweep.outer)
    wanted = planned_window(problem, state) * aimed_ratio(problem, state) ** 2 * (1 + problem.scores_afresh(state))
    points = state.points
    while points < 4 * state.points and problem.can_double(state, points):
        if noise < (wanted / 16 if model.cost(2 * points) < _CHEAP_PASS else wanted):
            break
        points, noise = 2 * points, noise / 4
    return points
