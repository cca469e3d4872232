"""A second opinion on an estimate, from the default method's kernel.

An estimator can be content and wrong: its draws may be too few, or its chain too short. So each of the paper's
estimators has its answer scored afresh, and counts as converged only if the true likelihood peaks there too.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sega.ascent.curvature import Curvature
from sega.ascent.diagnosis import Diagnosis, diagnose
from sega.ascent.hessian import observed_information
from sega.ascent.model import At, Model
from sega.ascent.sandwich import tally
from sega.ascent.sweep import first_keys, sweep
from sega.core.arrays import Floats
from sega.core.errors import Notice
from sega.core.estimate import Estimate
from sega.core.monitor import Monitor
from sega.core.roots import scaled_root
from sega.core.spec import Spec

FIRST_DRAW = 2**32  # far from the random numbers that any estimator uses
_FEWEST_POINTS, _MOST_POINTS = 32, 1024
_PASS_BUDGET = 0.05  # nominal core-seconds
_LEAST_SLACK = 0.02  # standard errors: what the audit itself can resolve


class Audit(NamedTuple):
    """In the reported parameters, with weights scaled to a mean of one."""

    values: Floats
    loglik: float
    loglik_mc_se: float
    diagnosis: Diagnosis
    slopes: Floats  # of the reported parameters in θ
    response: Floats  # how the reported parameters answer a change in the score of θ
    root: Floats  # of the covariance
    gap: Floats  # one Newton step to the maximum
    gap_variance: Floats  # from the audit's own noise

    def in_errors(self, sizes: Floats) -> float:
        """The largest of `sizes`, in standard errors, over the parameters that have one."""
        errors = np.linalg.norm(self.root, axis=1)
        shown = ~self.diagnosis.withheld & (errors > 0)
        return float(np.max(np.abs(sizes[shown]) / errors[shown], initial=0))

    def is_at_peak(self, mc_se: Floats, tolerance: float) -> bool:
        unexplained = np.maximum(np.abs(self.gap) - 4 * np.sqrt(mc_se**2 + self.gap_variance), 0)
        spread = np.sqrt(np.maximum(np.diag(self.response @ self.slopes.T), 0))
        allowed = max(tolerance, _LEAST_SLACK) * spread
        return bool(np.all((unexplained <= allowed) | self.diagnosis.undetermined))

    def off_peak(self, remedy: str) -> str:
        return (
            f"the exact likelihood is still rising, by about {self.in_errors(self.gap):.2g} standard errors, which is "
            f"more than Monte Carlo error explains. {remedy}"
        )


def audit(model: Model, theta: Floats, spec: Spec, monitor: Monitor) -> Audit:
    points = _FEWEST_POINTS
    while points < _MOST_POINTS and model.cost(2 * points) < _PASS_BUDGET:
        points *= 2
    rough = points // 4
    keys = first_keys(model, spec.seed, FIRST_DRAW)
    for turn in (1, 2):
        found, keys = sweep(model, At(theta, theta, rough), keys, spec.seed, FIRST_DRAW + turn)
    information, assumed = observed_information(
        model, theta, theta, rough, keys, Curvature(found.outer, model.step_scale(theta)), found.outer, seed=spec.seed,
        draw=FIRST_DRAW + 3, central=True, heartbeat=lambda _: monitor.announce("standard errors"),
    )  # fmt: skip
    last = tally(model, At(theta, theta, points), keys, spec.seed, FIRST_DRAW + 4)
    diagnosis = diagnose(model, theta, information, assumed, last, spec.se == "robust")
    slopes = model.report_slopes(theta)
    response = slopes @ diagnosis.root @ diagnosis.root.T
    return Audit(
        values=model.report(theta),
        loglik=last.loglik * model.mean_weight,
        loglik_mc_se=float(np.sqrt(last.loglik_variance)) * model.mean_weight,
        diagnosis=diagnosis,
        slopes=slopes,
        response=response,
        root=diagnosis.covariance_root(spec.se == "robust", slopes, last.meat),
        gap=response @ last.score,
        gap_variance=np.maximum(np.diag(response @ last.score_noise @ response.T), 0),
    )


def conclude(
    found: Audit, root: Floats | None, mc_se: Floats, iterations: int, failure: str | None, notes: Sequence[Notice] = ()
) -> Estimate:
    """`failure` completes the sentence "The fit did not converge: ..."."""
    diagnosis = found.diagnosis
    if failure is None and diagnosis.runaway:
        failure = "the likelihood has no single maximum."
    return Estimate(
        values=found.values,
        root=root,
        withheld=diagnosis.withheld,
        mc_se=np.where(diagnosis.undetermined, np.nan, mc_se),
        loglik=found.loglik,
        loglik_mc_se=found.loglik_mc_se,
        converged=failure is None,
        iterations=iterations,
        warnings=(*([not_converged(failure)] if failure else []), *diagnosis.warnings, *notes),
    )


def conclude_fixed_draws(
    found: Audit, score_noise: Floats, spec: Spec, iterations: int, failure: str | None = None
) -> Estimate:
    """Fixed draws are part of such an estimator, so their noise is added to its covariance."""
    noise = found.response @ score_noise @ found.response.T
    mc_se = np.sqrt(np.maximum(np.diag(noise), 0))
    if failure is None and not found.is_at_peak(mc_se, spec.tolerance):
        failure = found.off_peak("Raise 'draws', or use the default method, sega.")
    if failure:
        return conclude(found, None, np.maximum(mc_se, np.abs(found.gap)), iterations, failure)
    message = (
        f"The fixed draws leave a Monte Carlo error of up to {found.in_errors(mc_se):.2g} standard errors, above the "
        f"tolerance of {spec.tolerance:g}. The standard errors include it. Raise 'draws' to lessen it."
    )
    notes = [Notice(code="simulation_noise", message=message)] if found.in_errors(mc_se) > spec.tolerance else []
    root = np.hstack([found.root, found.response @ scaled_root(score_noise)])
    return conclude(found, root, mc_se, iterations, None, notes)


def not_converged(failure: str) -> Notice:
    return Notice(code="not_converged", message=f"The fit did not converge: {failure}")
