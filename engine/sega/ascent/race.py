"""Several starts: each is climbed until it arrives or rejoins a known maximum, and only the best is averaged."""

from dataclasses import replace

import numpy as np

from sega.ascent.climb import begin_at
from sega.ascent.model import At
from sega.ascent.problem import Problem
from sega.ascent.sandwich import tally
from sega.ascent.state import CLIMBING, DRIFTING, State
from sega.core.arrays import Floats
from sega.core.errors import Notice
from sega.core.wording import list_names

_DEFAULT_STARTS = 4
_LOOSE = 10.0  # curvature per squared step scale; a likelihood firmer than this in every direction is not searched
# By default the other starts get this share of the first one's work, or these nominal core-seconds if that is more.
_SHARE, _LEAST_BUDGET, _BUDGET_ON_EDGE = 0.5, 0.035, 1.2
_MOST_BUDGET = 1.2  # a first climb that took more is of data too large to search
_SAME_PLACE = 0.2  # standard errors, as a root mean square over the parameters
_LEAST_DOUBT = 0.15  # log-likelihood points by which a climb may fall short unawares, on a plateau or an edge
_STREAM = 2**34  # far from the ascent's random numbers


def race(problem: Problem, state: State) -> State:
    """Follows each step of a climb. Once that is over, begins the next start or hands over to the best."""
    leader, peaks, arrived = state.leader, state.peaks, state.phase not in (CLIMBING, DRIFTING)
    if leader is None:
        if not arrived or not (budget := _budget(problem, state)):
            return replace(state, racing=not arrived)
        leader, peaks = state, _peak(problem, state)[None]
    else:
        budget, values = state.race_budget - state.work, problem.model(state).report(state.theta)
        known = any(np.mean(((values - at[1:]) / errors[1:]) ** 2) < _SAME_PLACE**2 for at, errors in peaks)
        highest = peaks[:, 0, 0].max()
        ahead = state.sweep.kept_loglik - state.sweep.loglik_noise / 2 - 2 * np.sqrt(state.sweep.loglik_noise) > highest
        if not (arrived or known) and (budget > 0 or ahead):
            return state
        if arrived and not known:
            peaks = np.array([*peaks, _peak(problem, state)])
            if peaks[-1, 0, 0] > highest:
                leader = replace(state, leader=None, iteration=leader.iteration)
    if state.start + 1 >= (problem.starts or _DEFAULT_STARTS) or budget <= 0:
        return replace(leader, racing=False, start=state.start, peaks=peaks, draws=state.draws)
    # The starts are the same for every seed, so that seeds agree on the maximum.
    stage, generator = int(problem.starts_simpler), np.random.default_rng(state.start)
    rival = begin_at(problem, stage, problem.stages[stage].spread_start(leader.theta, generator), state)
    return replace(rival, start=state.start + 1, race_budget=budget, leader=leader, peaks=peaks)


def several_maxima(problem: Problem, state: State) -> tuple[Notice, ...]:
    """A warning, if the starts ended at heights that differ by more than is known of them."""
    distinct: list[tuple[float, float]] = []
    for height, doubt in sorted(((at[0], errors[0]) for at, errors in state.peaks), reverse=True):
        if all(higher - height > doubt + other for higher, other in distinct):
            distinct.append((height, doubt))
    if len(distinct) < 2:
        return ()
    model = problem.model(state)
    heights = list_names([f"{height * model.mean_weight:.1f}" for height, _ in distinct])
    message = (
        f"The likelihood has several maxima: climbs from {state.start + 1} starts ended at log-likelihoods of about "
        f"{heights}. The estimates are at the highest. Raise 'starts' to search further. {model.simpler_advice}"
    )
    return (Notice(code="several_maxima", message=message.strip()),)


def _budget(problem: Problem, first: State) -> float:
    """Nominal core-seconds for the other starts."""
    model = problem.model(first)
    if problem.starts is not None:
        return np.inf if problem.starts > 1 else 0
    if not model.several_maxima or first.work > _MOST_BUDGET or problem.curvature(first).values.min() > _LOOSE:
        return 0
    return max(_SHARE * first.work, _BUDGET_ON_EDGE if model.is_on_edge(first.theta) else _LEAST_BUDGET)


def _peak(problem: Problem, state: State) -> Floats:
    """Two rows: the log-likelihood and the estimates, then how far off each may be.

    Maxima are told apart by their estimates, since θ may differ in signs and rotations at one and the same.
    """
    model, curvature = problem.model(state), problem.curvature(state)
    found = tally(model, At(state.theta, state.anchor, state.points), state.keys, problem.seed, _STREAM)
    doubt = _LEAST_DOUBT + 2 * np.sqrt(found.loglik_variance) + curvature.step(found.score, 1.0)[1]
    errors = np.linalg.norm(model.report_slopes(state.theta) @ curvature.whitening, axis=1)
    return np.array([[found.loglik, *model.report(state.theta)], [doubt, *np.maximum(errors, 1e-100)]])
