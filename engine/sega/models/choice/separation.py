"""Columns and levels along which a choice model's likelihood rises without end."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from sega.core.across import anywhere, extent, lowest
from sega.core.arrays import Flags, Floats
from sega.core.errors import SegaError
from sega.formula.terms import INTERCEPT, Terms
from sega.formula.variables import Values
from sega.models.choice.encoding import Cases

_SCREENED_CASES = 4096
_REMEDY = "Its coefficient would run to infinity. Remove the term, merge that level with another, or drop those cases."

Suspect = tuple[int, str, int]  # the formula's part, the column and the alternative


class _Direction(NamedTuple):
    """In the first part, `values` are the chosen alternative's leads over its rivals, which count as its choices."""

    values: Floats
    chose: Flags
    refused: Flags
    rows: Any  # the cases that these are of

    def ends(self) -> list[float]:
        """The least value and the negated greatest, among choices and then among refusals."""
        among = (self.values[self.chose], self.values[self.refused])
        return [end for own in among for end in (own.min(initial=np.inf), -own.max(initial=-np.inf))]


def check_separation(cases: Cases) -> None:
    """Each test is exact, so no model with a finite maximum is refused. Most columns are cleared on a few cases."""
    only = None  # a few cases would miss most of many labels
    if cases.slots is None:
        only = set(_uncontradicted(cases.take(slice(None, None, max(1, cases.n_all // _SCREENED_CASES))), None))
    for suspect, ends in _uncontradicted(cases, only).items() if only != set() else ():
        [(_, direction)] = _directions(cases, {suspect})
        decided, chose = _decided(direction, ends, suspect[0] > 0 and cases.encoding.terms[1].has_intercept)
        if anywhere(decided.any()):
            marked = np.zeros(len(cases), bool)
            marked[direction.rows] = decided.any(axis=1) if decided.ndim > 1 else decided
            cause = _cause(suspect, cases, extent(direction.values[decided]), chose)
            raise SegaError("separation", f"{cause}: {cases.units.describe_all(marked)}. {_REMEDY}", "formula")


def _uncontradicted(cases: Cases, only: set[Suspect] | None) -> dict[Suspect, Floats]:
    """The directions that no case contradicts, with their `ends` over all files."""
    own = {suspect: direction.ends() for suspect, direction in _directions(cases, only)}
    has_constants = cases.encoding.terms[1].has_intercept
    found = zip(own, lowest(np.array(list(own.values()))), strict=True)
    return {
        (part, name, position): ends
        for (part, name, position), ends in found
        if _side(ends, part > 0 and has_constants) and not (name == INTERCEPT and np.isfinite(ends).all())
    }


def _directions(cases: Cases, only: set[Suspect] | None) -> Iterator[tuple[Suspect, _Direction]]:
    assert cases.choices is not None
    regressors, (generic, case, specific) = cases.regressors, cases.encoding.terms
    for name, column in _columns(generic, regressors.generic, cases.raw, True):
        if only is None or (0, name, 0) in only:
            leads = column[np.arange(len(cases)), cases.choices][:, None] - column
            yield (0, name, 0), _Direction(leads, cases.offered, np.zeros_like(cases.offered), slice(None))
    offers = _offers(cases) if case.width or specific.width else []
    for part, terms, matrix in ((1, case, regressors.case[:, None]), (2, specific, regressors.specific)):
        for name, column in _columns(terms, matrix, cases.raw, case.has_intercept):
            for position, (rows, slots) in enumerate(offers):
                if only is None or (part, name, position) in only:
                    own, chose = np.broadcast_to(column, cases.offered.shape)[rows, slots], cases.choices[rows] == slots
                    yield (part, name, position), _Direction(own, chose, cases.offered[rows, slots] & ~chose, rows)


def _offers(cases: Cases) -> list[tuple[Any, Any]]:
    """For each alternative, an index to cells that include all those in which it is offered."""
    if cases.slots is None:
        return [(slice(None), position) for position in range(len(cases.alternatives))]
    order, ends = np.argsort(cases.slots[cases.offered]), np.cumsum(cases.total_by_label(cases.offered))
    rows, slots = (np.split(index[order], ends[:-1]) for index in np.nonzero(cases.offered))
    return list(zip(rows, slots, strict=True))


def _columns(terms: Terms, matrix: Floats, raw: Values, with_bases: bool) -> Iterator[tuple[str, Floats]]:
    """Each column, and the indicator of each category's base level, which the constant and the dummies imply."""
    yield from ((name, matrix[..., column]) for column, name in enumerate(terms.names))
    for block in terms.blocks if with_bases else ():
        if len(block.pieces) == 1 and block.codings and (base := block.codings[0].base) is not None:
            coding = block.codings[0]
            indicator = np.broadcast_to(raw.indicator(coding.column, base), matrix.shape[:2])
            yield f"{coding.factor.name}[{coding.levels[base]}]", indicator.astype(np.float64)


def _side(ends: Floats, has_constants: bool) -> int:
    """1 if no choice lies below a refusal, −1 if none lies above, or else 0. Without constants, zero must part them."""
    for side, least_choice, greatest_refusal in ((1, ends[0], -ends[3]), (-1, ends[1], -ends[2])):
        if greatest_refusal <= (greatest_refusal if has_constants else 0) <= least_choice:
            return side
    return 0


def _decided(direction: _Direction, ends: Floats, has_constants: bool) -> tuple[Flags, bool]:
    """The cells that a threshold on an uncontradicted direction decides, and whether they are choices."""
    values, chose, refused, _ = direction
    if not np.isfinite(ends).all():
        return (chose | refused) & (values != 0), bool(np.isfinite(ends[0]))
    side = _side(ends, has_constants)
    threshold = -ends[3 if side > 0 else 2] if has_constants else 0
    always = chose & (side * values > threshold)
    return (always, True) if anywhere(always.any()) else (refused & (side * values < threshold), False)


def _cause(suspect: Suspect, cases: Cases, decided: tuple[float, float], chose: bool) -> str:
    (part, name, position), (low, high) = suspect, decided
    if part == 0:
        side = "higher" if low > 0 else "lower"
        return f"'{name}' determines the choice, since no rival is ever {side} on it than the one chosen"
    label, verb = cases.alternatives[position], "always" if chose else "never"
    if name == INTERCEPT:
        return f"'{label}' is {verb} chosen where it is offered"
    where = f"{low:g}" if low == high else f"between {low:g} and {high:g}"
    return f"'{name}' determines the choice, since '{label}' is {verb} chosen where it is {where}"
