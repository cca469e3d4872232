"""An outcome that is known to lie between two bounds. A missing bound is open, and equal bounds are a value."""

from dataclasses import replace
from typing import Any

import numpy as np

from sega.core.across import anywhere, extent
from sega.core.arrays import Flags, Floats
from sega.core.errors import SegaError
from sega.core.wording import Units
from sega.formula.columns import Columns
from sega.formula.expressions import Expression
from sega.formula.sample import tally
from sega.models.outcome.design import ABOVE, BELOW, BETWEEN, EXACT
from sega.models.outcome.responses.base import Gaps, Order, Response
from sega.models.outcome.sample import Sample


class Intervals(Response):
    has_two_columns = True

    def read(self, columns: Columns) -> Gaps:
        sides = zip(self.expressions, (-np.inf, np.inf), strict=True)
        self._bounds = [_bound(expression, columns, open_end) for expression, open_end in sides]
        low, high = self._bounds
        return {"' and '".join(own.text for own in self.expressions): (low == -np.inf) & (high == np.inf)}

    def observe(self, sample: Sample, order: Order, columns: Columns) -> Sample:
        low, high = (bound[order] for bound in self._bounds)
        with np.errstate(over="ignore"):
            exact = (low == high) | (low == high.astype(np.float32)) | (high == low.astype(np.float32))
        self._check_order(low, high, exact & np.isfinite(low), sample.units)
        censoring = np.select([exact, np.isinf(low), np.isinf(high)], [EXACT, BELOW, ABOVE], BETWEEN).astype(np.int8)
        outcome, between = np.where(censoring == ABOVE, low, high), censoring == BETWEEN
        widths = np.where(between, high - low, 0) if anywhere(between.any()) else None
        if self.known is None and extent(censoring) in ((BELOW, BELOW), (ABOVE, ABOVE)):
            empty = self.expressions[int(censoring[0] == ABOVE)].text
            message = f"'{empty}' is open in every row, so nothing holds the outcome on that side. Name another column."
            raise SegaError("all_censored", message, "formula")
        if self.known is None and not any(np.ptp(extent(own)) for own in (outcome, widths) if own is not None):
            message = (
                f"Every row has the same bound, {outcome[0]:g}, which leaves the outcome's scale unknown. To explain "
                "on which side of it a row lies, use the model 'binary'."
            )
            raise SegaError("constant_column", message, "formula")
        return replace(sample, outcome=outcome, censoring=censoring, widths=widths)

    def summary(self, sample: Sample) -> dict[str, Any]:
        between = np.asarray(sample.censoring == BETWEEN)
        return super().summary(sample) | {"n_interval": tally(between, sample.frequencies)}

    def _check_order(self, low: Floats, high: Floats, exact: Flags, units: Units) -> None:
        for expression, bound in zip(self.expressions, (low, high), strict=True):
            if (undefined := np.isnan(bound)).any():
                message = f"'{expression.text}' has no value in {units.describe(undefined)}. Correct those bounds."
                raise SegaError("undefined_value", message, "formula")
        if (crossed := (low >= high) & ~exact).any():
            first, second = (own.text for own in self.expressions)
            swapped = not (low < high)[np.isfinite(low) & np.isfinite(high)].any()
            remedy = (
                f"Put the lower bound first: cbind({second}, {first})."
                if swapped
                else "Correct them. An open end must be blank, not a code such as 0 or -99."
            )
            message = f"'{first}' lies above '{second}' in {units.describe(crossed)}. {remedy}"
            raise SegaError("crossed_bounds", message, "formula")


def _bound(expression: Expression, columns: Columns, open_end: float) -> Floats:
    """Infinite values, such as the log of a lower bound of zero, are open ends too."""
    values = columns.of(expression, "formula")
    missing = np.logical_or.reduce([np.zeros(len(columns.rows.positions), bool), *values.gaps().values()])
    with np.errstate(all="ignore"):
        return np.where(missing, open_end, np.asarray(expression.evaluate(values), np.float64))
