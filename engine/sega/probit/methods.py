"""The probit's estimators, and what they need to know before any is loaded."""

from sega.errors import SegaError
from sega.parameters import ParameterLayout
from sega.probit.design import ProbitDesign
from sega.spec import Spec

ESTIMATORS = {"sega": "sega.probit.estimator:estimate"}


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
