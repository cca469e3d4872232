"""Attributes that an alternative does not have, such as the price of buying nothing. Their terms add no utility."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from sega.core.across import anywhere, extent, total, union
from sega.core.arrays import Flags, Integers
from sega.core.errors import Notice, SegaError
from sega.core.wording import quoted
from sega.files.labels import ABSENT
from sega.formula.syntax import Part
from sega.formula.variables import Values
from sega.models.choice.slots import by_slot, total_by_label

Blanks = Mapping[str, tuple[str, ...]]  # by attribute: the alternatives that do not have it
# An alternative offered less often than this is one product among many, whose blanks are gaps in a catalogue.
LEAST_SHARE_OFFERED = 0.1


def always_missing(missing: Flags, offered: Flags, slots: Integers | None, n_alternatives: int) -> Flags:
    """(alternatives,): where a column is blank whenever the alternative is offered, though another has values."""
    if not anywhere(missing.any()):
        return np.zeros(n_alternatives, bool)
    counts = (total_by_label(cells, slots, n_alternatives) for cells in (offered, offered & ~missing))
    n_offered, n_values, n_cases = total((*counts, len(offered)))
    return np.asarray((n_values == 0) & n_values.any() & (n_offered >= LEAST_SHARE_OFFERED * n_cases))


def find_blanks(raw: Values, offered: Flags, slots: Integers | None, alternatives: Sequence[str]) -> Blanks:
    gaps = {name: gap for name, gap in raw.gaps().items() if gap.shape[1] > 1}
    found = {
        name: always_missing(gaps.get(name, np.zeros(1, bool)), offered, slots, len(alternatives))
        for name in union(gaps)
    }
    return {name: tuple(compress(alternatives, own)) for name, own in found.items() if own.any()}


def lacking(blanks: Blanks, columns: Iterable[str], slots: Integers | None, alternatives: Sequence[str]) -> Flags:
    """Where an alternative does not have one of these attributes. It broadcasts against (cases, slots)."""
    labels = [label for name in columns for label in blanks.get(name, ())]
    return by_slot(np.isin(alternatives, labels), slots) if labels else np.zeros(1, bool)


def filled(raw: Values, absent: Mapping[str, Flags], offered: Flags) -> Values:
    """With stand-ins where an attribute does not exist: 0, or a level that is in use. No term ever sees them."""
    numbers, labels = dict(raw.numbers), dict(raw.labels)
    for name, marked in absent.items():
        if name in numbers:
            numbers[name] = np.where(marked, 0, numbers[name])
        if name in labels:
            codes: Any = labels[name].codes
            least = extent(codes[offered & ~marked & (codes != ABSENT)])[0]
            labels[name] = replace(labels[name], codes=np.where(marked, least if least < np.inf else 0, codes))
    return Values(numbers, labels)


def check_specific(blanks: Blanks, specific: Part) -> None:
    for name in set(specific.columns) & blanks.keys():
        message = (
            f"{quoted(blanks[name])} has no '{name}', so it cannot have a coefficient of its own for it. Move "
            f"'{name}' to the formula's first part. For separate coefficients there, give each alternative's "
            f"'{name}' a name of its own that is 0 for the others: in 'columns', or as {name}:I(mode == 'bus')."
        )
        raise SegaError("constant_column", message, "formula")


def notice(blanks: Blanks) -> Notice:
    by_labels: dict[tuple[str, ...], list[str]] = {}
    for name, labels in blanks.items():
        by_labels.setdefault(labels, []).append(name)
    found = "; ".join(f"{quoted(labels)} never has a value of {quoted(names)}" for labels, names in by_labels.items())
    message = (
        f"{found}, as is usual for an opt-out. Those terms add nothing to its utility, so a category counts there as "
        "its base level. If the values are really missing, fill them in, or list the others in 'alternatives'."
    )
    return Notice(code="attributes_absent", message=message)
