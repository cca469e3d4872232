"""A fit's regressors for any cases: new data, a profile at the means, or either with one column changed."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from pydantic import Field

from sega.core.arrays import Flags, Floats
from sega.core.errors import SegaError
from sega.core.limits import MAX_LABELS
from sega.core.wording import Units
from sega.files.labels import require_label
from sega.formula.stored import StoredEncoding
from sega.formula.syntax import Part
from sega.formula.terms import Coding, Terms
from sega.formula.variables import Values, at_means, look_up
from sega.models.choice.design import Regressors
from sega.models.choice.gather import Findings, Sample, gather, parse
from sega.models.choice.layout import Request
from sega.models.choice.slots import SlottedRegressors
from sega.models.choice.tastes import Tastes


class Encoding(StoredEncoding):
    alternatives: tuple[str, ...]
    left_out: tuple[str, ...]  # in the fitted data, but not in the model
    aliases: dict[str, str]  # by alternative: another spelling that column names may use
    blanks: dict[str, tuple[str, ...]] = Field(default_factory=dict)  # by attribute: the alternatives without it
    outside: str | None = None  # an opt-out that has no rows in the long layout
    slotted: bool = False  # an attribute's statistics are then pooled over the alternatives
    tastes: Tastes = Field(default_factory=Tastes)

    @cached_property
    def terms(self) -> tuple[Terms, Terms, Terms]:
        generic, case, specific = parse(self.spec)[1]
        return (
            Terms.expand(generic, self.variables, differenced=True),
            Terms.expand(case, self.variables),
            Terms.expand(specific, self.variables, differenced=True),
        )

    def by_coefficient(self, attribute: str) -> list[str]:
        """The `names` or `owners` of the terms' columns, for each coefficient."""
        generic, case, specific = (getattr(terms, attribute) for terms in self.terms)
        suffixes = [f"[{label}]" if attribute == "names" else "" for label in self.alternatives]
        return [
            *generic,
            *(name + suffix for name in case for suffix in suffixes[1:]),
            *(name + suffix for name in specific for suffix in suffixes),
        ]


@dataclass(frozen=True, kw_only=True)
class Cases(Sample):
    encoding: Encoding

    @cached_property
    def regressors(self) -> Regressors:
        generic, case, specific = self.encoding.terms
        attributes = [self.cleared(terms, terms.dense(self.raw, self.offered.shape)) for terms in (generic, specific)]
        by_case = case.dense(self.raw, (len(self), 1))[:, 0]
        parts: Any = {"generic": attributes[0], "case": by_case, "specific": attributes[1], "offered": self.offered}
        if self.slots is None or not (case.width or specific.width):
            return Regressors(**parts)
        return SlottedRegressors(**parts, slots=self.slots, n_alternatives=len(self.alternatives))

    def cleared(self, terms: Terms, matrix: Floats) -> Floats:
        """Zeroes, in place, the columns of `terms` where an alternative is not offered or lacks their attribute."""
        if not self.offered.all():
            matrix[~self.offered] = 0
        end = 0
        for block in terms.blocks if self.blanks else ():
            factors = tuple(piece.factor if isinstance(piece, Coding) else piece for piece in block.pieces)
            end += block.width
            absent = self.lacking(Part((factors,), False).columns)
            np.copyto(matrix[..., end - block.width : end], 0, where=absent[..., None])
        return matrix

    @property
    def case_ids(self) -> pl.Series:
        return self.units.names()

    def values(self, name: str, alternative: str | int | None = None) -> Floats:
        """(cases,), or (cases, alternatives) for an attribute when no alternative is named, or they are in slots."""
        array, position = self.raw.number(name).astype(np.float64), self._position(name, alternative, "alternative")
        return array if (position is None or self.slots is not None) and array.shape[1] > 1 else array[:, position or 0]

    def changed(self, name: str, values: Any, alternative: str | int | None = None, key: str = "variable") -> "Cases":
        """`values` is a number, a level, or one of either for each case. An integer `alternative` is a position."""
        variable = look_up(self.encoding.variables, name, key)
        position = self._position(name, alternative, key)
        if position is None or not self.encoding.slotted:
            raw = self.raw.changed(variable, values, position)
        elif self.slots is None:
            message = f"With {len(self.alternatives):,} alternatives, '{name}' takes one value for all. Name none."
            raise SegaError("bad_request", message, key)
        else:
            raw = _only_where(self.slots == position, self.raw.changed(variable, values), self.raw, name)
        cases = replace(self, raw=raw)
        cases.check_finite([replace(part, key=key) for part in parse(self.encoding.spec)[1]])
        return cases

    def with_settings(self, at: Mapping[str, Any]) -> "Cases":
        """`at` may hold a value by alternative."""
        cases = self
        for name, given in at.items():
            if isinstance(given, Mapping) and look_up(self.encoding.variables, name, "at").scope == "case":
                raise SegaError("not_a_number", f"'{name}' is the same for every alternative. Give it one value.", "at")
            for alternative, value in given.items() if isinstance(given, Mapping) else [(None, given)]:
                cases = cases.changed(name, value, None if alternative is None else str(alternative), "at")
        return cases

    def _position(self, name: str, alternative: str | int | None, key: str) -> int | None:
        if alternative is None or self.encoding.variables[name].scope == "case":
            return None
        if not isinstance(alternative, str):
            return int(alternative)
        return require_label(alternative, self.alternatives, "unknown_alternative", "The model has no alternative", key)


def _only_where(marked: Flags, new: Values, old: Values, name: str) -> Values:
    numbers, labels = dict(old.numbers), dict(old.labels)
    if name in numbers:
        numbers[name] = np.where(marked, new.numbers[name], numbers[name])
    if name in labels:
        labels[name] = replace(labels[name], codes=np.where(marked, new.labels[name].codes, labels[name].codes))
    return replace(old, numbers=numbers, labels=labels)


def encode(encoding: Mapping[str, Any], data: Any, estimation_sample: bool = False) -> Cases:
    """Every case with complete regressors, or with `estimation_sample` those of a fit, with their choices."""
    known = Encoding.load(encoding)
    scopes = {name: variable.scope for name, variable in known.variables.items()}
    request = Request(None, scopes, known.alternatives, known.left_out, known.blanks, known.outside, known.slotted)
    findings = Findings(known.uses(), request, known.aliases)
    sample = gather(data, known.spec, findings, estimation_sample, MAX_LABELS)[0]
    return Cases(**vars(sample), encoding=known)


def profile(encoding: Mapping[str, Any], at: Mapping[str, Any] | None = None, size: int = 1) -> Cases:
    """`size` equal cases at the means and shares, offered everything, but for what `at` sets."""
    known = Encoding.load(encoding)
    pooled = {name: variable.model_copy(update={"scope": "case"}) for name, variable in known.variables.items()}
    cases = Cases(
        raw=at_means(pooled if known.slotted else known.variables, size), units=Units.points(size),
        alternatives=known.alternatives, offered=np.ones((size, len(known.alternatives)), bool), choices=None,
        weights=np.ones(size), blanks=known.blanks, encoding=known,
    )  # fmt: skip
    return cases.with_settings(at or {})
