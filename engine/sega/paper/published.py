"""Method `sega-paper`, for any model: run the published algorithm, measure its error, and judge the outcome."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sega.ascent.model import Model
from sega.ascent.sandwich import covariance_root
from sega.core.arrays import Floats
from sega.core.design import Design
from sega.core.estimate import Estimate
from sega.core.monitor import Monitor
from sega.core.spec import Spec
from sega.paper.adadelta import Augmentation, Run, iterate
from sega.paper.audit import Audit, audit, conclude, not_converged
from sega.paper.louis import Posterior, fisher_louis
from sega.paper.settings import ITERATION_OVERHEAD, variance_draws
from sega.paper.tilting import SamplerStalled

_EXTENSION_BUDGET = 60.0  # nominal core-seconds
_WORST_ERROR_RATIO = 1.15
_MORE_ITERATIONS = "Raise 'iterations' and 'burn_in', or use the default method, sega."


@dataclass(frozen=True)
class Published:
    design: Design
    augmentation: Augmentation
    posterior: Callable[[Floats], Posterior]  # given the reported parameters
    model: Model  # the default method's, for the audit
    working: Callable[[Floats], Floats]  # its θ, given the reported parameters


def estimate_published(parts: Published, spec: Spec, monitor: Monitor) -> Estimate:
    """Unless `iterations` is set, the run is doubled, within a budget, until it meets the tolerance."""
    augmentation = parts.augmentation
    run = Run.begin(augmentation, spec, monitor)
    while True:
        iterate(augmentation, run, spec, monitor)
        if run.broken:
            return _broken_down(augmentation.report(run.theta), run.iteration)
        values = augmentation.report(run.average)
        try:
            found = audit(parts.model, parts.working(values), spec, monitor)._replace(values=values)
            mc_se = _monte_carlo_error(augmentation, run, found, parts.design.n_counted)
        except np.linalg.LinAlgError:
            return _broken_down(values, run.iteration)
        failure, at_peak = None, found.is_at_peak(mc_se, spec.tolerance)
        # No series shows what is left of the start, or the bias of steps that never shrink. The audit sees both.
        mc_se = np.maximum(mc_se, np.abs(found.gap) / 2 - np.sqrt(found.gap_variance))
        if not at_peak:
            failure = found.off_peak(_MORE_ITERATIONS)
        elif found.in_errors(mc_se) > spec.tolerance:
            failure = (
                f"its Monte Carlo error is still {found.in_errors(mc_se):.2g} standard errors, above the tolerance of "
                f"{spec.tolerance:g}. Raise 'iterations' or 'tolerance', or use the default method, sega."
            )
        affordable = 2 * run.planned * (augmentation.cost + ITERATION_OVERHEAD) <= _EXTENSION_BUDGET
        if failure is None or spec.iterations or not affordable:
            break
        run.double(move_burn_in=spec.burn_in is None)
    root = _sandwich(parts, found, spec, monitor)
    if root is None:
        noisy = "its draws leave too much noise in Louis' identity to give standard errors. Raise 'draws'."
        failure = noisy if failure is None else f"{failure} Also, {noisy}"
    return conclude(found, root, mc_se, run.iteration, failure)


def _monte_carlo_error(augmentation: Augmentation, run: Run, found: Audit, n_units: int) -> Floats:
    """The larger of two estimates, from the iterates and from where a Newton step would take each of them.

    Iterates can be correlated for longer than the whole window, and then look far steadier than they are. The Newton
    targets forget the past as fast as the Gibbs chain does, and their mean has the variance of the long-run average.
    """
    steps = 1e-6 * np.eye(len(run.theta))
    changes = [augmentation.report(run.average + step) - augmentation.report(run.average - step) for step in steps]
    slopes = np.transpose(changes) / 2e-6
    whole = (run.planned - run.burn_in) // run.block
    iterates = run.theta_sums[:whole] / run.block @ slopes.T
    scores = np.linalg.solve(slopes.T, run.score_sums[:whole].T) * n_units / run.block
    targets = iterates + (found.response @ found.slopes.T @ scores).T
    return np.maximum(standard_error_of_mean(iterates), standard_error_of_mean(targets))


def _sandwich(parts: Published, found: Audit, spec: Spec, monitor: Monitor) -> Floats | None:
    """Its root. None if that is noise: Louis' two terms nearly cancel, so it takes many draws to avoid."""
    draws = variance_draws(spec, parts.design.n_units)
    slopes = found.slopes @ found.diagnosis.root  # in these axes the audit's information is the identity
    try:
        information, meat = fisher_louis(
            parts.posterior(found.values), parts.design, draws, spec.seed,
            lambda done: monitor.announce("standard errors", 0.7 + 0.3 * done),
        )  # fmt: skip
        root = np.linalg.inv(np.linalg.cholesky(slopes.T @ information @ slopes)).T
    except (np.linalg.LinAlgError, SamplerStalled):
        return None
    factor = covariance_root(spec.se == "robust", slopes, root, slopes.T @ meat @ slopes)
    shown = ~found.diagnosis.withheld
    variances = [np.sum(some[shown] ** 2, axis=1) for some in (factor, found.root)]
    return factor if np.all(np.maximum(*variances) <= _WORST_ERROR_RATIO**2 * np.minimum(*variances)) else None


def _broken_down(values: Floats, iterations: int) -> Estimate:
    failure = "its iterates ran to a singular covariance, or out of range. Use the default method, sega."
    return Estimate(
        values=np.nan_to_num(values), root=None, withheld=np.ones(len(values), bool), mc_se=None, loglik=np.nan,
        loglik_mc_se=None, converged=False, iterations=iterations, warnings=(not_converged(failure),),
    )  # fmt: skip


def standard_error_of_mean(series: Floats) -> Floats:
    """For each column of correlated (iterations, series), by Geyer's initial positive sequence of autocovariances."""
    length = len(series)
    spectrum = np.fft.rfft(series - series.mean(axis=0), 2 * length, axis=0)
    autocovariances = np.fft.irfft(np.abs(spectrum) ** 2, axis=0)[: length - length % 2] / (length - 1)
    pairs = autocovariances[::2] + autocovariances[1::2]
    long_run = 2 * np.sum(pairs * np.logical_and.accumulate(pairs > 0), axis=0) - autocovariances[0]
    return np.sqrt(np.maximum(long_run, autocovariances[0]) / length)
