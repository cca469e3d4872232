"""Averages of a choice model's quantities, over a data set or for the one case at the means."""

from collections.abc import Callable
from functools import partial
from typing import Any

from sega.core.arrays import Floats
from sega.core.record import FitRecord
from sega.inference.averages import Totals, Workload, average, sample_of
from sega.inference.bands import Band, Bands
from sega.inference.requests import Banded
from sega.models.choice.effects.integrals import Choices, Integrals
from sega.models.choice.effects.slopes import with_settings
from sega.models.choice.encoding import Cases, encode, profile

_ESTIMATE_BUDGET, _BAND_BUDGET = 5e8, 5e8

Integrator = Callable[[Cases], Callable[[Floats], Choices]]


def cases_for(result: FitRecord, data: Any, at: dict[str, Any]) -> Cases:
    """Without data, the one case at the means."""
    return profile(result.encoding, at) if data is None else with_settings(sample_of(result, data, encode), at)


def average_over(
    kind: type[Integrals],
    result: FitRecord,
    request: Banded,
    cases: Cases,
    build: Callable[[Cases, Integrator], Totals],
    n_integrals: int = 1,
) -> tuple[Bands, Band]:
    """`build` asks for `n_integrals` sets of integrals. Few cases get many points; among many, errors cancel."""
    n_alternatives, size = len(cases.alternatives), len(cases) * n_integrals
    fine = kind.points_within(_ESTIMATE_BUDGET, size, n_alternatives, fewest=32 if len(cases) > 5000 else 128)
    coarse = min(kind.points_within(_BAND_BUDGET, 1000 * size, n_alternatives), 256)

    def build_with_points(some: Cases, precise: bool) -> Totals:
        if precise and len(cases) == 1 and cases.offered.all():
            return build(some, lambda case: partial(kind.exact, case, bands.layout, points=fine))
        points = fine if precise else coarse
        return build(some, partial(kind, layout=bands.layout, estimates=bands.parameters[0], points=points))

    costs = (n_integrals * kind.cost(n_alternatives, points) for points in (fine, coarse))
    work = Workload("cases", build_with_points, *costs)
    bands = Bands(result, request, work.affordable_draws(len(cases)))
    return bands, average(bands, cases, work, request.seed)
