"""Intervals from the profile likelihood, for parameters along which it is flat, or nearly.

An end is where the best log-likelihood with the parameter held there is 1.92 below the maximum. It is also the maximum
of the log-likelihood plus some multiple of the parameter, so the ascent's own steps find it, with that multiple renewed
at each (Venzon and Moolgavkar, 1988). An end that they do not reach is left open, which is always safe.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from sega.ascent.climb import try_step
from sega.ascent.interior import Barred
from sega.ascent.model import At
from sega.ascent.problem import Problem
from sega.ascent.sandwich import design_effects, tally
from sega.ascent.state import NONE, State
from sega.core.arrays import Floats
from sega.core.estimate import Estimate
from sega.core.intervals import NORMAL_975
from sega.core.plateau import on_plateau
from sega.numerics.derivatives import jacobian

_FALL = NORMAL_975**2 / 2
_SETTLED = 0.02  # the gain that may be left at an end, in log-likelihood points
_QUIET, _NOISIEST = 0.05, 0.15  # the log-likelihood's noise to aim for, and to give up at
_USUAL_STEPS, _STEPS_ON_EDGE, _MOST_STEPS, _STEPS_PER_ANCHOR = 10, 18, 40, 3  # for each end
# Steps along an edge stall, so a faint barrier keeps them off it. Each edge then costs this much log-likelihood.
_BARRIER, _LIFT = 0.03, 0.03  # the second is where they start, as an `Edge.distance`
_FURTHEST = 40  # in the standard errors that the curvature's floor gives
_BUDGET, _STEP_OVERHEAD, _ALGEBRA = 2.0, 0.002, 1e-8  # nominal core-seconds: in all, per step, and per parameter cubed


@dataclass(frozen=True)
class _Tilted(Barred):
    """Its log-likelihood has `tilt`'s multiple of one reported parameter added."""

    place: int = 0
    tilt: list[float] = field(default_factory=lambda: [0.0])

    def visit(self, state: State, theta: Floats) -> State:
        return self.added(super().visit(state, theta), self.tilt[0])

    def parameter(self, state: State) -> tuple[float, Floats]:
        report = self.model(state).report
        return float(report(state.theta)[self.place]), jacobian(lambda at: report(at)[..., self.place], state.theta)

    def added(self, state: State, multiple: float) -> State:
        value, slopes = self.parameter(state)
        return replace(state, sweep=state.sweep.plus(multiple * value, multiple * slopes))


def with_profiles(problem: Problem, state: State, estimate: Estimate) -> Estimate:
    """Only where that is cheap. Covariances are left out first, since their variances bound them."""
    layout = problem.model(state).layout
    if not estimate.converged or not (wanted := on_plateau(layout, estimate)).any():
        return estimate
    steps = _USUAL_STEPS if estimate.centre is None else _STEPS_ON_EDGE
    for flags in (wanted, wanted & (layout.is_variance | (np.arange(len(wanted)) < layout.first_entry))):
        places = np.flatnonzero(flags).tolist()
        if places and (points := _points(problem, state, 2 * len(places) * steps)):
            return replace(estimate, profiles=_profiles(problem, state, estimate, places, points))
    return estimate


def _profiles(
    problem: Problem, state: State, estimate: Estimate, places: list[int], points: int
) -> dict[int, tuple[float, float]]:
    model = problem.model(state)
    assert estimate.theta is not None
    on_edge = estimate.centre is not None
    theta = model.lifted(estimate.theta, _LIFT) if on_edge else estimate.theta
    problem = Barred(**vars(problem), barrier=_BARRIER * on_edge)
    top = replace(state, anchor=theta, points=points, information=NONE, secants=NONE, radius=0.3, steps_since_anchor=0)
    top = problem.visit(top, theta)
    inverse, profiles = problem.curvature(top).inverse, {}
    effects: Floats = np.ones(len(places))
    if model.has_design:  # A likelihood ratio grows with the design effect, as a variance does (Rao and Scott, 1984).
        last = tally(model, At(theta, theta, points), top.keys, problem.seed, top.draws)
        effects = design_effects(last, model.report_slopes(theta)[places] @ inverse)
    lost = problem.barrier * sum(edge.distance < 2 * _LIFT for edge in model.edges(estimate.theta))
    for place, effect in zip(places, effects, strict=True):
        ends, floor = [], estimate.loglik / model.mean_weight - _FALL * effect - lost
        for side in (-1, 1):
            tilted = _Tilted(**vars(problem), place=place)
            slopes = tilted.parameter(top)[1]
            ends.append(_end(tilted, top, floor, side, _FURTHEST * float(slopes @ inverse @ slopes) ** 0.5))
        profiles[place] = (ends[0], ends[1])
    return profiles


def _points(problem: Problem, state: State, n_steps: int) -> int | None:
    """As many as make the log-likelihood exact enough. None if the budget leaves it too noisy."""
    model, points, noise = problem.model(state), state.points, state.sweep.loglik_noise
    each_pass = (_BUDGET / n_steps - _STEP_OVERHEAD - _ALGEBRA * len(state.theta) ** 3) / 2
    while noise > _QUIET**2 and problem.can_double(state, points) and model.cost(2 * points) < each_pass:
        points, noise = 2 * points, noise / 3
    while (model.cost(points) > each_pass or 3 * noise < _QUIET**2) and points > model.fewest_points:
        points, noise = points // 2, 3 * noise
    return points if model.cost(points) <= each_pass and noise < _NOISIEST**2 else None


def _end(problem: _Tilted, state: State, floor: float, side: int, furthest: float) -> float:
    start = problem.parameter(state)[0]
    for _ in range(_MOST_STEPS):
        problem.heartbeat(state, 1.0)
        if state.steps_since_anchor >= _STEPS_PER_ANCHOR:
            state = problem.reanchor(state, state.points)
        (value, slopes), tilt, curvature = problem.parameter(state), problem.tilt[0], problem.curvature(state)
        score, room = state.sweep.kept_score - tilt * slopes, state.sweep.kept_loglik - tilt * value - floor
        room -= problem.penalty(state)[0]
        if room > 0 and side * (value - start) > furthest:
            break
        # The multiple with which a Newton step would land on the floor.
        spread, regained = (float(vector @ curvature.bold_solve(vector)) for vector in (slopes, score))
        problem.tilt[0] = side * np.sqrt(max(2 * room + regained, 0) / spread)
        state = problem.added(state, problem.tilt[0] - tilt)
        step, promised, _ = curvature.step(state.sweep.kept_score, 1.0, bold=True)
        if abs(room) < 0.25 and promised < _SETTLED + 1.5 * np.sum(curvature.inverse * state.sweep.noise):
            return float(value + slopes @ step)
        state = try_step(problem, state, curvature, state.sweep.kept_score)
    return side * np.inf
