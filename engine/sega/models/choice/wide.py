"""The wide layout: one row for each case, and one column for each attribute of each alternative."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sega.core.arrays import Flags, Integers
from sega.core.errors import Notice, SegaError
from sega.core.spec import Spec
from sega.core.wording import Units, fold, nearest, quoted
from sega.files.cells import is_number
from sega.files.labels import ABSENT, Labels, label_key, label_text, natural_order
from sega.formula.columns import Columns
from sega.formula.sample import refuse_varying
from sega.formula.variables import Scope, Use, Values
from sega.models.choice.layout import Request, refuse_unavailable, settle_alternatives

PATTERNS = (
    "{name}.{alt}",
    "{name}_{alt}",
    "{alt}_{name}",
    "{alt}.{name}",
    "{name} {alt}",
    "{alt} {name}",
    "{name}{alt}",
)
Sources = list[str | float]  # for each alternative, a column or a constant


def fragments(spec: Spec, scopes: Mapping[str, Scope]) -> list[str]:
    """Pieces of the names of the columns that may hold attributes."""
    if spec.case is not None:
        return []
    found = [*(name for name, scope in scopes.items() if scope == "attribute"), *filter(None, [spec.available])]
    for place in (spec.columns or {}).values():
        found += [max(place.split("{alt}"), key=len)] if isinstance(place, str) else place.values()
    return found


class WideLayout:
    def __init__(self, columns: Columns, spec: Spec, request: Request, aliases: Mapping[str, str]) -> None:
        self._columns, self._spec, self._request, self.aliases = columns, spec, request, dict(aliases)
        self.units, self.first_rows = Units("case", columns.rows.positions), columns.rows.positions
        self._patterns: dict[str, str] = {}
        if request.choice is None:
            self.alternatives, self.left_out = request.alternatives or (), request.left_out or ()
            self.choices: Integers = np.full(len(self.first_rows), ABSENT, np.int8)
        else:
            labels = columns.labels(request.choice, "formula")
            self.alternatives, self.left_out = settle_alternatives(labels, request, request.choice, "formula")
            self.choices = labels.coded_as(self.alternatives)
            self.aliases |= _other_spellings(labels, self.alternatives)
        attributes = [name for name, scope in request.scopes.items() if scope == "attribute"]
        self._sources = {name: self._locate(name, "formula") for name in attributes}
        for name in (name for name, scope in request.scopes.items() if scope == "case" and not columns.find(name)):
            if name in find_stems(columns.names, self.alternatives):
                refuse_varying(name, "formula", self.units, np.ones(len(self.choices), bool))
        self.offered: Flags = np.ones((len(self.choices), len(self.alternatives)), bool)
        self.gaps: dict[str, Flags] = {}
        if spec.available is not None:
            self._read_available(spec.available)
        if request.alternatives is None:
            self._check_unchosen()

    def is_category(self, name: str, key: str) -> bool:
        return any(
            self._columns.is_category(column, key)
            for column in self._sources.get(name) or [name]
            if isinstance(column, str)
        )

    def values(self, uses: Mapping[str, Use]) -> Values:
        return Values(
            {name: self._numbers(name, use.key) for name, use in uses.items() if use.as_number},
            {name: self._labels(name, use.key) for name, use in uses.items() if use.as_labels},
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

    def _labels(self, name: str, key: str) -> Labels:
        parts = [
            self._columns.labels(source, key)
            if isinstance(source, str)
            else Labels(np.zeros(len(self.choices), np.int8), (label_text(source),), {})
            for source in self._sources.get(name) or [name]
        ]
        spelled = {label_key(level): level for part in reversed(parts) for level in part.levels}
        complete = [part.levels for part in parts if len(part.levels) == len(spelled)]
        levels = complete[0] if complete else tuple(natural_order(spelled.values()))
        return Labels(np.stack([part.coded_as(levels) for part in parts], axis=1), levels, parts[0].aliases)

    def _read_available(self, name: str) -> None:
        sources = self._locate(name, "available")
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

    def _locate(self, name: str, key: str) -> Sources | None:
        """None for a plain column, which is the same for every alternative."""
        place = (self._spec.columns or {}).get(name)
        if isinstance(place, dict):
            return self._from_map(name, place)
        if place is not None and "{alt}" not in place:
            message = (
                f"The pattern '{place}' for '{name}' needs {{alt}} where the label stands, as in '{name}_{{alt}}'."
            )
            raise SegaError("bad_spec", message, "columns")
        patterns = [place] if place is not None else [pattern.replace("{name}", name) for pattern in PATTERNS]
        found = {pattern: [self._find(pattern, label) for label in self.alternatives] for pattern in patterns}
        best = max(patterns, key=lambda pattern: sum(column is not None for column in found[pattern]))
        merged = [next(filter(None, options), None) for options in zip(found[best], *found.values(), strict=True)]
        if None not in merged:
            self._patterns[name] = best
            return [column for column in merged if column is not None]
        is_new_data, is_plain = self._request.left_out is not None, place is None and self._columns.find(name)
        if not any(merged) and (key == "available" if is_new_data else is_plain):
            return None
        if not any(merged) and place is None:
            self._refuse_absent(name, key)
        lacking = [label for label, column in zip(self.alternatives, merged, strict=True) if column is None]
        expected = best.replace("{alt}", lacking[0])
        message = (
            f"'{name}' has no column for {quoted(lacking)}: the table has no '{expected}'. Add it, correct the label, "
            f"or give 'columns' a map from each alternative to its column or to a number such as \"0\"."
        )
        raise SegaError("missing_column", message, key if place is None else "columns")

    def _find(self, pattern: str, label: str) -> str | None:
        spellings = (label, self.aliases.get(label, label), re.sub(r"\W+", "_", label), re.sub(r"\W+", ".", label))
        return next(filter(None, (self._columns.find(pattern.replace("{alt}", text)) for text in spellings)), None)

    def _from_map(self, name: str, place: Mapping[str, str]) -> Sources:
        by_key = {label_key(label): column for label, column in place.items()}
        sources: Sources = []
        for label in self.alternatives:
            column = by_key.get(label_key(label)) or by_key.get(label_key(self.aliases.get(label, label)))
            if column is None:
                message = f"'columns' has no entry for '{label}' under '{name}'. Add its column, or \"0\" for none."
                raise SegaError("missing_column", message, "columns")
            if self._columns.find(column) is None and not re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", column):
                self._columns.refuse_missing(column, "columns")
            sources.append(self._columns.find(column) or float(column))
        return sources

    def _refuse_absent(self, name: str, key: str) -> None:
        stems = find_stems(self._columns.names, self.alternatives)
        plain = [column for column in self._columns.names if not any(column in own.values() for own in stems.values())]
        long = " If each alternative has its own row, give 'case' and 'alternative'." * (len(self.alternatives) == 2)
        message = (
            f"The table has no column '{name}', nor one for each alternative such as '{name}_{self.alternatives[0]}'. "
            f"{nearest(name, [*stems, *plain])} Columns named another way go in 'columns'.{long}"
        )
        raise SegaError("missing_column", message, key)

    def _check_unchosen(self) -> None:
        """An alternative that nobody chose is not among the labels, but its columns are there."""
        known = {label_key(text) for label in self.alternatives for text in (label, self.aliases.get(label, label))}
        maps = [
            place
            for name, place in (self._spec.columns or {}).items()
            if isinstance(place, dict) and name in self._sources
        ]
        seen = [set(map(label_key, place)) for place in maps]
        used = {column for sources in self._sources.values() for column in sources or ()}
        free = [column for column in self._columns.names if column not in used]
        for pattern in self._patterns.values():
            shape = re.compile("(.+)".join(map(re.escape, fold(pattern).split("{alt}"))))
            seen.append({match[1] for column in free if (match := shape.fullmatch(fold(column)))})
        extra = sorted(set.intersection(*seen) - known) if seen else []
        extra = [label for label in extra if is_number(label) or not all(map(is_number, known))]
        message = (
            f"Nobody chose {quoted(extra)} in the {len(self.choices):,} cases, although the table seems to have its "
            "attributes. To leave it out, list the other alternatives in 'alternatives'."
        )
        if extra and (maps or len(seen) > 1):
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


def find_stems(names: Sequence[str], labels: Sequence[str]) -> dict[str, dict[str, str]]:
    """Attributes that have a column for every label: by stem, then by label."""
    stems: dict[str, dict[str, str]] = {}
    longest_first = sorted(labels, key=len, reverse=True)
    alternatives = "|".join(map(re.escape, longest_first))
    by_key = {label.lower(): label for label in labels}
    for shape in (f"(?P<stem>.+?)[._ ]?(?P<label>{alternatives})", f"(?P<label>{alternatives})[._ ]?(?P<stem>.+)"):
        found: dict[str, dict[str, str]] = {}
        for match in filter(None, map(re.compile(shape, re.IGNORECASE).fullmatch, names)):
            found.setdefault(match["stem"], {}).setdefault(by_key.get(match["label"].lower(), ""), match[0])
        stems |= {stem: own for stem, own in found.items() if own.keys() == set(labels) and stem not in stems}
    return stems
