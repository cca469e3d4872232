"""Inference at a singular covariance (Ketz, 2018).

The maximum is not normal there, but the likelihood is smooth in the covariance's own entries. One Newton step in those,
with no constraint, gives an estimator that is normal on and off the edge. The step starts inside the edge, where θ
is a regular map of those entries and the scores are quiet: see `interior`.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sega.ascent.curvature import FLAT, Curvature
from sega.ascent.diagnosis import diagnose, edges_reached
from sega.ascent.hessian import effective_basis
from sega.ascent.information import coarse_enough, measure_information
from sega.ascent.interior import move_inside
from sega.ascent.model import At, Model
from sega.ascent.problem import Problem
from sega.ascent.sandwich import Tally, tally
from sega.ascent.state import State
from sega.core.arrays import Floats
from sega.core.errors import Notice
from sega.core.estimate import Estimate

_TOUCHING = 1e-4  # as an `Edge.distance`
_QUIET = 1e-5  # the noise ratio to aim for: the information is a small difference of terms in the score
_CHEAP_PASS, _SHARE_OF_WORK = 0.01, 0.05  # what a pass may take for it: nominal core-seconds, or of the ascent's
_FIRM = 50.0  # a curvature, per squared unit of the model's shape, at which the Hessian counts for half
_DISBELIEVED = 0.5  # the least share of the outer product that stands in for a curvature lost in sampling noise
_UNITS_PER_PARAMETER = 5  # with fewer, the outer product is a poor information in every direction
_STEP = 1e-6


class Inside(NamedTuple):
    state: State  # at the lifted θ
    last: Tally
    outer: Floats  # without the scores' noise


def with_edge_inference(problem: Problem, state: State, estimate: Estimate) -> Estimate:
    """`estimate`, with errors that do not take its covariance's rank as known, if it is on an edge."""
    model, theta = problem.model(state), estimate.theta
    assert theta is not None
    if not estimate.converged or not (reached := edges_reached(model, theta, state.information, state.assumed)):
        return estimate
    inside = _step_inside(problem, state, theta)
    lifted, last = inside.state.theta, inside.last
    information = _own_information(problem, inside)
    diagnosis = diagnose(
        model, lifted, information, 0 * information, last._replace(outer=inside.outer), problem.robust, inside=True
    )
    start, slopes = _reported_linearly(model, theta, lifted)
    message = (
        f"The maximum lies on the boundary of the covariance: {'; '.join(reached)}. Estimates are not normal there, so "
        f"errors, intervals and tests come from one Newton step that may cross it. {model.simpler_advice}"
    )
    return replace(
        estimate,
        centre=start + slopes @ diagnosis.root @ (last.score @ diagnosis.root),
        root=diagnosis.covariance_root(problem.robust, slopes, last.meat + last.score_noise),
        withheld=diagnosis.withheld,
        weak=diagnosis.weak,
        unfloored=diagnosis.unfloored(slopes),
        warnings=(Notice(code="boundary", message=message.strip()), *diagnosis.warnings),
    )


def _step_inside(problem: Problem, state: State, theta: Floats) -> Inside:
    model, budget = problem.model(state), max(_CHEAP_PASS, _SHARE_OF_WORK * state.work)
    state = move_inside(problem, state, theta)
    lifted, points = state.theta, state.points
    noise = np.sum(Curvature(state.sweep.outer, model.step_scale(lifted)).inverse * state.sweep.noise) / len(theta)
    while noise > _QUIET and problem.can_double(state, points) and model.cost(2 * points) < budget:
        points, noise = 2 * points, noise / 3
    problem.heartbeat(state, 1.0)
    last = tally(model, At(lifted, lifted, points), state.keys, problem.seed, state.draws)
    outer = last.outer - last.score_noise * model.total_weight / model.squared_weights
    return Inside(replace(state, anchor=lifted, points=points, draws=state.draws + 2), last, outer)


def _own_information(problem: Problem, inside: Inside) -> Floats:
    """In θ, but as if the model's shape were linear in it.

    The Hessian makes the errors robust. Along a direction that the data determine poorly it is mostly sampling noise,
    and often negative, so there it gives way to the outer product of the scores.
    """
    model, theta = problem.model(inside.state), inside.state.theta
    scale, slopes = model.step_scale(theta), model.shape_slopes(theta, theta)
    sizes = np.where(np.arange(len(slopes)) < model.layout.first_entry, 1, np.maximum(np.abs(model.shape(theta)), 1))
    changing = effective_basis(model, theta, inside=True)
    left, gains, right = np.linalg.svd(slopes @ changing / sizes[:, None], full_matrices=False)
    duals = changing.T / scale**2
    basis, back = changing @ right.T / gains, gains[:, None] * right @ np.linalg.solve(duals @ changing, duals)
    bend = _bend(model, theta, left @ (inside.last.score @ basis) / sizes)
    state = problem.visit(coarse_enough(problem, inside.state), theta)
    measured = measure_information(problem, state, theta, Curvature(inside.outer, scale), inside.outer - bend)

    outer, axes = np.linalg.eigh(basis.T @ inside.outer @ basis)
    outer, basis, back = np.maximum(outer, FLAT / 100), basis @ axes, axes.T @ back
    doubt = 1 / (1 + (outer / _FIRM) ** 2) / (1 + _UNITS_PER_PARAMETER * len(theta) / model.total_weight)
    surprise = basis.T @ (measured.information + bend) @ basis - np.diag(outer)
    roots = np.sqrt(outer)
    ratios, axes = np.linalg.eigh(surprise * np.outer((1 - doubt) / roots, (1 - doubt) / roots))
    factor = back.T * roots @ axes
    return factor * credible(1 + ratios, 3 * np.sqrt(1 / outer @ axes**2)) @ factor.T


def credible(ratios: Floats, noise: Floats) -> Floats:
    """Of curvatures to the outer product. One so low that sampling noise could have put it there is not believed.

    A negative one is all noise. If it passes what was expected, a few units carry the Hessian, and the rest share that.
    """
    noise = noise * np.where(ratios > 0, max(1, np.max(-ratios / noise)), 1)
    return np.where(ratios > np.minimum(noise, 1), ratios, np.clip(noise, _DISBELIEVED, 1))


def _reported_linearly(model: Model, theta: Floats, lifted: Floats) -> tuple[Floats, Floats]:
    """The reported parameters at `lifted` and their slopes, if they were linear in the shape as at the maximum.

    A linear function of them is then the same under any normalisation.
    """
    touching = model.lifted(theta, _TOUCHING)
    shape = partial(model.shape_in_units_of, theta)
    change = np.diff(shape(np.array([touching, lifted])), axis=0)[0]
    changes = np.column_stack([change, model.shape_slopes(theta, lifted)])
    steps = np.linalg.lstsq(model.shape_slopes(theta, touching), changes, _TOUCHING**2)[0]
    moves = model.report_slopes(touching) @ steps
    return model.report(touching) + moves[:, 0], moves[:, 1:]


def _bend(model: Model, theta: Floats, score: Floats) -> Floats:
    """What the curving of the shape in θ adds to the Hessian, given the `score` in the shape's own entries."""

    gradient = partial(model.shape_gradient, theta, score)
    moving = np.vstack([edge.all_parts for edge in model.edges(theta)]).any(axis=0)
    bend, here = np.zeros((len(theta),) * 2), gradient(theta)
    for index in np.flatnonzero(moving).tolist():
        bend[index] = bend[:, index] = (gradient(theta + _STEP * np.eye(1, len(theta), index)[0]) - here) / _STEP
    return bend
