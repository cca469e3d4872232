"""The probit's estimators, and what they need to know before any is loaded."""

from sega.core.errors import SegaError
from sega.core.limits import check_memory, estimate_memory
from sega.core.parameters import ParameterLayout
from sega.core.spec import Spec
from sega.models.choice.design import ProbitDesign
from sega.paper import settings

ESTIMATORS = {
    "sega": "sega.models.choice.probit.estimator:estimate",
    "sega-paper": "sega.paper.probit.published:estimate",
    "sml": "sega.paper.probit.sml:estimate",
    "mss": "sega.paper.probit.mss:estimate",
    "exact": "sega.paper.probit.exact:estimate",
}


def parameter_layout(design: ProbitDesign, spec: Spec) -> ParameterLayout:
    return ParameterLayout("mnp", spec.covariance, design.coefficient_names, design.alternatives[1:])


def count_free(design: ProbitDesign, spec: Spec) -> int:
    return len(design.coefficient_names) + count_covariance(len(design.alternatives), spec.covariance, spec.factors)


def count_covariance(n_alternatives: int, covariance: str, factors: int | None) -> int:
    """Free parameters in Σ, once its scale is fixed."""
    size = n_alternatives - 1
    if covariance == "iid" or size == 1:
        return 0
    if covariance == "full":
        return size * (size + 1) // 2 - 1
    return size + sum(max(size - factor, 0) for factor in range(factors or 0))


def check_method(design: ProbitDesign, spec: Spec) -> None:
    """Refuse a covariance or a method that this design cannot support."""
    n_alternatives = len(design.alternatives)
    most = count_covariance(n_alternatives, "full", None)
    if spec.factors and (n_alternatives < 4 or count_covariance(n_alternatives, "factor", spec.factors) > most):
        message = (
            f"{n_alternatives} alternatives cannot identify {spec.factors} factor(s): a full covariance has only "
            f"{most} free parameters. Use fewer factors, or covariance 'full'."
        )
        raise SegaError("too_many_factors", message, "factors")
    n_free = count_free(design, spec)
    if spec.method == "exact" and (most_offered := design.regressors.offered.sum(axis=1).max()) > 3:
        settings.refuse(spec, f"it takes at most 3 alternatives in a case, and these data have {most_offered}")
    if spec.method == "sml":
        passes = 50 + 3 * n_free
        settings.check_cost(spec, passes * ghk_cost(design, settings.sml_draws(spec, n_alternatives)), "draws")
    if spec.method == "mss":
        one_draw = gibbs_cost(design, spec.gibbs_steps or settings.MSS_GIBBS_STEPS) + settings.ITERATION_OVERHEAD
        settings.check_cost(spec, (20 + n_free) * (spec.draws or settings.MSS_DRAWS) * one_draw, "draws")
    if spec.method == "sega-paper":
        if spec.covariance not in ("full", "iid") and n_alternatives > 2:
            settings.refuse(spec, f"its angles describe the covariances 'full' and 'iid', not '{spec.covariance}'")
        draw_cost = design.n_units * (30 * n_alternatives + n_free**2 / 5) * 1e-9
        settings.check_published(spec, design.n_units, gibbs_cost(design, 1), draw_cost)
    if spec.method in ("mss", "sega-paper"):  # the Gibbs sampler holds every alternative's columns in full
        check_memory(estimate_memory(design) + 4 * design.n_units * n_alternatives * len(design.coefficient_names))


def ghk_cost(design: ProbitDesign, draws: int) -> float:
    """Nominal core-seconds for one simulated likelihood and its score."""
    size = len(design.alternatives) - 1
    return design.n_units * (200 + draws * size * (4 + size / 8)) * 1e-9


def gibbs_cost(design: ProbitDesign, steps: int) -> float:
    """Nominal core-seconds for `steps` sweeps over the cases, and the score after them."""
    size = len(design.alternatives) - 1
    return design.n_units * size * (steps * (5 + size / 8) + len(design.coefficient_names) / 3) * 1e-9
