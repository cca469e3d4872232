"""Each row's latent mean, probability of being uncensored and observed mean."""

from typing import Any

import numpy as np
import polars as pl

from sega.core.arrays import Floats
from sega.core.errors import SegaError
from sega.core.record import FitRecord, layout_of
from sega.inference.requests import UnitsRequest
from sega.inference.units import unit_bands, unit_frame
from sega.models.outcome.effects.groups import observed_groups
from sega.models.outcome.effects.moments import Stack
from sega.models.outcome.encoding import Rows, encode

_CHUNK, _ROW_COST = 2**17, 200
_NAMES = ("latent_mean", "probability", "mean")


def predict(result: FitRecord, request: UnitsRequest, data: Any) -> pl.DataFrame:
    rows, layout, estimates = encode(result.encoding, data), layout_of(result), result.estimates
    rows = rows.take(np.argsort(rows.rows, kind="stable"))
    bands = unit_bands(result, request, len(rows) * _ROW_COST, len(rows) * len(_NAMES))
    effects = _own_effects(result, rows, data)
    names = _NAMES if effects is None else (*_NAMES, "probability_given_group", "mean_given_group")
    values = np.empty((len(names), len(rows)))
    for start in range(0, len(rows), _CHUNK):
        chunk = slice(start, start + _CHUNK)
        stack = Stack([rows.take(chunk)], layout)
        values[: len(_NAMES), chunk] = _integrated(stack, estimates)
        if effects is not None:
            values[len(_NAMES) :, chunk] = np.concatenate(stack.given(estimates, effects[chunk]))
    band = None
    if bands is not None:
        whole = Stack([rows], layout)
        band = bands.summarise(bands.evaluate(lambda parameters: _integrated(whole, parameters)))
    ids = [pl.Series("row", rows.rows + 1), *([] if rows.group_ids is None else [rows.group_ids])]
    return unit_frame(result, ids, dict(zip(names, values, strict=True)), band, rows.warnings)


def _integrated(stack: Stack, parameters: Floats) -> Floats:
    return np.concatenate([stack.location(parameters), *stack.integrated(parameters)])


def _own_effects(result: FitRecord, rows: Rows, data: Any) -> Floats | None:
    """The posterior means of each row's group: NaN for one with no outcome, and None for data without outcomes."""
    if rows.group_ids is None:
        return None
    try:
        groups = observed_groups(result, data)
    except SegaError:
        return None
    effects = np.vstack([groups.effects(result.estimates), np.full(len(result.covariance_labels), np.nan)])
    places = rows.group_ids.replace_strict(groups.ids, np.arange(len(groups.ids)), default=-1, return_dtype=pl.Int64)
    return effects[places.to_numpy()]
