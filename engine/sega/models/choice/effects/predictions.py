"""Each case's choice probabilities."""

from typing import Any

import numpy as np
import polars as pl

from sega.core.arrays import Floats
from sega.core.record import FitRecord, layout_of
from sega.core.threads import map_in_order, thread_pool
from sega.inference.requests import UnitsRequest
from sega.inference.units import unit_bands, unit_frame
from sega.models.choice.effects.integrals import Integrals
from sega.models.choice.encoding import encode

_BUDGET, _CHUNK_ENTRIES, _BAND_POINTS = 2e9, 50_000, 64


def predict(kind: type[Integrals], result: FitRecord, request: UnitsRequest, data: Any) -> pl.DataFrame:
    cases, layout, estimates = encode(result.encoding, data), layout_of(result), result.estimates
    labels = cases.alternatives
    bands = unit_bands(result, request, len(cases) * kind.cost(len(labels), _BAND_POINTS), cases.offered.size)
    points = kind.points_within(_BUDGET, len(cases), len(labels), fewest=128)
    size = max(_CHUNK_ENTRIES // len(labels) ** 2, 64)

    def probabilities(start: int) -> Floats:
        return kind(cases.take(slice(start, start + size)), layout, estimates, points)(estimates).probability

    with thread_pool():
        probability = np.concatenate(list(map_in_order(probabilities, range(0, len(cases), size)))).T
    band = None
    if bands is not None:
        integrals = kind(cases, layout, estimates, _BAND_POINTS)
        band = bands.summarise(bands.evaluate(lambda values: integrals(values).probability.T), probability).within(0, 1)
    columns = {f"P[{label}]": values for label, values in zip(labels, probability, strict=True)}
    likeliest = pl.Series("most_likely", labels).gather(probability.argmax(axis=0))
    return unit_frame(result, [cases.case_ids, likeliest], columns, band, cases.warnings)
