"""The rows of the table of estimates: each parameter's test and 95% interval."""

import math

import numpy as np

from sega.core.estimate import Estimate
from sega.core.parameters import ParameterLayout
from sega.core.plateau import implied_limits, reciprocal_ends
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
    centre, reach = estimate.normal_values, NORMAL_975 * np.sqrt(variances)
    lower = np.minimum(centre - reach, values - NEAR_MAXIMUM * reach)
    upper = np.maximum(centre + reach, values + NEAR_MAXIMUM * reach)
    z = np.clip(centre, *np.sort([0 * values, values / NEAR_MAXIMUM], axis=0)) / usable
    kinds = [("wald" if estimate.centre is None else "one_step") if error > 0 else None for error in usable]
    for place, ends in reciprocal_ends(layout, estimate, np.array([lower, upper]), NORMAL_975).items():
        (lower[place], upper[place]), kinds[place] = ends, "reciprocal"
    for place, ends in estimate.profiles.items():
        (lower[place], upper[place]), kinds[place], z[place] = ends, "profile", np.nan
    lower, upper = np.where([kind is not None for kind in kinds], [lower, upper], np.nan)
    lower = np.where(layout.is_variance, np.maximum(lower, 0), lower)
    limits = implied_limits(layout, upper)
    for place in np.flatnonzero(limits >= 0).tolist():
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


def finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
