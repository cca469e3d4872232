"""The rows of a table that a Tobit uses, ordered by group, as raw values."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import polars as pl

from sega.core.arrays import Flags, Floats, Integers
from sega.core.errors import Notice, SegaError
from sega.core.spec import Spec
from sega.core.wording import Units
from sega.files.labels import ABSENT
from sega.formula.columns import Columns
from sega.formula.sample import Selection, check_outcome_unused, sampling_columns, total_weights, weighting_columns
from sega.formula.syntax import Factor, Formula, Part, parse_formula, parse_terms
from sega.formula.terms import check_finite
from sega.formula.variables import Use, Values, find_uses
from sega.models.outcome.bounds import check_bounds
from sega.models.outcome.group_means import averaged_over, with_group_means


@dataclass(frozen=True, kw_only=True)
class Sample:
    """Every array has one entry per row. Those that are the same in all rows are broadcast, and cost nothing."""

    raw: Values
    units: Units
    outcome: Floats | None  # before censoring
    lower: Floats
    upper: Floats
    weights: Floats  # times the frequencies
    frequencies: Floats | None = None
    clusters: Integers | None
    groups: Integers | None  # codes into `group_labels`
    group_labels: pl.Series | None
    warnings: tuple[Notice, ...] = ()

    def __len__(self) -> int:
        return len(self.lower)

    def take(self, index: Integers | Flags | slice) -> Self:
        units = self.units.take(index)
        taken: dict[str, Any] = {}
        for name in ("outcome", "lower", "upper", "weights", "frequencies", "clusters", "groups"):
            if (array := getattr(self, name)) is not None:
                taken[name] = (
                    np.broadcast_to(array[:1], len(units.positions)) if array.strides == (0,) else array[index]
                )
        return replace(self, raw=self.raw.take(index), units=units, **taken)


def parse(spec: Spec) -> tuple[Formula, Part]:
    """The formula and the random terms."""
    random = parse_terms("0" if spec.group is None else spec.random or "1", "random")
    return parse_formula(spec.formula, 1), random


def gather(data: Any, spec: Spec, known: dict[str, Use] | None, fitting: bool) -> tuple[Sample, dict[str, Use], int]:
    """Also returns how the columns are used, and the number of rows in the table.

    When not `fitting`, only the regressors and the limits are needed.
    """
    formula, random = parse(spec)
    parts, outcome_columns = (*formula.parts, random), (*formula.outcome.numbers, *formula.outcome.labels)
    keys = (spec.group, spec.weights, spec.frequency, spec.cluster, spec.lower, spec.upper)
    named = [key for key in keys if isinstance(key, str)]
    columns = Columns(data, [*outcome_columns, *named, *(name for part in parts for name in part.columns)])
    n_rows = len(columns.rows.positions)
    left, sides = Values({}, {}), {}
    if fitting or all(map(columns.find, outcome_columns)):
        bounded = {name: columns.bounded(name, "formula") for name in formula.outcome.numbers}
        sides = {name: side for name, (_, side) in bounded.items() if side is not None}
        left = Values(
            {name: numbers for name, (numbers, _) in bounded.items()},
            {name: columns.labels(name, "formula") for name in formula.outcome.labels},
        )
    uses = known or find_uses(parts, columns.is_category)
    check_outcome_unused(outcome_columns, uses)
    raw = Values(
        {name: columns.numbers(name, use.key) for name, use in uses.items() if use.as_number},
        {name: columns.labels(name, use.key) for name, use in uses.items() if use.as_labels},
    )
    lower, upper = _limit(columns, spec.lower, "lower", -np.inf), _limit(columns, spec.upper, "upper", np.inf)
    sampling, sampling_gaps = sampling_columns(columns, spec, fitting)
    has_groups = spec.group is not None and (fitting or columns.find(spec.group) is not None)
    groups, group_labels = columns.ids(str(spec.group), "group") if has_groups else (None, None)
    panel = averaged_over(spec, parts)
    panel_ids = None if panel is None else columns.ids(panel, "formula")[0]

    gaps = raw.gaps() | {
        name: np.isnan(limit) for name, limit in ((spec.lower, lower), (spec.upper, upper)) if isinstance(name, str)
    }
    if panel_ids is not None:
        gaps[str(panel)] = panel_ids == ABSENT
    if fitting:
        gaps |= left.gaps() | sampling_gaps | ({} if groups is None else {str(spec.group): groups == ABSENT})
    elif groups is not None and (groups == ABSENT).any():
        groups = group_labels = None
    selection = Selection(columns.rows, columns)
    selection.drop_missing(gaps)
    for key, name in weighting_columns(spec).items() if fitting else ():
        _drop_unweighted(selection, sampling[key], name, key, groups)
    order = _order(selection.kept, groups)
    sample = Sample(
        raw=raw, units=columns.rows, outcome=None, lower=lower, upper=upper, groups=groups, group_labels=group_labels,
        weights=total_weights(sampling, np.broadcast_to(1.0, n_rows)), frequencies=sampling.get("frequency"),
        clusters=sampling.get("cluster"), warnings=tuple(columns.warnings),
    ).take(order)  # fmt: skip
    left = left.take(order)
    if known:
        sample = replace(sample, raw=sample.raw.with_levels_of(known, sample.units))
    if panel_ids is not None:
        observed = ~np.logical_or.reduce([np.zeros(len(sample), bool), *left.gaps().values()])
        counts = observed * (np.ones(()) if sample.frequencies is None else sample.frequencies)
        sample = replace(sample, raw=with_group_means(sample.raw, parts, uses, panel_ids[order], counts, sample.units))
    if fitting:
        check_finite([Part(((Factor(formula.outcome.text, formula.outcome),),), False)], left, sample.units)
    check_finite(parts, sample.raw, sample.units)
    _check_limits(sample)
    sides = {name: side[order] for name, side in sides.items()}
    check_bounds(formula.outcome, left, sides, (sample.lower, sample.upper), sample.units)
    outcome = np.asarray(formula.outcome.evaluate(left), np.float64) if left.numbers or left.labels else None
    complete = outcome is not None and (fitting or np.isfinite(outcome).all())
    return replace(sample, outcome=outcome if complete else None), uses, n_rows


def _limit(columns: Columns, given: float | str | None, key: str, default: float) -> Floats:
    if isinstance(given, str) and columns.find(given) is None:
        try:
            given = float(given) if np.isfinite(float(given)) else given
        except ValueError:
            columns.refuse_missing(str(given), key)
    if isinstance(given, str):
        return columns.numbers(given, key).astype(np.float64, copy=False)
    return np.broadcast_to(default if given is None else given, len(columns.rows.positions))


def _drop_unweighted(selection: Selection, weights: Floats, name: str, key: str, groups: Integers | None) -> None:
    """A zero beside other weights in one group stays, to be refused as a weight that varies."""
    if groups is not None:
        weighted = np.zeros(int(groups.max()) + 1, bool)
        weighted[groups[(weights != 0) & selection.kept]] = True
        weights = np.where(weighted[groups] & (weights == 0), 1, weights)
    selection.drop_unweighted(weights, name, key)


def _order(kept: Flags, groups: Integers | None) -> Integers | slice:
    rows: Integers | slice = slice(None) if kept.all() else np.flatnonzero(kept)
    codes = None if groups is None else groups[rows]
    if codes is None or (codes[1:] >= codes[:-1]).all():
        return rows
    # Sorting (group, row) pairs packed into one integer is stable, and several times faster than argsort.
    pairs = codes.astype(np.int64) << 32
    pairs |= np.arange(len(kept))[rows]
    pairs.sort()
    return pairs & 0xFFFFFFFF


def _check_limits(sample: Sample) -> None:
    if (crossed := sample.lower >= sample.upper).any():
        message = (
            f"The lower limit is not below the upper limit in {sample.units.describe(crossed)}. Correct the limits, "
            "or set 'lower' to null if there is none (its default is 0)."
        )
        raise SegaError("crossed_limits", message, "upper")
