"""What the wide and the long layout share: a table seen as cases by alternatives."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from sega.core import limits
from sega.core.arrays import Flags, Floats, Integers
from sega.core.errors import SegaError
from sega.core.wording import Units, nearest, quoted
from sega.files.labels import Labels, label_key
from sega.formula.variables import Scope, Use, Values
from sega.models.choice.blanks import Blanks
from sega.models.choice.slots import chosen_labels


@dataclass(frozen=True)
class Request:
    """What to take from the table. Beyond the first two fields, it is what an earlier fit settled."""

    choice: str | None  # None when the choices are not needed, and are not there
    scopes: Mapping[str, Scope]  # "case" must not vary over alternatives; "attribute" may
    alternatives: tuple[str, ...] | None = None
    left_out: tuple[str, ...] | None = None  # labels that may be in the data, and are not modelled
    blanks: Blanks = field(default_factory=dict)
    outside: str | None = None  # long layout: an opt-out with no rows, chosen where no row is marked
    slotted: bool = False
    most_alternatives: int = limits.MAX_ALTERNATIVES  # in the long layout, which the family sets
    excluded: tuple[str, ...] = ()  # labels that a fit is asked to leave out

    @property
    def labels(self) -> tuple[str, ...]:
        return (*(self.alternatives or ()), *(self.left_out or ()))


class Layout(Protocol):
    units: Units
    alternatives: tuple[str, ...]
    left_out: tuple[str, ...]
    offered: Flags  # (cases, alternatives)
    slots: Integers | None
    choices: Integers  # (cases,) on the second axis: `ABSENT` if missing, `UNKNOWN` for an alternative that is left out
    gaps: dict[str, Flags]  # cases whose choice set is in doubt, by the column that is missing

    def is_category(self, name: str, key: str) -> bool: ...

    def values(self, uses: Mapping[str, Use]) -> Values: ...

    def per_case(self, column: Any, name: str, key: str) -> Any:
        """One value of a table's column for each case, missing if it is missing in any of the case's rows."""

    def check_choices(self, among: Flags) -> None: ...

    @property
    def lowest(self) -> Callable[[Floats], Floats] | None:
        """From a column to its lowest value in each case. None where a case is one row."""


def settle_alternatives(
    labels: Labels, request: Request, column: str, key: str
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The alternatives to model, and the other labels that `column` holds."""
    listed = request.alternatives
    if request.excluded:
        gone = {*map(label_key, request.excluded)}, set(_find_positions(labels, request.excluded)) - {None}
        given = listed or labels.levels
        places = zip(given, _find_positions(labels, given), strict=True)
        listed = tuple(label for label, at in places if label_key(label) not in gone[0] and at not in gone[1])
        if len(listed) < 2:
            message = "'exclude_alternatives' leaves fewer than two alternatives. Exclude fewer."
            raise SegaError("too_few_alternatives", message, "exclude_alternatives")
    if not labels.levels:
        raise SegaError("no_rows_left", f"Column '{column}' is empty in every row. Name another column.", key)
    most = request.most_alternatives if key == "alternative" else limits.MAX_ALTERNATIVES
    if len(listed or labels.levels) > most:
        hint = "" if key == "alternative" else " For one row per alternative, give 'case' and 'alternative'."
        hint += " In the long layout, model 'mnl' takes thousands of labels." * (most == limits.MAX_ALTERNATIVES)
        message = (
            f"'{'alternatives' if listed else column}' has {len(listed or labels.levels):,} different labels, such as "
            f"{quoted((listed or labels.levels)[:3])}, and the limit is {most:,} alternatives. "
            f"If it is an id, name the column that holds the alternative instead. Otherwise group the rare ones.{hint}"
        )
        raise SegaError("too_many_alternatives", message, "alternatives" if listed else key)
    if listed is None:
        return labels.levels, ()
    positions = _find_positions(labels, listed)
    found = set(positions) - {None}
    if len(found) + positions.count(None) < len(listed):
        raise SegaError("bad_spec", "'alternatives' names one alternative twice. List each once.", "alternatives")
    others = tuple(level for position, level in enumerate(labels.levels) if position not in found)
    if request.left_out is not None:
        if new := sorted(set(others).difference(request.left_out)):
            message = f"'{column}' has {quoted(new)}, which the fit does not know. Use only {quoted(listed, 30)}."
            raise SegaError("unknown_alternative", message, "data")
    elif len(found) + (request.outside is not None) < len(listed) and (others or key == "alternative"):
        absent = next(own for own, at in zip(listed, positions, strict=True) if at is None and own != request.outside)
        message = f"'alternatives' lists '{absent}', which is never in '{column}'. {nearest(absent, others)}"
        raise SegaError("unknown_alternative", message, "alternatives")
    return listed, others


def check_excluded(labels: Labels, request: Request, others: Iterable[str] = ()) -> None:
    """`others` are alternatives that the table has, although `labels` does not."""
    known = {*map(label_key, (*others, *(request.alternatives or ())))}
    for label, position in zip(request.excluded, _find_positions(labels, request.excluded), strict=True):
        if position is None and label_key(label) not in known:
            message = f"There is no alternative '{label:.80}' to exclude. {nearest(label, labels.levels)}"
            raise SegaError("unknown_alternative", message, "exclude_alternatives")


def _find_positions(labels: Labels, wanted: Sequence[str]) -> list[int | None]:
    """`labels.position` of each, without its search through other spellings where labels are many."""
    if len(wanted) <= limits.MAX_ALTERNATIVES:
        return [labels.position(label) for label in wanted]
    places = {label_key(level): position for position, level in enumerate(labels.levels)}
    return [places.get(label_key(label)) for label in wanted]


def refuse_unavailable(layout: Layout, among: Flags, available: str | None) -> None:
    unavailable = among & (layout.choices >= 0) & ~layout.offered[np.arange(len(among)), layout.choices.clip(0)]
    if unavailable.any():
        codes = np.unique(chosen_labels(layout.choices.clip(0), layout.slots)[unavailable])
        labels: Sequence[str] = [layout.alternatives[code] for code in codes]
        message = (
            f"The chosen alternative ({quoted(labels)}) is marked as not available in "
            f"{layout.units.describe(unavailable)}. Correct '{available}' or the choice, or remove those cases."
        )
        raise SegaError("chosen_unavailable", message, "available")
