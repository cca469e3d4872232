"""The second phase: decaying steps, averaged until the Monte Carlo error is small enough."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sega.ascent.curvature import Curvature, with_secants
from sega.ascent.diagnosis import worst_noise_ratio
from sega.ascent.problem import Problem
from sega.ascent.state import AVERAGING, CLIMBING, NONE, REVIEWING, State
from sega.core.arrays import Floats

_USUAL_WINDOW, PLANNED_WINDOW, _WINDOW_AT_FAR_END, LONGEST_WINDOW = 6, 10, 30, 2000  # averaged iterations
ENOUGH_FOR_INFLATION = 3  # a shorter window cannot show that its iterations are alike, so it must be much quieter
_CHEAP_WINDOW = 0.125  # nominal core-seconds that are averaged even if fewer would meet the tolerance
_DECAY = 0.75  # step k is shortened by k to this power, within Polyak and Ruppert's range of ½ to 1
_TREND = 0.03  # squared standard errors of drift, beyond the noise's, at which climbing resumes
_SHORTEST_REACH, _FRESH_REACH, _LONGEST_REACH = 1e-6, 0.05, 0.5  # of a step, in step scales
_CORRECTION, _CORRECTION_AFTER_DRIFT = 0.25, 0.05  # of the mean, in step scales: a plateau is a ridge that curves
_LOOSEST_RATIO = 0.2  # beyond this tolerance, iterates leave the region where averaging them makes sense


class Average(NamedTuple):
    theta: Floats
    noise: Floats  # covariance of the mean score


def aimed_ratio(problem: Problem, state: State) -> float:
    return 0.93 * min(problem.tolerance, _LOOSEST_RATIO) / state.strictness


def planned_window(problem: Problem, state: State) -> int:
    return _WINDOW_AT_FAR_END if _is_at_far_end(problem, state) else PLANNED_WINDOW


def _is_at_far_end(problem: Problem, state: State) -> bool:
    """Of a plateau. A finer lattice saves no work there, while more steps go on climbing."""
    return bool(state.drifts) and problem.crosses_plateaus(state)


def shortest_window(problem: Problem, state: State) -> int:
    """The dearer a step, the larger the sample, and the nearer to quadratic its likelihood."""
    if _is_at_far_end(problem, state):
        return _WINDOW_AT_FAR_END // 2
    return int(np.clip(_CHEAP_WINDOW / (problem.step_cost(state) + problem.algebra_cost(state)), 1, _USUAL_WINDOW))


def open_window(state: State, curvature: Curvature) -> State:
    return replace(
        state, phase=AVERAGING, preconditioner=curvature.bold_matrix, window_noise=np.zeros_like(state.sweep.noise),
        radius=max(state.radius, _FRESH_REACH),
    )  # fmt: skip


def close_window(state: State) -> State:
    steps = state.climbing_steps + PLANNED_WINDOW
    return replace(state, phase=CLIMBING, radius=max(state.radius, _FRESH_REACH), window=NONE, climbing_steps=steps)


def average(problem: Problem, state: State) -> State:
    curvature, count = window_curvature(problem, state), len(state.window) + 1
    score = state.sweep.score if problem.crosses_plateaus(state) else curvature.firm_part(state.sweep.score)
    steering = problem.damped(state, curvature) if state.drifts else curvature
    step = steering.step(score, min(state.radius, _LONGEST_REACH))[0] * count**-_DECAY
    trial = problem.visit(state, state.theta + step)
    gain, fall = problem.gain(state, step, trial.sweep), state.sweep.kept_score - trial.sweep.held_score
    bend, matrix, afresh = curvature.distance(step) ** 2, curvature.matrix, problem.scores_afresh(state)
    jitter = float(np.sum(curvature.inverse * state.sweep.noise)) if state.drifts or afresh else 0
    overshot = gain < state.sweep.kept_score @ step - 2 * bend - jitter - 0.02
    if state.drifts and not overshot and not state.information.size:
        # On a plateau one sweep's curvature is noisy, and one step's noisier still.
        state = replace(state, preconditioner=matrix + (problem.expected_information(state) - matrix) / (count + 1))
    elif gain > -np.inf:  # stiffen the preconditioner where the step found it too flat
        state = replace(
            state,
            preconditioner=with_secants(matrix, [(step, fall)] if step @ fall > 1.5 * (bend + jitter * afresh) else []),
        )
    if overshot:  # stay, and try again with a shorter reach
        phase = AVERAGING if state.radius > _SHORTEST_REACH else REVIEWING
        return replace(problem.stay(state, trial), phase=phase, radius=state.radius / 2)
    window, noise = np.array([*state.window, (trial.theta, trial.sweep.score)]), state.window_noise + trial.sweep.noise
    state = replace(trial, preconditioner=state.preconditioner, window=window, window_noise=noise)
    wander = 4 * np.sum(curvature.inverse * noise) / count
    if curvature.firm_distance(state.theta - window[0, 0]) ** 2 > _TREND + wander + jitter and not problem.is_exhausted(
        state
    ):
        return problem.reanchor(close_window(state), state.points)
    done = _window_progress(problem, state) if count >= shortest_window(problem, state) else 0
    state = replace(state, window_done=done)
    if done >= 1 or count >= LONGEST_WINDOW or (done and problem.is_exhausted(state)):
        return replace(state, phase=REVIEWING)
    is_slow = count >= ENOUGH_FOR_INFLATION and 0 < done < min(0.4, count / (6 * planned_window(problem, state)))
    if is_slow and problem.can_double(state, state.points):
        # Noisier than it looked: starting again on a finer lattice is quicker than waiting.
        return problem.reanchor(close_window(state), 2 * state.points)
    return state


def window_curvature(problem: Problem, state: State) -> Curvature:
    """In the scale at the window's start, so that it stays the same from one iteration to the next."""
    scale = problem.model(state).step_scale(state.window[0, 0] if len(state.window) else state.theta)
    return problem.recalled(state.preconditioner, scale)


