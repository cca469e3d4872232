"""When and how finely the ascent measures the observed information."""

from dataclasses import replace
from functools import partial

import numpy as np

from sega.ascent.curvature import Curvature
from sega.ascent.diagnosis import worst_noise_ratio
from sega.ascent.hessian import effective_basis, observed_information, score_covariance
from sega.ascent.model import Model
from sega.ascent.problem import CHEAP_INFORMATION, Problem
from sega.ascent.state import NONE, REVIEWING, State
from sega.core.arrays import Floats

_BUDGET = 1.0  # nominal core-seconds, above which the lattice is made coarser
_QUIET, _NOISIEST = 3e-5, 1.0  # the range of noise ratios within which the lattice is chosen
_CURVATURE_ERROR = 0.05  # an axis whose relative error would exceed this keeps the ascent's lattice


def measure_information(
    problem: Problem, state: State, theta: Floats, guess: Curvature, off_crest: Floats | None = None
) -> State:
    """Store the observed information at `theta`. For one that is off the crest on purpose, give what is expected."""
    model = problem.model(state)
    if model.information_passes:
        state, parts = _directly(problem, state, theta)
    else:
        state, parts = _by_differences(problem, state, theta, guess, off_crest)
    return replace(
        state, information=_pin_rotations(model, theta, parts[0]), assumed=parts[1], information_at=theta, secants=NONE,
        steps_since_information=0,
    )  # fmt: skip


def _directly(problem: Problem, state: State, theta: Floats) -> tuple[State, Floats]:
    model, heartbeat = problem.model(state), partial(problem.heartbeat, state)
    information = model.held_information(theta, state.anchor, state.points, state.keys, heartbeat)
    if not model.deterministic:
        information -= score_covariance(model, theta, state.anchor, state.points, state.keys, problem.seed, state.draws)
    state = replace(state, draws=state.draws + 1, work=state.work + problem.information_cost(state))
    return state, np.array([information, np.zeros_like(information)])


def _by_differences(
    problem: Problem, state: State, theta: Floats, guess: Curvature, off_crest: Floats | None
) -> tuple[State, Floats]:
    model, expected = problem.model(state), problem.expected_information(state) if off_crest is None else off_crest
    points = _points_for_most_axes(problem, state, theta, guess)
    n_weak = 0 if points >= state.points else _count_weak_axes(state, guess, points)
    central, parts = model.deterministic and problem.is_cheap(state), np.zeros((2, *expected.shape))
    for axes, count in ((range(n_weak), state.points), (range(n_weak, len(theta)), points)):
        if axes:
            held = state if count == state.points else problem.visit(replace(state, points=count), theta)
            parts += observed_information(
                model, theta, state.anchor, count, held.keys, guess, expected, seed=problem.seed, draw=held.draws,
                central=central, heartbeat=partial(problem.heartbeat, state), axes=axes, polish=off_crest is None,
            )  # fmt: skip
            state = replace(state, draws=held.draws + 1, work=held.work + len(axes) * model.cost(count))
    return state, parts


def _points_for_most_axes(problem: Problem, state: State, theta: Floats, guess: Curvature) -> int:
    """Fewer than the ascent's where the information is dear, and more where it is cheap."""
    model = problem.model(state)
    points, noise = state.points, worst_noise_ratio(model, theta, guess, state.sweep.noise)
    while len(theta) * model.cost(points) > _BUDGET and points > model.fewest_points and 3 * noise < _NOISIEST:
        points, noise = points // 2, 3 * noise
    while (
        state.phase == REVIEWING
        and noise > _QUIET
        and len(theta) * model.cost(2 * points) < CHEAP_INFORMATION / 3
        and problem.can_double(state, points)
    ):
        points, noise = 2 * points, noise / 4
    return points


def _count_weak_axes(state: State, guess: Curvature, points: int) -> int:
    """How many of the flattest axes `points` would measure badly.

    The relative variance of a measured curvature is about the score's noise ratio there, over that curvature.
    """
    noise = np.sum(guess.directions * (state.sweep.noise @ guess.directions), axis=0) / guess.values
    variance = noise / guess.values * 3 ** np.log2(state.points / points)
    return int(np.max(np.flatnonzero(variance > _CURVATURE_ERROR**2) + 1, initial=0))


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
