"""Each row's latent mean, with the probabilities and means that follow."""

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from sega.core.arrays import Floats, Integers
from sega.core.errors import Notice, SegaError
from sega.core.record import FitRecord
from sega.core.wording import quoted
from sega.inference.requests import UnitsRequest
from sega.inference.units import unit_bands, unit_frame
from sega.models.outcome.effects.groups import observed_groups
from sega.models.outcome.effects.index import Index, Stack
from sega.models.outcome.effects.view import View
from sega.models.outcome.effects.views import view_of
from sega.models.outcome.encoding import Rows, encode
from sega.models.outcome.matrix import pieces


def predict(result: FitRecord, request: UnitsRequest, data: Any) -> pl.DataFrame:
    rows, view, estimates = encode(result.encoding, data), view_of(result), result.estimates
    rows, names = rows.take(np.argsort(rows.rows, kind="stable")), ("latent_mean", *view.predicted)
    bands = unit_bands(result, request, len(rows) * (80 + view.cost), len(rows) * len(names))
    values = np.hstack([_integrated(rows.take(piece), view)(estimates) for piece in pieces(len(rows))])
    columns, notices = dict(zip(names, values, strict=True)), [*rows.warnings, *view.notices]
    if view.layout.block.labels:
        own = [f"{name}_given_group" for name in view.given_group]
        try:
            columns |= zip(own, _given_group(result, view, rows, data).T, strict=True)
        except SegaError as error:
            message = f"The columns {quoted(own)} are left out: they need each group's own outcomes. {error}"
            notices.append(Notice(code="groups_unknown", message=message))
    band = None
    if bands is not None:
        band = bands.summarise(bands.evaluate(_integrated(rows, view)))
    ids = [pl.Series("row", rows.rows + 1), *([] if rows.group_ids is None else [rows.group_ids])]
    return unit_frame(result, ids, columns, band, notices)


def _integrated(rows: Rows, view: View) -> Callable[[Floats], Floats]:
    stack = Stack([rows], view.layout)

    def columns(parameters: Floats) -> Floats:
        index = stack.index(parameters)
        return np.concatenate(
            [index.location, *view.values(view.predicted, index, parameters, (rows.lower, rows.upper))]
        )

    return columns


def _given_group(result: FitRecord, view: View, rows: Rows, data: Any) -> Floats:
    """(rows, quantities): means over the posterior of each row's group, or NaN for a group with no outcome."""
    groups, estimates = observed_groups(result, data), result.estimates
    if rows.group_ids is None:
        raise SegaError("missing_column", f"Some rows have no '{result.spec.group}': fill it in, or remove them.")
    owners = rows.group_ids.replace_strict(groups.ids, np.arange(len(groups.ids)), default=-1, return_dtype=pl.Int64)
    location, random = Stack([rows], view.layout).location(estimates)[0], rows.random

    def given(some: Integers, effects: Floats) -> Floats:
        index = Index(location[some, None] + (effects @ random[some, :, None])[..., 0], np.zeros(()))
        return np.stack(
            view.values(view.given_group, index, estimates, (rows.lower[some, None], rows.upper[some, None]))
        )

    return groups.posteriors(estimates).average(owners.to_numpy(), given)
