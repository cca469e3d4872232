"""The work that is left, in nominal core-seconds. It moves no digit, and only tells the user how long to wait."""

from dataclasses import replace
from typing import NamedTuple

from sega.ascent.averaging import ENOUGH_FOR_INFLATION, planned_window
from sega.ascent.climb import points_wanted
from sega.ascent.conclusion import last_pass_points, weighs_apart
from sega.ascent.drift import drifting_left
from sega.ascent.information import coarse_enough, is_on_edge_by_scores, planned_cost
from sega.ascent.problem import Problem
from sega.ascent.state import AVERAGING, CLIMBING, DRIFTING, REVIEWING, State

_USUAL_CLIMB, _LAST_STEPS = 8, 3  # steps in each stage, and how many are always still expected
_STEPS_AT_EDGE = 6  # the passes of the inference there, besides its information
_SHARE_FOR_WEIGHING = 0.15  # of the ascent's work, for the last log-likelihood on a plateau
_WORTH_FORECASTING, _OVER_ALGEBRA = 0.02, 100  # a cheaper step would notice the algebra of a closer look


class Forecast(NamedTuple):
    ascent: float
    information: float
    last: float


def forecast(problem: Problem, state: State) -> Forecast:
    """How long a climb will take is a guess. From the averaging on, the count is close."""
    model, ahead, ascent = problem.model(state), state, 0.0
    is_slow = not model.deterministic and problem.step_cost(state) > _WORTH_FORECASTING
    closely = is_slow and problem.step_cost(state) > _OVER_ALGEBRA * problem.algebra_cost(state)
    curvature = problem.curvature(state) if closely else None
    if state.phase in (CLIMBING, DRIFTING):
        if curvature:
            ahead = replace(state, points=points_wanted(problem, state, curvature))
        steps = max(_USUAL_CLIMB - state.climbing_steps, 0 if state.drifts else _LAST_STEPS)
        steps += _USUAL_CLIMB * (state.stage == 0 and problem.starts_simpler)
        ascent = steps * problem.step_cost(state) + (drifting_left(problem, state) if state.drifts else 0)
        ascent += 0 if model.deterministic else planned_window(problem, state) * problem.step_cost(ahead)
    elif state.phase == AVERAGING:
        count = len(state.window)
        needed = count / state.window_done if count >= ENOUGH_FOR_INFLATION and state.window_done else None
        ascent = max((needed or planned_window(problem, state)) - count, 1) * problem.step_cost(state)
    ahead = replace(ahead, phase=REVIEWING)
    on_edge = is_slow and (model.is_on_edge(state.theta) or is_on_edge_by_scores(problem, state, state.theta))
    if curvature and not model.information_passes:
        information = planned_cost(problem, ahead, curvature)
    else:
        information = problem.information_cost(coarse_enough(problem, ahead) if on_edge else ahead)
    last = problem.step_cost(replace(ahead, points=last_pass_points(problem, ahead)))
    at_edge = _STEPS_AT_EDGE * problem.step_cost(ahead) * on_edge
    weighing = _SHARE_FOR_WEIGHING * (state.work + ascent) * weighs_apart(problem, state)
    return Forecast(ascent, information, last + at_edge + weighing)