def _window_progress(problem: Problem, state: State) -> float:
    """The share done of the iterations that the tolerance needs."""
    curvature = window_curvature(problem, state)
    mean = window_average(state, curvature)
    ratio = worst_noise_ratio(problem.model(state), mean.theta, curvature, mean.noise, state.sweep.outer)
    margin = max(ENOUGH_FOR_INFLATION / len(state.window), 1) ** 2
    return aimed_ratio(problem, state) ** 2 / max(margin * ratio, 1e-300)


def window_average(state: State, curvature: Curvature) -> Average:
    """The Polyak–Ruppert mean, moved by one Newton step on the mean score, which removes the start's influence.

    The noise is known closely from the pairs of states in each sweep. It is raised when the series itself varies more
    than that, with its autocorrelation allowed for.
    """
    total = len(state.window)
    if not total:
        return Average(state.theta, state.sweep.noise)
    thetas, scores = state.window[total // 4 if total >= 3 * PLANNED_WINDOW else 0 :].swapaxes(0, 1)
    noise = state.window_noise / total
    correction = curvature.step(scores.mean(axis=0), _CORRECTION_AFTER_DRIFT if state.drifts else _CORRECTION)[0]
    whitening = curvature.whitening
    targets = (thetas @ curvature.matrix + scores) @ whitening
    expected = float(np.sum(curvature.inverse * noise))
    inflation = max(1.0, _long_run_variance(targets) / expected) if expected > 0 else 1.0
    return Average(thetas.mean(axis=0) + correction, noise * inflation / len(thetas))


def _long_run_variance(series: Floats) -> float:
    """Summed over columns, with autocovariances added for as long as they stay positive."""
    centred = series - series.mean(axis=0)
    total = np.sum(centred**2)
    for lag in range(1, len(series) // 3 + 1):
        covariance = np.sum(centred[lag:] * centred[:-lag])
        if covariance <= 0:
            break
        total += 2 * covariance
    return float(total / max(len(series) - 1, 1))
