"""The loop around the ascent's steps: progress, checkpoints and resuming."""

from dataclasses import replace

from sega.ascent.averaging import average
from sega.ascent.climb import begin, climb
from sega.ascent.drift import drift
from sega.ascent.forecast import Forecast, forecast
from sega.ascent.model import Model
from sega.ascent.problem import Problem
from sega.ascent.race import race, several_maxima
from sega.ascent.review import review
from sega.ascent.state import AVERAGING, CLIMBING, DRIFTING, REVIEWING, State
from sega.core.estimate import Estimate
from sega.core.monitor import Monitor
from sega.core.spec import Spec

_STEPS = {CLIMBING: climb, DRIFTING: drift, AVERAGING: average, REVIEWING: review}


def ascend(model: Model, spec: Spec, monitor: Monitor) -> Estimate:
    """Maximise the model's likelihood. For a deterministic model this is a plain trust-region method."""
    reporter = _Reporter(monitor)
    has_simpler, robust = model.simpler() is not None, spec.se == "robust"
    problem = Problem(model.stages(), has_simpler, spec.seed, spec.tolerance, robust, spec.starts, reporter.heartbeat)
    is_here = model.files is None  # latent states on other machines cannot be saved
    saved = monitor.resume() if is_here else None
    state = begin(problem) if saved is None else State.from_arrays(saved)
    while True:
        reporter.record(problem, state)
        if is_here:
            monitor.checkpoint(state.to_arrays)
        after = _STEPS[state.phase](problem, state)
        if isinstance(after, Estimate):
            return replace(after, warnings=(*after.warnings, *several_maxima(problem, state)))
        state = race(problem, after) if after.racing else after


class _Reporter:
    """Tells the monitor of each step and each pass, with the work that it took and the work that is left."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._ahead = Forecast(0, 0, 0)
        self._work: float | None = None
        self._phase, self._measured, self._step = CLIMBING, 0.0, 0.0

    def record(self, problem: Problem, state: State) -> None:
        """While other starts are climbed, the leader stands for them."""
        shown = state.leader or state
        model, count = problem.model(shown), len(shown.window) if shown.phase != DRIFTING else 0
        if self._monitor.is_watched:
            # After a measurement of the information, its passes have been counted already.
            took = 0 if self._work is None or self._measured else max(state.work - self._work, 0)
            self._ahead = forecast(problem, state)
            self._monitor.pace(took, sum(self._ahead))
        self._phase, self._work, self._measured, self._step = state.phase, state.work, 0.0, problem.step_cost(state)
        loglik = float(shown.sweep.kept_loglik * model.mean_weight)
        first = shown.iteration - count + 1 if count else None
        self._monitor.record(shown.iteration, model.report(shown.theta), 0, loglik, first)

    def heartbeat(self, state: State, done: float) -> None:
        """`done` is the share of the information that is measured, and 1 for any other long work."""
        ahead, is_last = self._ahead, self._phase == REVIEWING
        if done < 1:
            left = ahead.information * (1 - done) + (ahead.last if is_last else sum(ahead))
            self._monitor.pace(ahead.information * max(done - self._measured, 0), left)
            self._measured = done
        elif is_last:  # one of the last passes begins
            self._monitor.pace(0, ahead.information * (not self._measured) + ahead.last)
            self._ahead = ahead._replace(last=max(ahead.last - self._step, min(ahead.last, self._step)))
        self._monitor.announce("standard errors" if is_last else "climbing")
