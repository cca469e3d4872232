"""The long layout: one row for each alternative that a case was offered."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import polars as pl

from sega.core import limits
from sega.core.across import anywhere, count_before
from sega.core.arrays import Flags, Floats, Integers
from sega.core.errors import Notice, SegaError
from sega.core.spec import Spec
from sega.core.wording import Units
from sega.files.labels import ABSENT, UNKNOWN, code_type
from sega.files.shared import check_unsplit
from sega.formula.columns import Columns
from sega.formula.sample import Selection, refuse_varying
from sega.formula.variables import Use, Values
from sega.models.choice.blanks import always_missing
from sega.models.choice.layout import Request, check_excluded, refuse_unavailable, settle_alternatives
from sega.models.choice.naming import is_opt_out
from sega.models.choice.slots import by_slot

_RESTARTING = 0.25  # the share of rows that share their case id with another group. A few would be slips.


class LongLayout:
    """Cases are ordered by id, so the order of the rows changes nothing."""

    def __init__(self, columns: Columns, spec: Spec, request: Request) -> None:
        assert spec.case is not None and spec.alternative is not None
        self._columns, self._spec, self._request = columns, spec, request
        if columns.find(spec.case) is not None and columns.find(spec.case) == columns.find(spec.alternative):
            raise SegaError("bad_spec", "'case' and 'alternative' name one column. Name one for each.", "alternative")
        self._cases, ids = _case_ids(columns, spec.case, spec.group)
        self.units = Units("case", np.arange(len(ids)), ids, count_before(len(ids)))
        labels = columns.labels(spec.alternative, "alternative", known=request.labels)
        if request.left_out is None:
            absent = (label for label in request.alternatives or () if is_opt_out(label))
            outside = next((label for label in absent if labels.position(label) is None), None)
            if outside in request.excluded:
                message = f"'{outside}' has no rows to leave out. Remove those cases from the data instead."
                raise SegaError("bad_spec", message, "exclude_alternatives")
            slotted = len(request.alternatives or labels.levels) - len(set(request.excluded)) > limits.MAX_ALTERNATIVES
            request = self._request = replace(request, outside=outside, slotted=slotted)
        check_excluded(labels, request)
        self.alternatives, self.left_out = settle_alternatives(labels, request, spec.alternative, "alternative")
        self.outside = request.outside
        Selection(columns.rows, columns).drop_missing({spec.case: self._cases == ABSENT})
        positions = labels.coded_as(self.alternatives)
        places, width = self._fill_slots(positions) if request.slotted else (positions, len(self.alternatives))
        limits.check_memory(limits.memory_for(8 * len(ids) * width, len(ids), 0))
        self._rows = self._place_rows(positions, places, width)
        self.offered = self._rows >= 0
        self.slots: Integers | None = None
        if request.slotted:
            self.slots = np.where(self.offered, positions[self._rows], 0).astype(np.int32)
        self.gaps = {spec.alternative: self._count(positions == ABSENT) > 0}
        if spec.available is not None and (request.left_out is None or columns.find(spec.available)):
            flags = columns.flags(spec.available, "available")[self._rows]
            self.gaps[spec.available] = self._gaps(flags == ABSENT)[0]
            self.offered &= flags != 0
        if self.outside is not None:
            self._outside_at = self.alternatives.index(self.outside)
            if self.slots is not None:
                self.slots[:, -1], self._outside_at = self._outside_at, width - 1
            self.offered[:, self._outside_at] = True
        self.choices: Integers = np.full(len(ids), ABSENT, code_type(width))
        self._n_chosen: Integers = np.ones(len(ids), int)
        if request.choice is not None:
            self._read_choices(columns.flags(request.choice, "formula"), places)

    def is_category(self, name: str, key: str) -> bool:
        return self._columns.is_category(name, key)

    def values(self, uses: Mapping[str, Use]) -> Values:
        numbers = {
            name: self._spread(self._columns.numbers(name, use.key), name)
            for name, use in uses.items()
            if use.as_number
        }
        labels = {
            name: self._columns.labels(name, use.key, known=use.levels) for name, use in uses.items() if use.as_labels
        }
        return Values(
            numbers, {name: replace(own, codes=self._spread(own.codes, name, True)) for name, own in labels.items()}
        )

    def per_case(self, column: Any, name: str, key: str) -> Any:
        is_codes = column.dtype.kind != "f"
        single, varying, _ = self._collapse(self._cells(column, is_codes), is_codes)
        refuse_varying(name, key, self.units, varying)
        return single

    def lowest(self, column: Floats) -> Floats:
        cells = self._cells(column, False)
        return np.asarray(np.where(self._gaps(np.isnan(cells))[1], cells, np.inf).min(axis=1))

    def check_choices(self, among: Flags) -> None:
        choice = self._request.choice
        if (several := among & (self._n_chosen > 1)).any():
            message = (
                f"'{choice}' marks more than one alternative as chosen in {self.units.describe(several)}. Keep one "
                "choice in each, or name a 'case' column that tells each choice occasion apart."
            )
            raise SegaError("several_choices", message, "formula")
        if (none := among & (self._n_chosen == 0)).any():
            message = (
                f"'{choice}' marks no alternative as chosen in {self.units.describe(none)}. Mark one in each, add a "
                "row for choosing nothing, or remove those cases. If no mark means that nothing was chosen, list "
                "every label in 'alternatives' and add 'none'."
            )
            raise SegaError("no_choice", message, "formula")
        refuse_unavailable(self, among, self._spec.available)

    def _count(self, marked: Flags) -> Integers:
        cases = self._cases[marked]
        return np.bincount(cases[cases >= 0], minlength=len(self.units.positions))

    def _fill_slots(self, positions: Integers) -> tuple[Integers, int]:
        """Each row's slot, in order of label, and how many there are. A repeated label repeats its slot."""
        rows = np.flatnonzero((self._cases >= 0) & (positions >= 0))
        cases = self._cases[rows].astype(np.int64)
        pairs, ranks = np.unique(cases * len(self.alternatives) + positions[rows], return_inverse=True)
        sizes = np.bincount(pairs // len(self.alternatives), minlength=1)
        places = positions.astype(np.int32)
        places[rows] = ranks - (np.cumsum(sizes) - sizes)[cases]
        return places, max(int(sizes.max()) + (self.outside is not None), 2)

    def _place_rows(self, positions: Integers, places: Integers, width: int) -> Integers:
        """The table's row for each case and alternative, or −1."""
        placed = (self._cases >= 0) & (positions >= 0)
        used = slice(None) if placed.all() else placed
        rows = np.full((len(self.units.positions), width), -1, np.int32)
        numbers = self._columns.rows.positions[used]
        rows[self._cases[used], places[used]] = numbers
        if np.count_nonzero(rows >= 0) < len(numbers):
            repeated = np.zeros(len(placed), bool)
            repeated[used] = rows[self._cases[used], places[used]] != numbers
            first = np.flatnonzero(repeated)[self._cases[repeated].argmin()]
            message = (
                f"An alternative has duplicate rows in {self.units.describe(self._count(repeated) > 0)}: in the first, "
                f"'{self._spec.alternative}' is '{self.alternatives[positions[first]]}' more than once. If "
                f"'{self._spec.case}' restarts for each person, make a column that joins person and task, and name "
                "it in 'case'. Otherwise remove the repeated rows."
            )
            raise SegaError("duplicate_rows", message, "case")
        return rows

    def _read_choices(self, flags: Integers, places: Integers) -> None:
        chosen = np.flatnonzero((flags == 1) & (self._cases >= 0))
        self._n_chosen = self._count(flags == 1)
        self.choices[self._cases[chosen]] = places[chosen]
        self.choices[self._n_chosen != 1] = 0  # refused by `check_choices`, unless the case is dropped first
        if self.outside is not None:
            self.choices[self._n_chosen == 0] = self._outside_at
            self._n_chosen = self._n_chosen.clip(1)
        blank = (self.offered & (self._rows >= 0) & (flags[self._rows] == ABSENT)).any(axis=1)
        self.choices[blank & (self.choices != UNKNOWN)] = ABSENT

    def _spread(self, column: Any, name: str, is_codes: bool = False) -> Any:
        """(cases, 1) for a column that never varies within a case, and otherwise (cases, alternatives)."""
        spread = self._cells(column, is_codes)
        scope, settled = self._request.scopes[name], self._request.left_out is not None
        if scope == "attribute" and settled:
            return spread
        single, varying, has_blanks = self._collapse(spread, is_codes)
        if scope == "case":
            refuse_varying(name, "formula", self.units, varying)
        return spread if anywhere(varying.any()) or (has_blanks and scope == "attribute") else single[:, None]

    def _cells(self, column: Any, is_codes: bool) -> Any:
        if self.outside is None:
            return column[self._rows]
        return np.where(self._rows >= 0, column[self._rows], ABSENT if is_codes else np.nan)

    def _collapse(self, spread: Any, is_codes: bool) -> tuple[Any, Flags, bool]:
        """One value for each case, the cases in which it varies, and whether an opt-out's rows were passed over."""
        missing, stated = self._gaps((spread == ABSENT) if is_codes else (spread != spread))
        single = spread[np.arange(len(spread)), stated.argmax(axis=1)]
        varying = ((spread != single[:, None]) & stated).any(axis=1) & ~missing
        if missing.any():
            single[missing] = ABSENT if is_codes else np.nan
        return single, varying, stated is not self.offered

    def _gaps(self, missing: Flags) -> tuple[Flags, Flags]:
        """The cases with a missing value, and the cells that should hold one: an opt-out may leave its own blank."""
        excused = always_missing(missing, self.offered, self.slots, len(self.alternatives))
        if self._request.left_out is not None and excused.any():  # new data follow the fit, as they may be one case
            excused &= np.isin(self.alternatives, [*chain(*self._request.blanks.values()), self.outside or ""])
        stated = self.offered & ~by_slot(excused, self.slots) if excused.any() else self.offered
        return np.asarray((missing & stated).any(axis=1)), stated


def _case_ids(columns: Columns, case: str, group: str | None) -> tuple[Integers, pl.Series]:
    """Surveys number each person's tasks from 1. A case is then a pair of group and task."""
    codes, ids = columns.ids(case, "case")
    if group is None or not columns.find(group):
        check_unsplit(ids, "case", "case")
        return codes, ids
    groups, group_ids = columns.ids(group, "group")
    check_unsplit(group_ids, "group", "group")
    one_group = np.empty(len(ids) + 1, groups.dtype)
    one_group[codes] = groups
    if np.mean(one_group[codes] != groups) < _RESTARTING:
        return codes, ids
    known = (codes != ABSENT) & (groups != ABSENT)
    pairs, joint = np.unique(groups[known].astype(np.int64) * len(ids) + codes[known], return_inverse=True)
    codes = np.full(len(codes), ABSENT)
    codes[known] = joint
    message = f"'{case}' restarts in each '{group}', so a case is a pair of the two."
    columns.warn(Notice(code="reinterpreted", message=message))
    first, second = (
        own.gather(at).cast(pl.String) for own, at in zip((group_ids, ids), np.divmod(pairs, len(ids)), strict=True)
    )
    return codes, (first + "/" + second).alias(f"{group}/{case}")
