"""When and how finely the ascent measures the observed information."""

from dataclasses import replace

import numpy as np

from sega.arrays import Floats
from sega.ascent.curvature import Curvature
from sega.ascent.diagnosis import worst_noise_ratio
from sega.ascent.hessian import effective_basis, observed_information
from sega.ascent.model import Model
from sega.ascent.problem import CHEAP_INFORMATION, Problem
from sega.ascent.state import REVIEWING, State

_BUDGET = 1.0  # nominal core-seconds
_QUIET, _NOISIEST = 3e-5, 1.0  # noise ratios


def measure_information(problem: Problem, state: State, theta: Floats, guess: Curvature) -> State:
    """Store the observed information at `theta`, on as many points as its cost and noise suggest."""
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
    held = state if points == state.points else problem.visit(replace(state, points=points), theta)
    central = (state.phase == REVIEWING and problem.is_cheap(state)) or model.is_rough(theta)
    information = observed_information(
        model, theta, state.anchor, points, held.keys, guess, seed=problem.seed, draw=held.draws,
        central=central, heartbeat=lambda done: problem.heartbeat(state, done),
    )  # fmt: skip
    none = np.empty((0, len(theta)))
    return replace(
        state, information=_pin_rotations(model, theta, information), information_at=theta, secant_steps=none,
        secant_falls=none, steps_since_information=0, draws=held.draws + 1,
        work=held.work + len(theta) * model.cost(points),
    )  # fmt: skip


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
