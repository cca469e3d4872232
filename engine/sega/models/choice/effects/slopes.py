"""How a raw column moves the utilities, through the formula, and what that does to the probabilities."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sega.core.arrays import Floats
from sega.formula.variables import Variable
from sega.inference.variables import stencil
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
    by_alternative = variable.scope == "attribute"

    def distance(first: Cases, second: Cases) -> Floats:
        gap = difference(first.regressors, second.regressors)
        attributes = np.abs(gap.generic).sum(axis=2) + np.abs(gap.specific).sum(axis=2)
        return attributes if by_alternative else attributes.sum(axis=1) + np.abs(gap.case).sum(axis=1)

    x = cases.values(variable.name)
    steps = stencil(variable, x, lambda values: cases.changed(variable.name, values), distance)
    scale = (np.where(x == 0, 0, x / steps.width) if logarithmic else 1 / steps.width).reshape(len(x), -1)
    scale = np.where(cases.offered, scale, 0) if by_alternative else scale
    gap = difference(steps.above.regressors, steps.below.regressors)
    case = gap.case if by_alternative else gap.case * scale
    return replace(gap, generic=gap.generic * scale[..., None], specific=gap.specific * scale[..., None], case=case)


def difference(first: Regressors, second: Regressors) -> Regressors:
    return replace(
        first,
        generic=first.generic - second.generic,
        case=first.case - second.case,
        specific=first.specific - second.specific,
    )


def responses(slopes: Floats, moves: Floats, variable: Variable) -> Floats:
    """Of log P: (cases, whose probability, whose attribute), the last of length one for a case variable."""
    products = slopes * moves[:, None, :]
    return products if variable.scope == "attribute" else products.sum(axis=2, keepdims=True)


def with_settings(cases: Cases, at: Mapping[str, Any]) -> Cases:
    for name, given in at.items():
        for alternative, value in (given if isinstance(given, dict) else {None: given}).items():
            cases = cases.changed(name, value, alternative, "at")
    return cases
