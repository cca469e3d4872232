"""A Tobit's outcome, censored wherever it reaches a limit."""

from dataclasses import replace

import numpy as np

from sega.core.across import anywhere, everywhere, extent, overall_mean, total
from sega.core.arrays import Flags, Floats, Integers
from sega.core.errors import Notice, SegaError
from sega.core.wording import counted
from sega.formula.columns import Columns
from sega.formula.variables import Values
from sega.models.outcome.design import ABOVE, BELOW
from sega.models.outcome.matrix import pieces
from sega.models.outcome.responses.base import Gaps, Order, Response, finite_values
from sega.models.outcome.responses.bounds import check_bounds
from sega.models.outcome.sample import Sample


class Limited(Response):
    _hint = ""  # for whoever gave a flag as a limit

    def other_columns(self) -> list[str]:
        return [limit for limit in (self.spec.lower, self.spec.upper) if isinstance(limit, str)]

    def limits(self, columns: Columns) -> tuple[Floats, Floats, Gaps]:
        lower = _limit(columns, self.spec.lower, "lower", -np.inf)
        upper = _limit(columns, self.spec.upper, "upper", np.inf)
        named = ((self.spec.lower, lower), (self.spec.upper, upper))
        self._hint = "".join(_flag_hint(name, limit) for name, limit in named if isinstance(name, str))
        return lower, upper, {name: np.isnan(limit) for name, limit in named if isinstance(name, str)}

    def check_limits(self, sample: Sample) -> None:
        if (crossed := sample.lower >= sample.upper).any():
            message = (
                f"The lower limit is not below the upper limit in {sample.units.describe(crossed)}. Correct the "
                f"limits, or set 'lower' to null if there is none (its default is 0). {self._hint}"
            )
            raise SegaError("crossed_limits", message.strip(), "upper")

    def read(self, columns: Columns) -> Gaps:
        [outcome] = self.expressions
        bounded = {name: columns.bounded(name, "formula") for name in outcome.numbers}
        self._sides = {name: side for name, (_, side) in bounded.items() if side is not None}
        self._left = Values(
            {name: numbers for name, (numbers, _) in bounded.items()},
            {name: columns.labels(name, "formula") for name in outcome.labels},
        )
        return self._left.gaps()

    def observe(self, sample: Sample, order: Order, columns: Columns) -> Sample:
        written = self.values(sample, order)
        self.check_cells(sample, order, sample.lower, sample.upper)
        outcome, censoring = _censor(written, sample.lower, sample.upper)
        if self.known is None:
            self.settled = {"lower": _typical(sample.lower), "upper": _typical(sample.upper)}
            for notice in self._check(sample, written, outcome, censoring):
                columns.warn(notice)
        return replace(sample, outcome=outcome, censoring=censoring)

    def values(self, sample: Sample, order: Order) -> Floats:
        return finite_values(self.expressions[0], self._left.take(order), sample.units)

    def check_cells(self, sample: Sample, order: Order, lower: Floats, upper: Floats) -> None:
        if sides := {name: side[order] for name, side in self._sides.items()}:
            check_bounds(self.expressions[0], self._left.take(order), sides, (lower, upper), sample.units)

    def check_varies(self, outcome: Floats) -> None:
        if np.ptp(extent(outcome)) == 0:
            message = (
                f"'{self.name}' is {outcome[0]:g} in every row used, so there is nothing to explain. Choose another "
                "outcome."
            )
            raise SegaError("constant_column", message, "formula")

    def _check(self, sample: Sample, written: Floats, outcome: Floats, censoring: Integers) -> list[Notice]:
        spec, name = self.spec, self.name
        n_lower, n_upper = total((np.count_nonzero(censoring == BELOW), np.count_nonzero(censoring == ABOVE)))
        if n_lower + n_upper == sample.n_all:
            message = (
                f"All {counted(n_lower + n_upper, 'row')} of '{name}' are censored: {n_lower:,} at or below the lower "
                f"limit ({spec.lower}) and {n_upper:,} at or above the upper limit ({spec.upper}). Correct the limits "
                "('lower' is 0 unless you set it, and null means none). For a 0/1 outcome, fit a probit with the "
                f"model 'binary'. {self._hint}"
            )
            raise SegaError("all_censored", message.strip(), "lower" if n_lower else "upper")
        self.check_varies(outcome)
        warnings = [Notice(code="limit_is_flag", message=self._hint)] if self._hint else []
        for key, count, extreme in zip(("lower", "upper"), (n_lower, n_upper), extent(outcome), strict=True):
            if getattr(spec, key) is not None and not count:
                ties = counted(int(total(np.count_nonzero(outcome == extreme))), "row")
                message = (
                    f"No row of '{name}' reaches the {key} limit ({getattr(spec, key)}), so that limit changes "
                    f"nothing. The nearest value is {extreme:.10g}, in {ties}. If the data are censored there, set "
                    f"'{key}' to it."
                )
                warnings.append(Notice(code="limit_not_reached", message=message))
        if spec.lower == 0 and anywhere((negative := written < 0).any()):
            message = (
                f"'{name}' is negative in {sample.units.describe_all(negative)}, which count as censored at the lower "
                "limit of 0. If they are true values, set 'lower' to another number, or to null."
            )
            warnings.append(Notice(code="below_limit", message=message))
        return warnings


def _limit(columns: Columns, given: float | str | None, key: str, default: float) -> Floats:
    if isinstance(given, str) and columns.find(given) is None:
        try:
            given = float(given) if np.isfinite(float(given)) else given
        except ValueError:
            columns.refuse_missing(str(given), key)
    if not isinstance(given, str):
        return np.broadcast_to(default if given is None else given, len(columns.rows.positions))
    try:
        return columns.numbers(given, key).astype(np.float64, copy=False)
    except SegaError as error:
        hint = " If it marks the censored rows, name it in 'censored' instead."
        raise SegaError(error.code, error.message + hint, key) from None


def _flag_hint(name: str, limit: Floats) -> str:
    if limit.strides == (0,) or not everywhere(np.isin(limit[~np.isnan(limit)], (-1, 0, 1)).all()):
        return ""
    return (
        f"'{name}' holds only 0 and ±1, which were taken as the limits themselves. If it marks the censored rows, name "
        "it in 'censored' instead."
    ) * all(anywhere(((limit == 0).any(), (np.abs(limit) == 1).any())))


def _censor(written: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Integers]:
    """A value equal to its limit in single precision is at the limit: Stata stores 1.9 as 1.89999998."""
    outcome, censoring = np.array(written), np.zeros(len(written), np.int8)
    for piece in pieces(len(written)):
        for side, limit in ((BELOW, lower[piece]), (ABOVE, upper[piece])):
            with np.errstate(over="ignore"):
                reached: Flags = (side * outcome[piece] >= side * limit) | (outcome[piece] == limit.astype(np.float32))
            np.copyto(outcome[piece], limit, where=reached)
            np.copyto(censoring[piece], side, where=reached)
    return outcome, censoring


def _typical(limit: Floats) -> float | None:
    if everywhere(limit.strides == (0,)):
        return float(limit[0]) if np.isfinite(limit[0]) else None
    finite = limit[np.isfinite(limit)]
    return float(overall_mean(finite)) if total(len(finite)) else None
