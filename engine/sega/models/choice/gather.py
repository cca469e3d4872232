"""The cases of a table that a choice model uses, as raw values by case and alternative."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from sega.core.across import total
from sega.core.arrays import Flags, Floats, Integers
from sega.core.errors import SegaError
from sega.core.spec import Spec
from sega.core.wording import quoted
from sega.files.labels import ABSENT, UNKNOWN, renumber
from sega.files.shared import check_unsplit
from sega.formula.columns import Columns
from sega.formula.observations import Observations
from sega.formula.panels import possible_ids, warn_of_panel
from sega.formula.row_filter import RowFilter
from sega.formula.sample import (
    Selection,
    check_outcome_unused,
    fingerprint,
    label_numbers,
    sampling_columns,
    total_weights,
    weighting_columns,
)
from sega.formula.syntax import Part, parse_formula
from sega.formula.terms import check_finite
from sega.formula.variables import Scope, Use, Values, find_uses, per_unit
from sega.models.choice import wide
from sega.models.choice.blanks import Blanks, check_specific, filled, find_blanks, lacking, notice
from sega.models.choice.layout import Layout, Request
from sega.models.choice.long import LongLayout
from sega.models.choice.slots import by_slot, chosen_labels, total_by_label


@dataclass(frozen=True, kw_only=True)
class Sample(Observations):
    alternatives: tuple[str, ...]
    offered: Flags
    slots: Integers | None = None  # with them, the second axis and `choices` are by slot
    choices: Integers | None
    blanks: Blanks = field(default_factory=dict)

    def by_group(self) -> tuple[Self, Integers]:
        """The cases in order of group, and the groups' bounds. Without groups, each case is one."""
        if self.groups is None:
            return self, np.arange(len(self) + 1)
        is_sorted = (self.groups[1:] >= self.groups[:-1]).all()
        starts = np.unique(np.pad(np.bincount(self.groups).cumsum(), (1, 0)))
        return self if is_sorted else self.take(np.argsort(self.groups, kind="stable")), starts

    def lacking(self, columns: Iterable[str]) -> Flags:
        return lacking(self.blanks, columns, self.slots, self.alternatives)

    def total_by_label(self, values: Any) -> Any:
        return total_by_label(values, self.slots, len(self.alternatives))

    def times_chosen(self, counts: Floats | None = None) -> Any:
        """(alternatives,), in every file."""
        return total(np.bincount(self.chosen, counts, len(self.alternatives)))

    @property
    def chosen(self) -> Integers:
        """Positions among the alternatives."""
        assert self.choices is not None
        return chosen_labels(self.choices, self.slots)

    def fingerprint(self) -> str:
        labels = label_numbers(self.alternatives)
        choice_sets = np.einsum("...a,...a->...", self.offered, by_slot(labels, self.slots))
        return fingerprint("mnp", self.units.places, labels[self.chosen], choice_sets, self.weights)

    def having(self, *columns: str) -> list[int]:
        without = {label for name in columns for label in self.blanks.get(name, ())}
        return [place for place, label in enumerate(self.alternatives) if label not in without]

    def check_finite(self, parts: Sequence[Part]) -> None:
        singles = (replace(part, terms=(term,)) for part in parts for term in part.terms)
        for part in singles if self.blanks else parts:
            check_finite([part], self.raw, self.units, self.offered & ~self.lacking(part.columns))

    def reordered(self, order: Integers) -> Self:
        """With the alternatives in another order. One that nobody chose may be left out."""
        places = np.zeros(len(self.alternatives), int)
        places[order] = np.arange(len(order))
        alternatives = tuple(self.alternatives[position] for position in order)
        if self.slots is not None:
            return replace(self, alternatives=alternatives, slots=places.astype(np.int32)[self.slots])
        return replace(
            self,
            raw=self.raw.map(lambda array: np.take(array, order, axis=1) if array.shape[1] > 1 else array),
            alternatives=alternatives,
            offered=np.take(self.offered, order, axis=1),
            choices=None if self.choices is None else renumber(self.choices, places),
        )


@dataclass(frozen=True)
class Findings:
    """What a fit learns about the table, and new data must then follow."""

    uses: dict[str, Use]
    request: Request
    aliases: dict[str, str]
    n_cases: int = 0


def parse(spec: Spec) -> tuple[str, tuple[Part, Part, Part]]:
    """The choice column and the three parts. A `0` in a formula of one part removes the constants, as in mlogit."""
    formula = parse_formula(spec.formula, 3)
    if formula.outcome.column is None:
        message = (
            f"The left side must be the column that holds the choice, not '{formula.outcome.text}'. Name that column."
        )
        raise SegaError("bad_formula", message, "formula")
    for factor in (factor for part in formula.parts for factor in part.factors):
        if factor.is_offset or factor.averaged or factor.expression.group_means:
            message = f"A choice model cannot take '{factor.name}', which is for outcome models. Remove it."
            raise SegaError("bad_formula", message, "formula")
    generic, case, specific = (*formula.parts, Part((), formula.parts[0].intercept), Part((), True))[:3]
    return formula.outcome.column, (generic, case, specific if len(formula.parts) == 3 else Part((), True))


