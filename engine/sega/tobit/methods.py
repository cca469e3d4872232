"""The Tobit's estimators, and what they need to know before any is loaded."""

from sega.parameters import ParameterLayout
from sega.spec import Spec
from sega.tobit.design import TobitDesign

ESTIMATORS = {"sega": "sega.tobit.estimator:estimate"}


def parameter_layout(design: TobitDesign, spec: Spec) -> ParameterLayout:
    return ParameterLayout("tobit", spec.covariance, design.coefficient_names, design.random_names)


def count_free(design: TobitDesign, spec: Spec) -> int:
    return len(parameter_layout(design, spec).names)


def check_method(design: TobitDesign, spec: Spec) -> None:
    """Refuse a method that this design cannot support."""
