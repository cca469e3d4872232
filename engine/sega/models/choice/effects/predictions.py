"""Each case's choice probabilities."""

from typing import Any

import numpy as np
import polars as pl

from sega.core.arrays import Floats
from sega.core.errors import Notice, SegaError
from sega.core.record import FitRecord
from sega.core.threads import map_in_order, thread_pool
from sega.inference.requests import UnitsRequest
from sega.inference.units import unit_bands, unit_frame
from sega.models.choice.effects.integrals import Integrals
from sega.models.choice.effects.mixture import Integration
from sega.models.choice.encoding import Cases, encode

_BUDGET, _CHUNK_COST, _BAND_POINTS = 2e9, 3e7, 64


def predict(kind: type[Integrals], result: FitRecord, request: UnitsRequest, data: Any) -> pl.DataFrame:
    cases, integration = encode(result.encoding, data), Integration(kind, result)
    width, notices = cases.offered.shape[1], list(cases.warnings)
    bands = unit_bands(result, request, len(cases) * integration.cost(width, _BAND_POINTS), cases.offered.size)
    probability = probabilities(integration, cases)
    columns, band = _columns(cases, "P", probability), None
    if bands is not None:
        mixture = integration.over(cases, _BAND_POINTS)(cases)
        drawn = bands.evaluate(lambda values: _laid_out(cases, mixture.probability(values)))
        band = bands.summarise(drawn, _laid_out(cases, probability)).within(0, 1)
    ids = [cases.case_ids]
    if result.spec.group is not None:
        from sega.models.choice.effects.groups import given_group

        try:
            columns |= _columns(cases, "P_given_group", given_group(integration, result, cases, data))
        except SegaError as error:
            message = f"The columns 'P_given_group' are left out: they need each group's own choices. {error}"
            notices.append(Notice(code="groups_unknown", message=message))
        ids += [] if cases.group_ids is None else [cases.group_ids]
    if cases.slots is None:
        ids.append(pl.Series("most_likely", cases.alternatives).gather(probability.argmax(axis=1)))
    else:
        labels = pl.Series(result.spec.alternative, cases.alternatives).gather(cases.slots[cases.offered])
        ids = [*(own.gather(np.nonzero(cases.offered)[0]) for own in ids), labels]
    return unit_frame(result, ids, columns, band, notices)


def probabilities(integration: Integration, cases: Cases) -> Floats:
    width = cases.offered.shape[1]
    points = integration.points_within(_BUDGET, cases.n_all, width, fewest=128, each_case=True)
    size = int(_CHUNK_COST / integration.cost(width, points)) + 1

    def chunk(start: int) -> Floats:
        some = cases.take(slice(start, start + size))
        return integration.over(some, points)(some).probability(integration.estimates)

    with thread_pool():
        return np.concatenate(list(map_in_order(chunk, range(0, len(cases), size))))


def _laid_out(cases: Cases, values: Floats) -> Floats:
    """A column for each alternative, or with many labels one column and a row for each that was offered."""
    return values.T if cases.slots is None else values[cases.offered][None]


def _columns(cases: Cases, name: str, values: Floats) -> dict[str, Floats]:
    names = [f"{name}[{label}]" for label in cases.alternatives] if cases.slots is None else [name]
    return dict(zip(names, _laid_out(cases, values), strict=True))
