"""The wide layout: one row for each case, and one column for each attribute of each alternative."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from sega.core.across import total
from sega.core.arrays import Flags, Integers
from sega.core.errors import Notice, SegaError
from sega.core.spec import Spec
from sega.core.wording import fold, nearest, quoted
from sega.files.cells import is_number
from sega.files.labels import ABSENT, Labels, label_key, label_text, natural_order
from sega.formula.columns import Columns
from sega.formula.sample import refuse_varying
from sega.formula.variables import Scope, Use, Values
from sega.models.choice.layout import Request, check_excluded, refuse_unavailable, settle_alternatives
from sega.models.choice.naming import find_stems, is_opt_out, other_patterns, spellings, usual_patterns

Source = str | float  # a column or a constant, which is NaN where the alternative does not have the attribute


def fragments(spec: Spec, scopes: Mapping[str, Scope]) -> list[str]:
    """Pieces of the names of the columns that may hold attributes."""
    if spec.case is not None:
        return []
    found = [*(name for name, scope in scopes.items() if scope == "attribute"), *filter(None, [spec.available])]
    for place in (spec.columns or {}).values():
        found += [max(place.split("{alt}"), key=len)] if isinstance(place, str) else filter(None, place.values())
    return found


class WideLayout:
    lowest = None

    slots: Integers | None = None

    def __init__(self, columns: Columns, spec: Spec, request: Request, aliases: Mapping[str, str]) -> None:
        self._columns, self._spec, self._request, self.aliases = columns, spec, request, dict(aliases)
        self.units = replace(columns.rows, noun="case")
        self._patterns: dict[str, str] = {}
        self._unusual: list[str] = []
        if request.choice is None:
            self.alternatives, self.left_out = request.alternatives or (), request.left_out or ()
            self.choices: Integers = np.full(len(columns.rows.positions), ABSENT, np.int8)
        else:
            labels = columns.labels(request.choice, "formula", of_choice=True, known=request.labels)
            self.alternatives, self.left_out = settle_alternatives(labels, request, request.choice, "formula")
            self.choices = labels.coded_as(self.alternatives)
            self.aliases |= _other_spellings(labels, self.alternatives)
        attributes = [name for name, scope in request.scopes.items() if scope == "attribute"]
        found = {name: self._search(name, "formula") for name in attributes}
        self._opt_outs = self._find_opt_outs([own for own in found.values() if own is not None])
        self._sources = {name: self._complete(name, "formula", own) for name, own in found.items()}
        for name in (name for name, scope in request.scopes.items() if scope == "case" and not columns.find(name)):
            if name in find_stems(columns.names, self.alternatives):
                refuse_varying(name, "formula", self.units, np.ones(len(self.choices), bool))
        self.offered: Flags = np.ones((len(self.choices), len(self.alternatives)), bool)
        self.gaps: dict[str, Flags] = {}
        if spec.available is not None:
            self._read_available(spec.available)
        if request.choice is not None and (request.alternatives is None or request.excluded):
            unchosen = self._unchosen(_other_spellings(labels, self.left_out))
            check_excluded(labels, request, unchosen[0])
            if request.alternatives is None:
                self._check_unchosen(*unchosen)
        self._state_patterns()

    def is_category(self, name: str, key: str) -> bool:
        return any(
            self._columns.is_category(column, key)
            for column in self._sources.get(name) or [name]
            if isinstance(column, str)
        )

    def values(self, uses: Mapping[str, Use]) -> Values:
        return Values(
            {name: self._numbers(name, use.key) for name, use in uses.items() if use.as_number},
            {name: self._labels(name, use) for name, use in uses.items() if use.as_labels},
        )

    def per_case(self, column: Any, name: str, key: str) -> Any:
        return column

    def check_choices(self, among: Flags) -> None:
        refuse_unavailable(self, among, self._spec.available)

    def _numbers(self, name: str, key: str) -> Any:
        arrays = [
            self._columns.numbers(source, key) if isinstance(source, str) else np.full(len(self.choices), source)
            for source in self._sources.get(name) or [name]
        ]
        return np.stack(arrays, axis=1)

    def _labels(self, name: str, use: Use) -> Labels:
        parts = [
            self._columns.labels(source, use.key, known=use.levels)
            if isinstance(source, str)
            else Labels(np.full(len(self.choices), ABSENT, np.int8), (), {})
            if math.isnan(source)
            else Labels(np.zeros(len(self.choices), np.int8), (label_text(source),), {})
            for source in self._sources.get(name) or [name]
        ]
        spelled = {label_key(level): level for part in reversed(parts) for level in part.levels}
        complete = [part.levels for part in parts if len(part.levels) == len(spelled)]
        levels = complete[0] if complete else tuple(natural_order(spelled.values()))
        return Labels(np.stack([part.coded_as(levels) for part in parts], axis=1), levels, parts[0].aliases)

    def _read_available(self, name: str) -> None:
        sources = self._complete(name, "available", self._search(name, "available"))
        if sources is None and self._request.left_out is None:
            example = f"{name}_{self.alternatives[0]}"
            message = f"'available' needs a column for each alternative, such as '{example}'. Name them in 'columns'."
            raise SegaError("missing_column", message, "available")
        missing = np.zeros(len(self.choices), bool)
        for position, source in enumerate(sources or ()):
            flags = self._columns.flags(source, "available") if isinstance(source, str) else np.array(source)
            self.offered[:, position] = flags != 0
            missing |= flags == ABSENT
        self.gaps[name] = missing

    def _search(self, name: str, key: str) -> list[Source | None] | None:
        """Each alternative's source, if it has one. None for a plain column, which is the same for all."""
        place = (self._spec.columns or {}).get(name)
        if isinstance(place, str) and "{alt}" not in place:
            message = (
                f"The pattern '{place}' for '{name}' needs {{alt}} where the label stands, as in '{name}_{{alt}}'."
            )
            raise SegaError("bad_spec", message, "columns")
        found = self._match(name, [place] if isinstance(place, str) else usual_patterns(name))
        if isinstance(place, dict):
            return [
                self._from_map(place, label, column) for label, column in zip(self.alternatives, found, strict=True)
            ]
        is_plain = place is None and self._columns.find(name)
        if not any(found) and place is None and not is_plain:
            found = self._match(name, other_patterns(name, self._columns.names))
            self._unusual += [name] * any(found)
        if not any(found) and (key == "available" if self._request.left_out is not None else is_plain):
            del self._patterns[name]
            return None
        if not any(found) and place is None:
            self._refuse_absent(name, key)
        return list(found)

    def _match(self, name: str, patterns: Sequence[str]) -> list[str | None]:
        """The pattern that finds most columns goes first, and the others fill its gaps."""
        texts = [spellings(label, self.aliases.get(label)) for label in self.alternatives]

        def find(pattern: str, own: Sequence[str]) -> str | None:
            return next(filter(None, (self._columns.find(pattern.replace("{alt}", text)) for text in own)), None)

        found = {pattern: [find(pattern, own) for own in texts] for pattern in patterns}
        best = self._patterns[name] = max(patterns, key=lambda pattern: sum(map(bool, found[pattern])))
        return [next(filter(None, options), None) for options in zip(found[best], *found.values(), strict=True)]

    def _from_map(self, place: Mapping[str, str | None], label: str, default: str | None) -> Source | None:
        by_key = {label_key(text): column for text, column in place.items()}
        given = [by_key[key] for key in map(label_key, (label, self.aliases.get(label, label))) if key in by_key]
        if not given:
            return default
        if (column := given[0]) is None:
            return math.nan
        if self._columns.find(column) is None and not re.fullmatch(r"-?[0-9]*\.?[0-9]+([eE][-+]?[0-9]+)?", column):
            self._columns.refuse_missing(column, "columns")
        return self._columns.find(column) or float(column)

    def _find_opt_outs(self, found: Sequence[Sequence[Source | None]]) -> list[str]:
        """Labels that may lack columns. Any other label without them is more likely a slip in the data."""
        labels = self.alternatives
        bare = [label for at, label in enumerate(labels) if found and all(own[at] is None for own in found)]
        named = [label for label in labels if any(map(is_opt_out, (label, self.aliases.get(label, label))))]
        if len(found) > 1 and len(labels) > 2 and set(labels) == {str(at + 1) for at in range(len(labels))}:
            named += [str(len(labels))] * (len(bare) == 1)  # surveys often give the opt-out the last number
        return [label for label in named if label in bare or not is_number(label)]

    def _complete(self, name: str, key: str, found: list[Source | None] | None) -> list[Source] | None:
        if found is None:
            return None
        excused = {*self._opt_outs, *self._request.blanks.get(name, ())}
        if key == "available":
            excused |= {*filter(is_opt_out, self.alternatives), *chain(*self._request.blanks.values())}
        lacking = [label for label, own in zip(self.alternatives, found, strict=True) if own is None]
        if not (lacking := [label for label in lacking if label not in excused]):
            return [math.nan if own is None else own for own in found]
        place = (self._spec.columns or {}).get(name)
        message = (
            f"'columns' has no entry for '{lacking[0]}' under '{name}'. Add its column, a number, or null for none."
            if isinstance(place, dict)
            else f"'{name}' has no column for {quoted(lacking)}: the table has no "
            f"'{self._patterns[name].replace('{alt}', lacking[0])}'. Add it, correct the label, or give 'columns' a "
            "map from that alternative to its column, to a number such as 0, or to null if it has no such attribute."
        )
        raise SegaError("missing_column", message, key if place is None else "columns")

    def _state_patterns(self) -> None:
        read = [f"'{name}' from '{self._patterns[name]}'" for name in self._unusual]
        if read and self._request.left_out is None:
            message = f"Read {', '.join(read)}, where {{alt}} is the alternative. Confirm or change that in 'columns'."
            self._columns.warn(Notice(code="columns_matched", message=message))

    def _refuse_absent(self, name: str, key: str) -> None:
        stems = find_stems(self._columns.names, self.alternatives)
        plain = [column for column in self._columns.names if not any(column in own.values() for own in stems.values())]
        long = " If each alternative has its own row, give 'case' and 'alternative'." * (len(self.alternatives) == 2)
        message = (
            f"The table has no column '{name}', nor one for each alternative such as '{name}_{self.alternatives[0]}'. "
            f"{nearest(name, [*stems, *plain])} Columns named another way go in 'columns'.{long}"
        )
        raise SegaError("missing_column", message, key)

    def _unchosen(self, aliases: Mapping[str, str]) -> tuple[list[str], bool]:
        """An alternative that nobody chose is not among the labels, but its columns are there. Also: is that sure?"""
        labels, aliases = (*self.alternatives, *self.left_out), {**aliases, **self.aliases}
        known = {label_key(text) for label in labels for text in spellings(label, aliases.get(label))}
        places = self._spec.columns or {}
        maps = [place for name, place in places.items() if isinstance(place, dict) and name in self._sources]
        seen = [set(map(label_key, place)) for place in maps]
        used = {column for sources in self._sources.values() for column in sources or ()}
        free = [column for column in self._columns.names if column not in used]
        for pattern in (own for name, own in self._patterns.items() if not isinstance(places.get(name), dict)):
            shape = re.compile("(.+)".join(map(re.escape, fold(pattern).split("{alt}"))))
            seen.append({match[1] for column in free if (match := shape.fullmatch(fold(column)))})
        numbered = [self.aliases.get(label, label) for label in self.alternatives] + list(self.alternatives)
        extra = sorted(set.intersection(*seen) - known) if seen else []
        extra = [label for label in extra if is_number(label) or not all(map(is_number, numbered))]
        return extra, bool(maps) or len(seen) > 1

    def _check_unchosen(self, unchosen: list[str], is_sure: bool) -> None:
        extra = [label for label in unchosen if label_key(label) not in map(label_key, self._request.excluded)]
        message = (
            f"Nobody chose {quoted(extra)} in the {total(len(self.choices)):,} cases, although the table seems to "
            "have its attributes. To leave it out, name it in 'exclude_alternatives'."
        )
        if extra and any(map(is_number, self._opt_outs)):
            message = (
                f"The choices are coded {quoted(self.alternatives)}, but the columns are numbered another way: there "
                f"are some for {quoted(extra)} and none for {quoted(self._opt_outs)}. Recode the choices, or map them "
                "in 'columns'. If that code does mean choosing nothing, confirm it by listing it in 'alternatives'."
            )
            raise SegaError("missing_column", message, "columns")
        if extra and is_sure:
            raise SegaError("never_chosen", message, "alternatives")
        if extra:
            self._columns.warn(Notice(code="alternatives_left_out", message=message))


def _other_spellings(labels: Labels, alternatives: Sequence[str]) -> dict[str, str]:
    """Columns may be named after a value label or after the code behind it."""
    spellings = {}
    for label in alternatives:
        if (position := labels.position(label)) is not None:
            level = labels.levels[position]
            spellings[label] = labels.aliases.get(level, level) if label_key(level) == label_key(label) else level
    return {label: other for label, other in spellings.items() if other != label}