def gather(
    data: Any, spec: Spec, known: Findings | None, fitting: bool, most_alternatives: int
) -> tuple[Sample, Findings]:
    """When not `fitting`, only the regressors are needed."""
    choice, parts = parse(spec)
    scopes: dict[str, Scope] = {name: "attribute" for part in parts for name in part.columns}
    scopes |= dict.fromkeys(parts[1].columns, "case")
    check_outcome_unused((choice,), scopes)
    named = [spec.case, spec.alternative, spec.available, spec.weights, spec.frequency, spec.cluster, spec.group]
    row_filter, excluded = RowFilter(spec.where), spec.exclude_alternatives or ()
    named += row_filter.columns
    columns = Columns(data, [choice, *scopes, *filter(None, named)], wide.fragments(spec, scopes), possible_ids(spec))
    request = known.request if known else Request(choice, scopes, spec.alternatives, excluded=excluded)
    request = replace(request, choice=choice if fitting else None, most_alternatives=most_alternatives)
    layout = _layout(columns, spec, request, known)
    uses = known.uses if known else find_uses(parts, layout.is_category)
    raw, blanks = _without_blanks(layout.values(uses), layout, known.request.blanks if known else None, columns)
    check_specific(blanks, parts[2])
    selection = Selection(layout.units, columns)
    by_row, _, cluster_labels = sampling_columns(columns, spec, fitting)
    sampling = {key: layout.per_case(column, getattr(spec, key), key) for key, column in by_row.items()}
    group_labels = None
    if spec.group is not None and (fitting or columns.find(spec.group)):
        codes, group_labels = columns.ids(spec.group, "group")
        if spec.case is None and known is None:
            check_unsplit(group_labels, "group", "group")
        sampling["group"] = layout.per_case(codes, spec.group, "group")
    gaps = layout.gaps | {name: per_unit(gap & layout.offered) for name, gap in raw.gaps().items()}
    if fitting:
        row_filter.fitted(selection, columns, layout.lowest)
        _select(selection, layout, spec, gaps | {choice: layout.choices == ABSENT}, sampling)
        warn_of_panel(columns, selection, layout.per_case)
    else:
        row_filter.predicted(selection, raw, uses)
        selection.drop_missing(gaps)
        selection.drop(~per_unit(layout.offered), "no alternative is available.", "available")
    sample = Sample(
        raw=_blank_unoffered(raw, layout.offered), units=layout.units, alternatives=layout.alternatives,
        offered=layout.offered, slots=layout.slots, choices=layout.choices if fitting else None,
        weights=total_weights(sampling, np.ones(len(layout.offered))), frequencies=sampling.get("frequency"),
        clusters=sampling.get("cluster"), cluster_labels=cluster_labels, groups=sampling.get("group"),
        group_labels=group_labels, warnings=columns.notices(), blanks=blanks,
    ).take(slice(None) if selection.kept.all() else selection.kept)  # fmt: skip
    if known:
        sample = replace(sample, raw=sample.raw.with_levels_of(known.uses, sample.units))
    sample.check_finite(parts)
    found = Request(choice, scopes, layout.alternatives, layout.left_out, blanks, getattr(layout, "outside", None))
    return sample, Findings(uses, found, getattr(layout, "aliases", {}), selection.n_all)


def _layout(columns: Columns, spec: Spec, request: Request, known: Findings | None) -> Layout:
    if spec.case is not None:
        return LongLayout(columns, spec, request)
    return wide.WideLayout(columns, spec, request, known.aliases if known else {})


def _without_blanks(raw: Values, layout: Layout, settled: Blanks | None, columns: Columns) -> tuple[Values, Blanks]:
    """New data follow the fit: a few cases cannot tell an attribute that does not exist from one that is missing."""
    blanks = find_blanks(raw, layout.offered, layout.slots, layout.alternatives) if settled is None else settled
    if blanks and settled is None:
        columns.warn(notice(blanks))
    absent = {name: lacking(blanks, [name], layout.slots, layout.alternatives) for name in blanks}
    return filled(raw, absent, layout.offered), blanks


def _select(selection: Selection, layout: Layout, spec: Spec, gaps: dict[str, Flags], sampling: dict[str, Any]) -> None:
    gaps |= {name: np.isnan(sampling[key]) for key, name in weighting_columns(spec).items()}
    gaps |= {getattr(spec, key): sampling[key] == ABSENT for key in ("cluster", "group") if key in sampling}
    reason = f"they chose {quoted(layout.left_out)}, which 'alternatives' does not list. List it to keep them."
    if spec.exclude_alternatives:
        chose = f"they chose {quoted(layout.left_out)}, which the specification leaves out."
        selection.drop(layout.choices == UNKNOWN, chose, "exclude_alternatives", code="filtered")
    selection.drop(layout.choices == UNKNOWN, reason, "alternatives", code="alternatives_left_out")
    advice = " If a blank means that the alternative was not offered, say so with 'available'."
    selection.drop_missing(gaps, advice if spec.available is None else "")
    for key, name in weighting_columns(spec).items():
        selection.drop_unweighted(sampling[key], name, key)
    layout.check_choices(selection.kept)
    if len(layout.alternatives) < 2:
        message = f"There is only one alternative, {quoted(layout.alternatives)}. A choice needs two: check the column."
        raise SegaError("too_few_alternatives", message, "formula" if spec.case is None else "alternative")
    alone = np.count_nonzero(layout.offered, axis=1) < 2
    selection.drop(alone, "only one alternative was offered, which says nothing about choice.", "case")


def _blank_unoffered(raw: Values, offered: Flags) -> Values:
    """What the table holds for an alternative that was not offered must not matter, even as a level."""
    if offered.all():
        return raw
    numbers = {
        name: np.where(offered, array, 0) if array.shape[1] > 1 else array for name, array in raw.numbers.items()
    }
    labels = {
        name: replace(own, codes=np.where(offered, own.codes, ABSENT)) if own.codes.shape[1] > 1 else own
        for name, own in raw.labels.items()
    }
    return Values(numbers, labels)
