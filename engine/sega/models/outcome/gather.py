"""The rows of a table that an outcome model uses, ordered by group, as raw values."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sega.core.across import anywhere
from sega.core.arrays import Flags, Floats, Integers
from sega.core.spec import Spec
from sega.files.labels import ABSENT
from sega.files.shared import check_unsplit
from sega.formula.columns import Columns
from sega.formula.panels import possible_ids, warn_of_panel
from sega.formula.row_filter import RowFilter
from sega.formula.sample import Selection, check_outcome_unused, sampling_columns, total_weights, weighting_columns
from sega.formula.syntax import Formula, Part, parse_terms
from sega.formula.terms import check_finite
from sega.formula.variables import Use, Values, find_uses
from sega.models.outcome.group_means import averaged_over, with_group_means
from sega.models.outcome.responses import response_of
from sega.models.outcome.responses.base import Response, Settled
from sega.models.outcome.sample import Sample


class Findings(NamedTuple):
    uses: dict[str, Use]
    response: Response
    n_table_rows: int


def parse(spec: Spec) -> tuple[Formula, Part]:
    """The formula and the random terms."""
    random = parse_terms("0" if spec.group is None else spec.random or "1", "random")
    return response_of(spec).parse(spec), random


def gather(data: Any, spec: Spec, known: Settled | None, fitting: bool) -> tuple[Sample, Findings]:
    """When not `fitting`, only the regressors and the limits are needed."""
    (formula, random), response = parse(spec), response_of(spec)(spec, known)
    parts = (*formula.parts, random)
    row_filter = RowFilter(spec.where)
    named = [*filter(None, (spec.group, spec.weights, spec.frequency, spec.cluster)), *response.other_columns()]
    named += row_filter.columns
    named += [*response.columns, *(name for part in parts for name in part.columns)]
    columns = Columns(data, named, also=possible_ids(spec))
    n_rows, panel = len(columns.rows.positions), averaged_over(spec, parts)
    is_there = panel is not None and all(map(columns.find, (*response.columns, *response.other_columns())))
    outcome_gaps = response.read(columns) if fitting or is_there else {}
    uses = known.uses() if known else find_uses(parts, columns.is_category)
    for expression in response.expressions:
        check_outcome_unused((*expression.numbers, *expression.labels), uses)
    raw = Values(
        {name: columns.numbers(name, use.key) for name, use in uses.items() if use.as_number},
        {name: columns.labels(name, use.key, known=use.levels) for name, use in uses.items() if use.as_labels},
    )
    lower, upper, gaps = response.limits(columns)
    sampling, sampling_gaps, cluster_labels = sampling_columns(columns, spec, fitting)
    has_groups = spec.group is not None and (fitting or columns.find(spec.group) is not None)
    groups, group_labels = columns.ids(str(spec.group), "group") if has_groups else (None, None)
    panel_ids, panel_labels = (None, None) if panel is None else columns.ids(panel, "formula")
    if panel_labels is not None:
        check_unsplit(panel_labels, "group", "formula")
    elif group_labels is not None and known is None:
        check_unsplit(group_labels, "group", "group")

    gaps = raw.gaps() | gaps
    if panel_ids is not None:
        gaps[str(panel)] = panel_ids == ABSENT
    if fitting:
        gaps |= outcome_gaps | sampling_gaps | ({} if groups is None else {str(spec.group): groups == ABSENT})
    elif groups is not None and anywhere((groups == ABSENT).any()):
        groups = group_labels = None
    selection = Selection(columns.rows, columns)
    if fitting:
        row_filter.fitted(selection, columns)
    else:
        row_filter.predicted(selection, raw, uses)
    selection.drop_missing(gaps)
    for key, name in weighting_columns(spec).items() if fitting else ():
        _drop_unweighted(selection, sampling[key], name, key, groups)
    if fitting:
        warn_of_panel(columns, selection)
    order = _order(selection.kept, groups)
    sample = Sample(
        raw=raw, units=columns.rows, lower=lower, upper=upper, groups=groups, group_labels=group_labels,
        weights=total_weights(sampling, np.broadcast_to(1.0, n_rows)), frequencies=sampling.get("frequency"),
        clusters=sampling.get("cluster"), cluster_labels=cluster_labels,
    ).take(order)  # fmt: skip
    if known:
        sample = replace(sample, raw=sample.raw.with_levels_of(uses, sample.units))
    if panel_ids is not None:
        observed = ~np.logical_or.reduce([~row_filter.passing(columns), *outcome_gaps.values()])[order]
        counts = observed * (np.ones(()) if sample.frequencies is None else sample.frequencies)
        sample = replace(sample, raw=with_group_means(sample.raw, parts, uses, panel_ids[order], counts, sample.units))
    check_finite(parts, sample.raw, sample.units)
    response.check_limits(sample)
    sample = response.observe(sample, order, columns) if fitting else sample
    return replace(sample, warnings=columns.notices()), Findings(uses, response, selection.n_all)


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
