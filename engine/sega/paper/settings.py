"""Default settings of the paper's estimators, and the refusal of those that cannot be afforded.

Costs are nominal core-seconds: formulas and not timings, so that they decide the same way on every machine.
"""

from sega.core.errors import SegaError
from sega.core.spec import Spec

MOST_HOURS = 12
ITERATIONS = 20_000
MOST_DRAWS, FEWEST_DRAWS, DRAWS_IN_ALL = 20_000, 200, 20_000_000
MSS_DRAWS, MSS_GIBBS_STEPS = 100, 20
ITERATION_OVERHEAD = 1e-4


def planned_iterations(spec: Spec) -> int:
    return spec.iterations or max(ITERATIONS, 4 * (spec.burn_in or 0))


def variance_draws(spec: Spec, n_units: int) -> int:
    """The sandwich's noise depends on the draws in all, so large samples need fewer than the paper's 20,000 each."""
    return spec.draws or min(MOST_DRAWS, max(FEWEST_DRAWS, DRAWS_IN_ALL // n_units))


def sml_draws(spec: Spec, n_alternatives: int) -> int:
    return spec.draws or 50 * n_alternatives


def check_published(spec: Spec, n_units: int, iteration_cost: float, draw_cost: float) -> None:
    """`draw_cost` is that of one independent draw for every unit."""
    iterations = planned_iterations(spec)
    if spec.burn_in is not None and spec.burn_in > iterations - 10:
        message = f"A burn-in of {spec.burn_in:,} leaves too few of {iterations:,} iterations to average. Lower it."
        raise SegaError("bad_spec", message, "burn_in")
    if spec.decay_after is not None and spec.decay_after >= iterations:
        message = f"The steps cannot start to decay after {spec.decay_after:,} of {iterations:,} iterations. Lower it."
        raise SegaError("bad_spec", message, "decay_after")
    check_cost(spec, iterations * (iteration_cost + ITERATION_OVERHEAD), "iterations")
    check_cost(spec, variance_draws(spec, n_units) * draw_cost, "draws")


def check_cost(spec: Spec, seconds: float, key: str) -> None:
    if seconds > MOST_HOURS * 3600:
        refuse(spec, f"it would take about {seconds / 3600:,.0f} hours of one core, and the limit is {MOST_HOURS}", key)


def refuse(spec: Spec, reason: str, key: str | None = None) -> None:
    remedy = f"Lower '{key}', or use" if key else "Use"
    message = f"Method {spec.method} cannot fit this model: {reason}. {remedy} the default method, sega."
    raise SegaError("unsuitable_method", message, key or "method")
