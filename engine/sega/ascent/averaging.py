"""The second phase: decaying steps, averaged until the Monte Carlo error is small enough."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sega.ascent.curvature import Curvature
from sega.ascent.diagnosis import worst_noise_ratio
from sega.ascent.problem import Problem
from sega.ascent.state import AVERAGING, CLIMBING, REVIEWING, State
from sega.core.arrays import Floats

SHORTEST_WINDOW, PLANNED_WINDOW, LONGEST_WINDOW = 6, 10, 2000
_DECAY = 0.75
_TREND = 0.03  # squared standard errors
_SHORTEST_REACH, _LONGEST_REACH = 1e-6, 0.5
_LOOSEST_RATIO = 0.2  # beyond this, iterates leave the region where averaging them makes sense


class Average(NamedTuple):
    theta: Floats
    correction: Floats  # the Newton step from the mean iterate to `theta`
    noise: Floats  # covariance of the mean score


def aimed_ratio(problem: Problem, state: State) -> float:
    return 0.93 * min(problem.tolerance, _LOOSEST_RATIO) / state.strictness


def open_window(state: State, curvature: Curvature) -> State:
    none = np.empty((0, len(state.theta)))
    return replace(
        state, phase=AVERAGING, preconditioner=curvature.bold_matrix, window_thetas=none, window_scores=none,
        window_noise=np.zeros_like(state.sweep.noise), radius=max(state.radius, 0.05),
    )  # fmt: skip


def average(problem: Problem, state: State) -> State:
    curvature = window_curvature(problem, state)
    count = len(state.window_thetas)
    score = state.sweep.score if problem.crosses_plateaus(state) else curvature.firm_part(state.sweep.score)
    step = curvature.step(score, min(state.radius, _LONGEST_REACH))[0] * (count + 1) ** -_DECAY
    trial = problem.visit(state, state.theta + step)
    expected_fall = curvature.distance(step) ** 2 / 2
    predicted = float(state.sweep.kept_score @ step) - expected_fall
    gain = problem.gain(state, step, trial.sweep)
    if gain > -np.inf:
        state = replace(state, preconditioner=problem.corrected(state, curvature, step, trial.sweep).matrix)
    if gain < predicted - 3 * expected_fall - 0.02:
        # The step overshot by far. Stay, and try again with the stiffer preconditioner and a shorter reach.
        phase = AVERAGING if state.radius > _SHORTEST_REACH else REVIEWING
        return replace(state, phase=phase, draws=trial.draws, iteration=trial.iteration, radius=state.radius / 2)
    state = replace(
        trial,
        preconditioner=state.preconditioner,
        window_thetas=np.vstack([state.window_thetas, trial.theta]),
        window_scores=np.vstack([state.window_scores, trial.sweep.score]),
        window_noise=state.window_noise + trial.sweep.noise,
    )
    wander = 4 * np.sum(curvature.inverse * state.window_noise) / (count + 1)
    if curvature.firm_distance(
        state.theta - state.window_thetas[0]
    ) ** 2 > _TREND + wander and not problem.is_exhausted(state):
        # The trend was not gone after all.
        return problem.reanchor(close_window(state), state.points)
    done = window_progress(problem, state) if count + 1 >= SHORTEST_WINDOW else 0
    if done >= 1 or count + 1 >= LONGEST_WINDOW or (done and problem.is_exhausted(state)):
        return replace(state, phase=REVIEWING)
    if 0 < 6 * PLANNED_WINDOW * done < count + 1 and done < 0.4 and problem.can_double(state, state.points):
        # Noisier than it looked: starting again on a finer lattice is quicker than waiting.
        return problem.reanchor(close_window(state), 2 * state.points)
    return state


def close_window(state: State) -> State:
    none = state.window_thetas[:0]
    return replace(
        state, phase=CLIMBING, radius=max(state.radius, 0.05), window_thetas=none, window_scores=none,
        climbing_steps=state.climbing_steps + PLANNED_WINDOW,
    )  # fmt: skip


def window_curvature(problem: Problem, state: State) -> Curvature:
    return Curvature(state.preconditioner, problem.model(state).step_scale(state.theta))


def window_progress(problem: Problem, state: State) -> float:
    """The share done of the iterations that the tolerance needs."""
    curvature = window_curvature(problem, state)
    mean = window_average(state, curvature)
    ratio = worst_noise_ratio(problem.model(state), mean.theta, curvature, mean.noise)
    return aimed_ratio(problem, state) ** 2 / max(ratio, 1e-300)


def window_average(state: State, curvature: Curvature) -> Average:
    """The Polyak–Ruppert mean, moved by one Newton step on the mean score, which removes the start's influence.

    The noise is known closely from the pairs of states in each sweep. It is raised when the series itself varies more
    than that, with its autocorrelation allowed for.
    """
    total = len(state.window_thetas)
    first = total // 4 if total >= 3 * PLANNED_WINDOW else 0
    thetas, scores = state.window_thetas[first:], state.window_scores[first:]
    noise = state.window_noise / total
    correction = curvature.step(scores.mean(axis=0), 0.25)[0]
    whitening = curvature.directions / np.sqrt(curvature.values)
    targets = (thetas @ curvature.matrix + scores) @ whitening
    expected = float(np.sum(whitening * (noise @ whitening)))
    inflation = max(1.0, _long_run_variance(targets) / expected) if expected > 0 else 1.0
    return Average(thetas.mean(axis=0) + correction, correction, noise * inflation / len(thetas))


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
