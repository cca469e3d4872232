"""Answers with a row for each case, row or group, as polars frames."""

import warnings
from collections.abc import Iterable, Mapping

import polars as pl

from sega.core.arrays import Floats
from sega.core.errors import Notice, SegaError
from sega.core.record import FLAGS, FitRecord
from sega.inference.bands import FEWEST_DRAWS, Band, Bands
from sega.inference.requests import UnitsRequest

_BUDGET, _MOST_WORK = 5e9, 2e11  # rough nanoseconds
_MOST_VALUES = 5e7


class DataWarning(UserWarning):
    """Something to know about data given for a prediction, such as rows that were left out."""


def unit_bands(result: FitRecord, request: UnitsRequest, cost: float, n_values: int) -> Bands | None:
    """None unless bands were asked for. One draw costs `cost`, and yields `n_values` numbers."""
    if not request.bands:
        return None
    count = request.draws or FEWEST_DRAWS
    share = min(_MOST_WORK / cost, _MOST_VALUES / n_values) / count
    if share < 1:
        message = (
            f"These data are too large for a band on every row. Leave out 'bands', or give about {share:.1%} of them."
        )
        raise SegaError("too_large", message, "bands")
    return Bands(result, request, min(_BUDGET / cost, _MOST_VALUES / n_values))


def unit_frame(
    result: FitRecord,
    ids: Iterable[pl.Series],
    columns: Mapping[str, Floats],
    band: Band | None,
    notices: Iterable[Notice],
) -> pl.DataFrame:
    """`band` has a row for each of the first `columns`. A `warnings` column flags a fit that cannot be trusted."""
    series = []
    for place, (name, values) in enumerate(columns.items()):
        series.append(pl.Series(name, values, nan_to_null=True))
        if band is not None and place < len(band.lower):
            series += [
                pl.Series(f"{name}_{end}", getattr(band, end)[place], nan_to_null=True) for end in ("lower", "upper")
            ]
    taken = {column.name for column in series} | {"warnings"}
    for column in reversed(list(ids)):
        series.insert(0, column.alias(f"{column.name}_id") if column.name in taken else column)
        taken.add(column.name)
    for notice in notices:
        if notice not in result.warnings:
            warnings.warn(notice.message, DataWarning, stacklevel=5)
    codes = dict.fromkeys(warning.code for warning in result.cautions if warning.code in FLAGS)
    frame = pl.DataFrame(series)
    return frame.with_columns(warnings=pl.lit("; ".join(codes))) if codes else frame
