"""The last phase: measure the information, check the estimate against it, and either conclude or go back."""

from dataclasses import replace

import numpy as np

from sega.ascent.averaging import LONGEST_WINDOW, close_window, window_average, window_curvature
from sega.ascent.conclusion import conclude, with_fine_loglik
from sega.ascent.curvature import Curvature
from sega.ascent.edge import with_edge_inference
from sega.ascent.information import measure_information
from sega.ascent.problem import Problem
from sega.ascent.profile import with_profiles
from sega.ascent.state import AVERAGING, State
from sega.core.estimate import Estimate

_MOST_REVIEWS = 8
_SADDLE = -1.0  # curvature per squared step scale, beyond its noise, that sends the ascent back to climb


def review(problem: Problem, state: State) -> State | Estimate:
    model = problem.model(state)
    guess = window_curvature(problem, state) if len(state.window) else problem.curvature(state)
    theta = window_average(state, guess).theta
    state = replace(state, reviews=state.reviews + 1)
    # Large samples have nearly quadratic likelihoods, so a dear measurement from close by still holds.
    reach = 0.0 if problem.is_cheap(state) and state.strictness == 1 else 0.05 * np.sqrt(len(theta))
    if not state.information.size or guess.firm_distance(theta - state.information_at) > reach:
        state = measure_information(problem, state, theta, guess)
    curvature = Curvature(state.information, model.step_scale(theta))
    best = window_average(state, curvature)
    may_continue = state.reviews < _MOST_REVIEWS and not problem.is_exhausted(state)

    lowest = curvature.directions[:, 0]
    saddle = curvature.signed_values[0] < _SADDLE - 10 * lowest @ state.sweep.noise @ lowest
    # Noisy steps leave a true saddle by themselves, so one that keeps coming back is the Hessian's noise.
    if may_continue and saddle and (model.deterministic or state.reviews == 1):
        away = lowest * min(0.1, curvature.values[0] ** -0.5)
        return problem.visit(close_window(state), best.theta + away * np.copysign(1, away @ state.sweep.score))
    doubt = np.sqrt(max(np.sum(curvature.inverse * best.noise), 0))
    if may_continue and curvature.firm_distance(best.theta - state.information_at) > 0.1 + 2 * max(reach, doubt):
        return close_window(state)
    estimate, score_is_zero, mc_ratio = conclude(problem, state, best, curvature)
    if may_continue and not score_is_zero:
        return close_window(state)
    if may_continue and mc_ratio > problem.tolerance and len(state.window) < LONGEST_WINDOW:
        strictness = state.strictness * 1.05 * mc_ratio / problem.tolerance
        return replace(state, phase=AVERAGING, preconditioner=curvature.matrix, strictness=strictness)
    estimate = with_edge_inference(problem, state, with_fine_loglik(problem, state, estimate))
    return with_profiles(problem, state, estimate)
