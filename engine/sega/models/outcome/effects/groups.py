"""Each group's random effects, given its own rows."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from sega.core.arrays import Floats
from sega.core.errors import Notice
from sega.core.record import FitRecord
from sega.inference.requests import UnitsRequest
from sega.inference.units import unit_bands, unit_frame
from sega.models.mixing.posterior import Posteriors
from sega.models.outcome.encoding import encode
from sega.models.outcome.integration import posteriors

_POINT_COST = 20  # rough nanoseconds for one row and point


class Groups(NamedTuple):
    ids: pl.Series
    sizes: pl.Series
    posteriors: Callable[[Floats], Posteriors]  # given the parameters
    warnings: tuple[Notice, ...]


def observed_groups(result: FitRecord, data: Any) -> Groups:
    """Those of `data`, which needs the outcome. They need not be the fitted ones."""
    rows = encode(result.encoding, data, estimation_sample=True)
    assert rows.groups is not None and rows.group_labels is not None
    design = rows.design()
    ids = rows.group_labels.gather(rows.groups[design.group_starts[:-1]])
    return Groups(ids, pl.Series("n_rows", np.diff(design.group_starts)), partial(posteriors, design), rows.warnings)


def group_effects(result: FitRecord, request: UnitsRequest, data: Any) -> pl.DataFrame:
    groups, terms = observed_groups(result, data), result.covariance_labels
    fitted = groups.posteriors(result.estimates)
    cost = float(groups.sizes.sum()) * fitted.n_points * _POINT_COST
    bands, band = unit_bands(result, request, cost, len(groups.ids) * len(terms)), None
    if bands is not None:
        band = bands.summarise(bands.evaluate(lambda values: groups.posteriors(values).moments()[0].T))
    effects, spreads = (dict(zip(terms, moment.T, strict=True)) for moment in fitted.moments())
    fixed = {row.name: row.estimate for row in result.parameters[: result.n_coefficients]}
    columns = {f"effect[{term}]": values for term, values in effects.items()}
    columns |= {f"coefficient[{term}]": fixed.get(term, 0) + values for term, values in effects.items()}
    columns |= {f"sd[{term}]": values for term, values in spreads.items()}
    return unit_frame(result, [groups.ids, groups.sizes], columns, band, groups.warnings)
