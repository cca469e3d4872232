"""The rows of the table of estimates: each parameter's test and 95% interval."""

import math

import numpy as np

from sega.core.arrays import Floats
from sega.core.estimate import Estimate
from sega.core.parameters import ParameterLayout
from sega.core.record import Parameter

NORMAL_975 = 1.959963984540054
# A one-step estimate far past the edge would leave an interval empty, or short of the maximum. So values within this
# share of the usual distance from the maximum are never rejected either, which can only raise the coverage.
NEAR_MAXIMUM = 0.5


def table_rows(layout: ParameterLayout, estimate: Estimate) -> tuple[Parameter, ...]:
    values, nothing = estimate.values, np.full(len(estimate.values), np.nan)
    variances = nothing if estimate.root is None else np.sum(estimate.root**2, axis=1)
    se = np.sqrt(np.where(~estimate.withheld & (variances > 0), variances, np.nan))
    usable = se if estimate.converged else nothing  # tests and intervals hold only at the maximum
    centre, kind = (values, "wald") if estimate.centre is None else (estimate.centre, "one_step")
    reach = NORMAL_975 * usable
    lower = np.minimum(centre - reach, values - NEAR_MAXIMUM * reach)
    upper = np.maximum(centre + reach, values + NEAR_MAXIMUM * reach)
    z = np.clip(centre, *np.sort([0 * values, values / NEAR_MAXIMUM], axis=0)) / usable
    kinds = [kind if error > 0 else None for error in usable]
    for place, ends in estimate.profiles.items():
        (lower[place], upper[place]), kinds[place], z[place] = ends, "profile", np.nan
    lower = np.where(layout.is_variance, np.maximum(lower, 0), lower)
    limits = _implied_limits(layout, upper)
    for place in np.flatnonzero(np.isfinite(limits)).tolist():
        if kinds[place] is None:
            lower[place], upper[place], kinds[place] = -limits[place], limits[place], "implied"
    columns = {
        "se": se,
        "mc_se": nothing if estimate.mc_se is None else estimate.mc_se,
        "z": z,
        "p_value": [math.erfc(abs(ratio) / math.sqrt(2)) for ratio in z],
        "lower": lower,
        "upper": upper,
    }
    return tuple(
        Parameter.model_validate(
            {"name": name, "estimate": float(values[place]), "interval": kinds[place]}
            | {field: finite(column[place]) for field, column in columns.items()}
        )
        for place, name in enumerate(layout.names)
    )


def _implied_limits(layout: ParameterLayout, upper: Floats) -> Floats:
    """No covariance passes the root of its variances' product. Their upper ends each fail 2.5% of the time."""
    limits = np.full(len(upper), np.nan)
    for block in layout.blocks:
        rows, columns = block.entries
        deviations = np.sqrt(np.diag(layout.matrix(upper, block)))
        limits[layout.places(block)] = deviations[rows] * deviations[columns]
    return limits


def finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
