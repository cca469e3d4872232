"""Typed functions of the parameters, with errors by the delta method."""

import math

import numpy as np
from scipy.special import ndtri

from sega.core.arrays import Floats
from sega.core.errors import Notice, SegaError
from sega.core.intervals import NEAR_MAXIMUM
from sega.core.record import FitRecord, layout_of
from sega.core.wording import quoted
from sega.inference.answers import Functions, FunctionValue
from sega.inference.hypothesis import Restriction, parse_functions, spellings
from sega.inference.requests import FunctionsRequest

_NOTE = "Errors and intervals are by the delta method. z tests that the function is zero."
_ONE_STEP = "They are those of the one-step estimates, so intervals are not centred, and may pass a variance's zero."
_MOST_BEND = 0.5  # of the interval's half-width


def functions(result: FitRecord, request: FunctionsRequest) -> Functions:
    reach, estimates = float(ndtri((1 + request.level) / 2)), result.estimates
    vcov = np.array(result.vcov) if result.converged and result.vcov is not None else None
    values, bent = [], []
    for function in parse_functions(request.expressions, *spellings(layout_of(result))):
        if (found := function.at(estimates)) is None or not function.parameters:
            fault = (
                "has no finite value or slope at the estimates" if function.parameters else "names no free parameter"
            )
            raise SegaError("bad_hypothesis", f"'{function.text:.200}' {fault}. Write it another way.", "expressions")
        se = None
        if vcov is not None and all(result.parameters[place].se for place in function.parameters):
            se = math.sqrt(max(found.gradient @ vcov @ found.gradient, 0))
            se = se if 0 < se < math.inf else None
        if vcov is not None and se and _bends(function, estimates, reach * vcov @ found.gradient / se, reach * se):
            bent.append(function.text)
        # As in the table of estimates, errors at a singular covariance belong to the one-step estimates.
        value, near = found.value, NEAR_MAXIMUM * reach
        centre = value + float(found.gradient @ (result.normal_estimates - estimates))
        z = se and float(np.median([0, centre, value / NEAR_MAXIMUM])) / se
        values.append(
            FunctionValue(
                name=function.text, estimate=value, se=se, z=z, p_value=se and math.erfc(abs(z or 0) / math.sqrt(2)),
                lower=se and min(centre - reach * se, value - near * se),
                upper=se and max(centre + reach * se, value + near * se),
            )
        )  # fmt: skip
    warnings = list(result.cautions)
    if bare := [value.name for value in values if value.se is None]:
        message = (
            f"There is no interval for {quoted(bare)}: the fit did not converge, a parameter has no standard error, or "
            "the function has no slope."
        )
        warnings.append(Notice(code="no_band", message=message))
    if bent:
        message = (
            f"{quoted(bent)} is far from linear within its interval, as a ratio is when its divisor may be near zero, "
            "so its error and interval are rough. Test a value with a linear form: a = 2 * b."
        )
        warnings.append(Notice(code="far_from_linear", message=message))
    return Functions(
        title="Functions of the parameters",
        level=request.level,
        values=tuple(values),
        notes=(_NOTE, *[_ONE_STEP] * (result.centre is not None)),
        warnings=tuple(warnings),
    )


def _bends(function: Restriction, estimates: Floats, step: Floats, rise: float) -> bool:
    """`step` takes the parameters to where the function's tangent reaches the end of the interval."""
    low, middle, high = (function.at(estimates + side * step) for side in (-1, 0, 1))
    if low is None or middle is None or high is None:
        return True
    return max(abs(high.value - middle.value - rise), abs(middle.value - low.value - rise)) > _MOST_BEND * rise
