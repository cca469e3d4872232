"""What the probit's estimators cost, and the designs that they refuse."""

from sega.core.limits import check_memory, estimate_memory
from sega.core.spec import Spec
from sega.models.choice.design import ChoiceDesign
from sega.paper import settings


def check_method(design: ChoiceDesign, spec: Spec) -> None:
    """Refuse a method that this design cannot support."""
    n_alternatives = len(design.alternatives)
    n_free = design.layout.n_free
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


def ghk_cost(design: ChoiceDesign, draws: int) -> float:
    """Nominal core-seconds for one simulated likelihood and its score."""
    size = len(design.alternatives) - 1
    return design.n_units * (200 + draws * size * (4 + size / 8)) * 1e-9


def gibbs_cost(design: ChoiceDesign, steps: int) -> float:
    """Nominal core-seconds for `steps` sweeps over the cases, and the score after them."""
    size = len(design.alternatives) - 1
    return design.n_units * size * (steps * (5 + size / 8) + len(design.coefficient_names) / 3) * 1e-9
