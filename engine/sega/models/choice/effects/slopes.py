"""How a raw column moves the utilities, through the formula, and what that does to the probabilities."""

from dataclasses import replace

from sega.core.arrays import Floats
from sega.formula.variables import Variable
from sega.models.choice.design import Regressors
from sega.models.choice.encoding import Cases

DEFINITIONS = {
    "probability": "",
    "elasticity": "The percentage change in the probability for a 1% rise: ∂ log P / ∂ log x.",
    "semi_elasticity": "The change in the probability per unit of the logarithm: ∂P / ∂ log x.",
    "marginal_effect": "The change in the probability per unit: ∂P / ∂x.",
}


def utility_slopes(cases: Cases, variable: Variable, logarithmic: bool = False) -> Regressors:
    """Regressors whose utilities are ∂u/∂x, or ∂u/∂ log x. For an attribute, x is each alternative's own."""
    return replace(cases, raw=cases.raw.differentiated(variable.name, logarithmic)).regressors


def by_mover(responses: Floats, variable: Variable) -> Floats:
    """A case variable moves every utility at once, so the last axis, whose utility moves, shrinks to length one."""
    return responses if variable.scope == "attribute" else responses.sum(axis=-1, keepdims=True)
