"""The estimate: a last pass with fresh states gives its log-likelihood and errors, and must find no slope."""

from dataclasses import replace

import numpy as np

from sega.ascent.averaging import Average
from sega.ascent.curvature import Curvature
from sega.ascent.diagnosis import diagnose
from sega.ascent.model import At
from sega.ascent.problem import Problem
from sega.ascent.sandwich import tally, weigh_twice
from sega.ascent.state import State
from sega.core.errors import Notice
from sega.core.estimate import Estimate
from sega.numerics.matrices import compact

_NEGLIGIBLE_GAIN = 0.1  # log-likelihood points
# The error to aim for in the log-likelihood, and the nominal core-seconds that it is worth.
_LOGLIK_AIMS = ((0.025, 0.5), (0.01, 0.1))
# For a whole pass on the lattice of one that only weighs: a share of the ascent's work, and nominal core-seconds.
_SHARE_FOR_LOGLIK, _MOST_FOR_LOGLIK = 0.4, 6.0


def conclude(problem: Problem, state: State, best: Average, curvature: Curvature) -> tuple[Estimate, bool, float]:
    """The estimate, whether a fresh score confirms it, and its worst Monte Carlo error in standard errors."""
    model = problem.model(state)
    problem.heartbeat(state, 1.0)
    # Fresh states may take a fresh anchor, while a fixed rule's anchor is part of what was maximised.
    anchor = state.anchor if model.deterministic else best.theta
    last = tally(model, At(best.theta, anchor, last_pass_points(problem, state)), state.keys, problem.seed, state.draws)
    diagnosis = diagnose(model, best.theta, state.information, state.assumed, last, problem.robust)
    slopes = model.report_slopes(best.theta)
    response = compact(slopes) @ (diagnosis.root @ diagnosis.root.T)
    root = diagnosis.covariance_root(problem.robust, slopes, last.meat)
    mc_variance = np.maximum(np.sum(response @ best.noise * response, axis=1), 0)

    check_variance = mc_variance + np.maximum(np.sum(response @ last.score_noise * response, axis=1), 0)
    slack = (1e-3 if model.deterministic else problem.tolerance / 2) * np.sqrt(np.sum(response * slopes, axis=1))
    score = problem.worth_following(state, curvature, last.score)
    off_peak = np.abs(response @ score) > _largest_by_chance(len(slopes)) * np.sqrt(check_variance) + slack
    noise_floor = float(np.sum(curvature.inverse * (best.noise + last.score_noise)))
    # Parameters on an edge have no errors to be measured in, so the gain that is left judges them.
    excused = curvature.step(score, 1.0)[1] < _NEGLIGIBLE_GAIN + noise_floor
    score_is_zero = not (off_peak & ~(diagnosis.withheld if excused else diagnosis.undetermined)).any()
    variances = np.sum(root**2, axis=1)
    shown = ~diagnosis.withheld & (variances > 0)
    mc_ratio = float(np.sqrt(np.max(mc_variance[shown] / variances[shown], initial=0)))

    failure = _failure(score_is_zero, diagnosis.runaway, mc_ratio, problem.tolerance)
    notices = [Notice(code="not_converged", message=f"{failure} {model.simpler_advice}".strip())] if failure else []
    estimate = Estimate(
        values=model.report(best.theta),
        root=root if score_is_zero else None,
        withheld=diagnosis.withheld,
        weak=diagnosis.weak,
        unfloored=diagnosis.unfloored(slopes),
        mc_se=np.where(diagnosis.undetermined, np.nan, np.sqrt(mc_variance)) if score_is_zero else None,
        loglik=last.loglik * model.mean_weight,
        loglik_mc_se=float(np.sqrt(last.loglik_variance)) * model.mean_weight,
        converged=failure is None,
        iterations=state.iteration,
        warnings=(*notices, *diagnosis.warnings),
        theta=best.theta,
    )
    return estimate, score_is_zero, mc_ratio


def weighs_apart(problem: Problem, state: State) -> bool:
    """Along a plateau's edge the weights are far noisier than the scores, so they get a pass of their own."""
    return bool(state.drifts) and problem.model(state).weighs_quickly


def with_fine_loglik(problem: Problem, state: State, estimate: Estimate) -> Estimate:
    model, points = problem.model(state), state.points
    if not weighs_apart(problem, state) or (estimate.loglik_mc_se or 0) < _NEGLIGIBLE_GAIN / 2 * model.mean_weight:
        return estimate
    fine, budget = points, min(_SHARE_FOR_LOGLIK * state.work, _MOST_FOR_LOGLIK)
    while problem.can_double(state, fine) and model.cost(2 * fine) < budget:
        fine *= 2
    if fine == points:
        return estimate
    loglik, variance = model.total(weigh_twice, estimate.theta, fine, problem.seed, state.draws)
    return replace(estimate, loglik=loglik * model.mean_weight, loglik_mc_se=variance**0.5 * model.mean_weight)


def _largest_by_chance(count: int) -> float:
    """Standard deviations that one of `count` normals passes about as rarely as one of 50 passes four."""
    return float(np.sqrt(16 + 2 * np.log(max(count / 50, 1))))


def _failure(score_is_zero: bool, runaway: bool, mc_ratio: float, tolerance: float) -> str | None:
    if not score_is_zero:
        return "The fit did not converge: the likelihood was still rising, so these are not estimates to report."
    if runaway:
        return "The fit did not converge: the likelihood has no single maximum."
    if mc_ratio > tolerance:
        return (
            f"The fit did not converge: its Monte Carlo error is still {mc_ratio:.2g} standard errors, above the "
            f"tolerance of {tolerance:g}. Raise the tolerance if that is close enough."
        )
    return None


def last_pass_points(problem: Problem, state: State) -> int:
    model = problem.model(state)
    points, variance = state.points, state.sweep.loglik_noise / 2
    for error, seconds in () if weighs_apart(problem, state) else _LOGLIK_AIMS:
        budget = max(seconds, 1.5 * model.cost(state.points))
        while variance > error**2 and problem.can_double(state, points) and model.cost(2 * points) < budget:
            points, variance = 2 * points, variance / model.noise_fall
    return points
