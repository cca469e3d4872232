"""When and how finely the ascent measures the observed information."""

from dataclasses import replace
from functools import partial

import numpy as np

from sega.ascent.curvature import Curvature
from sega.ascent.diagnosis import edges_reached, worst_noise_ratio
from sega.ascent.direct import direct_information
from sega.ascent.hessian import effective_basis, observed_information
from sega.ascent.model import At, Model
from sega.ascent.problem import CHEAP_INFORMATION, Problem
from sega.ascent.state import NONE, REVIEWING, State
from sega.core.arrays import Floats

_BUDGET = 1.0  # nominal core-seconds, above which the lattice is made coarser
_SHARE_OFF_CREST, _SHARE_FOR_WEAK_AXES = 0.2, 0.5  # of the ascent's work
_QUIET, _NOISIEST = 3e-5, 0.2  # noise ratios: the worst one's to aim for, and the most for a typical axis
_CURVATURE_ERROR = 0.05  # an axis whose relative error would exceed this keeps a finer lattice
_EDGE_BY_SCORES = 0.6  # standard errors, of the distance to it
_FURTHER_PASSES = 8  # for the centre, the scores' variance and the noise


def measure_information(
    problem: Problem, state: State, theta: Floats, guess: Curvature, off_crest: Floats | None = None
) -> State:
    """Store the observed information at `theta`. For one that is off the crest on purpose, give what is expected."""
    model = problem.model(state)
    hopeful = state.phase == REVIEWING and (state.reviews == 1 or state.strictness > 1) and not model.deterministic
    hopeful = hopeful and off_crest is None
    if hopeful and (edges_reached(model, theta, guess.matrix) or is_on_edge_by_scores(problem, state, theta)):
        # The errors will come from just inside. Here the Hessian is mostly noise, so the check first does without it.
        parts = np.array([guess.bold_matrix] * 2)
    elif model.information_passes:
        state, parts = _directly(problem, state, theta, guess, off_crest)
    else:
        state, parts = _by_differences(problem, state, theta, guess, off_crest)
    information = _pin_rotations(model, theta, parts[0]) if off_crest is None else parts[0]
    return replace(
        state, information=information, assumed=parts[1], information_at=theta, secants=NONE, steps_since_information=0
    )


def is_on_edge_by_scores(problem: Problem, state: State, theta: Floats) -> bool:
    """Noisy steps stiffen the guess towards an edge, so a dear measurement is also spared on the scores' word."""
    model = problem.model(state)
    return not problem.is_cheap(state) and bool(edges_reached(model, theta, state.sweep.outer, within=_EDGE_BY_SCORES))


def _directly(
    problem: Problem, state: State, theta: Floats, guess: Curvature, off_crest: Floats | None
) -> tuple[State, Floats]:
    model, expected = problem.model(state), None
    if model.frame.is_dense and _count_weak_axes(state, guess, state.points):
        expected = problem.expected_information(state) if off_crest is None else off_crest
    parts = direct_information(
        model, At(theta, state.anchor, state.points), state.keys, guess, expected, seed=problem.seed, draw=state.draws,
        heartbeat=partial(problem.heartbeat, state),
    )  # fmt: skip
    return replace(state, draws=state.draws + 1, work=state.work + problem.information_cost(state)), parts


