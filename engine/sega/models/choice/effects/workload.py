"""Averages of a choice model's quantities, over a data set or for the one case at the means."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from sega.core.across import highest
from sega.core.record import FitRecord
from sega.inference.averages import BAND_BUDGET, Totals, Workload, average, sample_of
from sega.inference.bands import Band, Bands
from sega.inference.requests import Banded
from sega.models.choice.effects.mixture import Integration, Integrator
from sega.models.choice.encoding import Cases, encode, profile

_ESTIMATE_BUDGET, _BAND_BUDGET = 5e8, 5e8


def cases_for(result: FitRecord, data: Any, at: dict[str, Any]) -> Cases:
    """Without data, the one case at the means."""
    return profile(result.encoding, at) if data is None else sample_of(result, data, encode).with_settings(at)


def average_over(
    integration: Integration,
    result: FitRecord,
    request: Banded,
    cases: Cases,
    build: Callable[[Cases, Integrator], Totals],
    n_integrals: int = 1,
    of_ratios: bool = False,
) -> tuple[Bands, Band]:
    """`build` asks for `n_integrals` sets of integrals.

    Few cases get many points. Among many, errors cancel, but less so in an average `of_ratios`.
    """
    n_cases, width = cases.n_all, int(highest(cases.offered.shape[1]))
    size = n_cases * n_integrals
    fine = integration.points_within(_ESTIMATE_BUDGET, size, width, 32 if n_cases > 5000 else 128, of_ratios)
    coarse = min(integration.points_within(_BAND_BUDGET, 1000 * size, width, each_case=of_ratios), 256)

    def build_with_points(some: Cases, precise: bool) -> Totals:
        exact = precise and n_cases == 1 and bool(cases.offered.all())
        return build(some, integration.over(some, fine if precise else coarse, exact=exact))

    work = Workload("cases", build_with_points, *(n_integrals * integration.cost(width, at) for at in (fine, coarse)))
    if cases.slots is None:
        bands = Bands(result, request, work.affordable_draws(n_cases))
    else:  # a subsample would miss most of many labels, so the draws are fewer instead
        bands = Bands(result, request, BAND_BUDGET / (work.draw_cost * n_cases))
        work = replace(work, draw_cost=BAND_BUDGET / (2 * len(bands.parameters) * n_cases))
    return bands, average(bands, cases, work, request.seed)
