"""Each row's latent mean, probability of being uncensored and observed mean."""

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from sega.core.arrays import Floats, Integers
from sega.core.errors import Notice, SegaError
from sega.core.parameters import ParameterLayout
from sega.core.record import FitRecord, layout_of
from sega.core.wording import quoted
from sega.inference.requests import UnitsRequest
from sega.inference.units import unit_bands, unit_frame
from sega.models.outcome.effects.groups import observed_groups
from sega.models.outcome.effects.index import Stack
from sega.models.outcome.effects.moments import censored_moments, moments_of
from sega.models.outcome.encoding import Rows, encode

_CHUNK, _ROW_COST = 2**17, 200
_NAMES = ("latent_mean", "probability", "mean")
_GIVEN_GROUP = ("probability_given_group", "mean_given_group")


def predict(result: FitRecord, request: UnitsRequest, data: Any) -> pl.DataFrame:
    rows, layout, estimates = encode(result.encoding, data), layout_of(result), result.estimates
    rows = rows.take(np.argsort(rows.rows, kind="stable"))
    bands = unit_bands(result, request, len(rows) * _ROW_COST, len(rows) * len(_NAMES))
    values = np.empty((len(_NAMES), len(rows)))
    for start in range(0, len(rows), _CHUNK):
        chunk = slice(start, start + _CHUNK)
        values[:, chunk] = _integrated(rows.take(chunk), layout)(estimates)
    columns, notices = dict(zip(_NAMES, values, strict=True)), list(rows.warnings)
    if layout.block.labels:
        try:
            columns |= zip(_GIVEN_GROUP, _given_group(result, rows, data).T, strict=True)
        except SegaError as error:
            message = f"The columns {quoted(_GIVEN_GROUP)} are left out: they need each group's own outcomes. {error}"
            notices.append(Notice(code="groups_unknown", message=message))
    band = None
    if bands is not None:
        band = bands.summarise(bands.evaluate(_integrated(rows, layout)))
    ids = [pl.Series("row", rows.rows + 1), *([] if rows.group_ids is None else [rows.group_ids])]
    return unit_frame(result, ids, columns, band, notices)


def _integrated(rows: Rows, layout: ParameterLayout) -> Callable[[Floats], Floats]:
    stack = Stack([rows], layout)

    def columns(parameters: Floats) -> Floats:
        index = stack.index(parameters)
        return np.concatenate([index.location, *moments_of(index, layout.error_variance(parameters), rows)])

    return columns


def _given_group(result: FitRecord, rows: Rows, data: Any) -> Floats:
    """(rows, 2): means over the posterior of each row's group, or NaN for a group with no outcome."""
    groups, layout = observed_groups(result, data), layout_of(result)
    if rows.group_ids is None:
        raise SegaError("missing_column", f"Some rows have no '{result.spec.group}': fill it in, or remove them.")
    owners = rows.group_ids.replace_strict(groups.ids, np.arange(len(groups.ids)), default=-1, return_dtype=pl.Int64)
    location, random = Stack([rows], layout).location(result.estimates)[0], rows.random
    scale = np.sqrt(layout.error_variance(result.estimates))

    def given(some: Integers, effects: Floats) -> Floats:
        moved = location[some, None] + (effects @ random[some, :, None])[..., 0]
        return np.stack(censored_moments(moved, scale, rows.lower[some, None], rows.upper[some, None]))

    return groups.posteriors(result.estimates).average(owners.to_numpy(), given)