def coarse_enough(problem: Problem, state: State) -> State:
    """For a measurement off the crest. One lattice serves every axis of a direct one, and the weak axes need none."""
    model, budget = problem.model(state), max(_BUDGET, _SHARE_OFF_CREST * state.work)
    while model.information_passes and state.points > model.fewest_points and problem.information_cost(state) > budget:
        state = replace(state, points=state.points // 2)
    return state


def _by_differences(
    problem: Problem, state: State, theta: Floats, guess: Curvature, off_crest: Floats | None
) -> tuple[State, Floats]:
    model, expected = problem.model(state), problem.expected_information(state) if off_crest is None else off_crest
    plan = _lattices(problem, state, guess, off_crest is None)
    costs = [len(axes) * model.cost(points) for axes, points in plan]
    central, parts = model.deterministic and problem.is_cheap(state), np.zeros((2, *expected.shape))

    def heartbeat(done: float) -> None:
        """`done` counts axes, and those on the finer lattice take longer."""
        spent = np.interp(done * len(theta), [0, len(plan[0][0]), len(theta)], [0, costs[0], sum(costs)])
        problem.heartbeat(state, float(spent / sum(costs)))

    for (axes, points), cost in zip(plan, costs, strict=True):
        if axes:
            held = state if points == state.points else problem.visit(replace(state, points=points), theta)
            parts += observed_information(
                model, theta, state.anchor, points, held.keys, guess, expected, seed=problem.seed, draw=held.draws,
                central=central, heartbeat=heartbeat, axes=axes, polish=off_crest is None,
            )  # fmt: skip
            state = replace(state, draws=held.draws + 1, work=held.work + cost)
    return state, parts


def planned_cost(problem: Problem, state: State, guess: Curvature) -> float:
    """Nominal core-seconds for the information by differences."""
    model = problem.model(state)
    plan = _lattices(problem, state, guess, not model.is_on_edge(state.theta))
    return sum((len(axes) + _FURTHER_PASSES) * model.cost(points) for axes, points in plan if axes)


def _lattices(problem: Problem, state: State, guess: Curvature, weak_too: bool) -> list[tuple[range, int]]:
    """The weak axes and the rest, each with its number of points."""
    points = _points_for_most_axes(problem, state, guess)
    n_weak = _count_weak_axes(state, guess, points) if weak_too and points < state.points else 0
    fine, budget = state.points, max(_BUDGET, _SHARE_FOR_WEAK_AXES * state.work)
    while fine > 2 * points and n_weak * problem.model(state).cost(fine) > budget:
        fine //= 2
    return [(range(n_weak), fine), (range(n_weak, len(state.theta)), points)]


def _points_for_most_axes(problem: Problem, state: State, guess: Curvature) -> int:
    """Fewer than the ascent's where the information is dear, and more where it is cheap."""
    model = problem.model(state)
    points, noise = state.points, worst_noise_ratio(model, state.theta, guess, state.sweep.noise, state.sweep.outer)
    typical = float(np.median(_noise_ratios(state, guess)))
    while len(state.theta) * model.cost(points) > _BUDGET and points > model.fewest_points and 3 * typical < _NOISIEST:
        points, typical = points // 2, 3 * typical
    while (
        state.phase == REVIEWING
        and noise > _QUIET
        and len(state.theta) * model.cost(2 * points) < CHEAP_INFORMATION / 3
        and problem.can_double(state, points)
    ):
        points, noise = 2 * points, noise / 4
    return points


def _count_weak_axes(state: State, guess: Curvature, points: int) -> int:
    """How many of the flattest axes `points` would measure badly.

    The relative variance of a measured curvature is about the score's noise ratio there, over that curvature.
    """
    variance = _noise_ratios(state, guess) / guess.values * 3 ** np.log2(state.points / points)
    return int(np.max(np.flatnonzero(variance > _CURVATURE_ERROR**2) + 1, initial=0))


def _noise_ratios(state: State, guess: Curvature) -> Floats:
    return np.sum(guess.whitening * (state.sweep.noise @ guess.whitening), axis=0)


def _pin_rotations(model: Model, theta: Floats, information: Floats) -> Floats:
    """Give directions that change nothing a firm curvature, in place of one that is all noise."""
    scale = model.step_scale(theta)
    basis = effective_basis(model, theta) / scale[:, None]
    if basis.shape[1] == len(theta):
        return information
    scaled = information * np.outer(scale, scale)
    inside = basis @ basis.T
    outside = np.eye(len(theta)) - inside
    values, vectors = np.linalg.eigh(outside @ scaled @ outside)
    pinned = outside @ (vectors * np.where(values < -1, values, np.maximum(values, 1))) @ vectors.T @ outside
    return (inside @ scaled @ inside + pinned) / np.outer(scale, scale)
