"""The loop around the ascent's steps: progress, checkpoints and resuming."""

from dataclasses import replace

import numpy as np

from sega.ascent.averaging import SHORTEST_WINDOW, average, window_progress
from sega.ascent.climb import begin, climb
from sega.ascent.drift import drift
from sega.ascent.model import Model
from sega.ascent.problem import Problem
from sega.ascent.race import race, several_maxima
from sega.ascent.review import review
from sega.ascent.state import AVERAGING, CLIMBING, DRIFTING, REVIEWING, State
from sega.core.estimate import Estimate
from sega.core.monitor import Monitor
from sega.core.spec import Spec

_STEPS = {CLIMBING: climb, DRIFTING: drift, AVERAGING: average, REVIEWING: review}
_CLIMBED, _AVERAGED = 0.45, 0.7  # typical shares of the work


def ascend(model: Model, spec: Spec, monitor: Monitor) -> Estimate:
    """Maximise the model's likelihood. For a deterministic model this is a plain trust-region method."""

    def heartbeat(state: State, done: float) -> None:
        if state.phase == REVIEWING:
            monitor.announce("standard errors", _AVERAGED + (0.97 - _AVERAGED) * done)
        else:
            monitor.announce("climbing")

    simpler = model.simpler()
    stages = (*([] if simpler is None else [simpler]), *model.smoothed(), model)
    problem = Problem(
        stages, simpler is not None, spec.seed, spec.tolerance, spec.se == "robust", spec.starts, heartbeat
    )
    saved = monitor.resume()
    state = begin(problem) if saved is None else State.from_arrays(saved)
    while True:
        _record(problem, state.leader or state, monitor)
        monitor.checkpoint(state.to_arrays)
        after = _STEPS[state.phase](problem, state)
        if isinstance(after, Estimate):
            return replace(after, warnings=(*after.warnings, *several_maxima(problem, state)))
        state = race(problem, after) if after.racing else after


def _record(problem: Problem, state: State, monitor: Monitor) -> None:
    model = problem.model(state)
    count = len(state.window) if state.phase != DRIFTING else 0
    if count:
        done = min(window_progress(problem, state), count / SHORTEST_WINDOW, 1)
        fraction = _CLIMBED + (_AVERAGED - _CLIMBED) * done
    else:
        fraction = _CLIMBED * (1 - np.exp(-state.iteration / 20))
    averaging_from = state.iteration - count + 1 if count else None
    loglik = state.sweep.kept_loglik * model.mean_weight
    monitor.record(state.iteration, model.report(state.theta), float(fraction), float(loglik), averaging_from)
