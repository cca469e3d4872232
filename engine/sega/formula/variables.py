"""The raw columns behind a formula: what a result remembers of each, and their values for some units."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict

from sega.core.arrays import Flags, Floats, Integers
from sega.core.errors import SegaError
from sega.core.wording import Units, nearest, quoted
from sega.files.labels import ABSENT, UNKNOWN, Labels, find_label, renumber
from sega.formula.syntax import Part

Scope = Literal["case", "attribute", "row"]
Statistic = float | tuple[float, ...]  # an attribute has one for each alternative
CHUNK = 2**17


class Variable(BaseModel):
    """Means and shares are weighted, and describe the estimation sample."""

    model_config = ConfigDict(frozen=True)

    name: str
    kind: Literal["number", "category"]  # a category may also be used as a number, and then has a mean too
    scope: Scope
    bare_category: bool = False  # stands for categories even without C()
    binary: bool = False  # a number that is only ever 0 or 1
    mean: Statistic | None = None
    low: Statistic | None = None
    high: Statistic | None = None
    levels: tuple[str, ...] | None = None
    shares: tuple[float, ...] | tuple[tuple[float, ...], ...] | None = None


@dataclass(frozen=True)
class Use:
    """How a formula uses a raw column."""

    key: str
    as_number: bool
    as_labels: bool
    bare_category: bool
    levels: tuple[str, ...] = ()  # once a fit has settled them


def find_uses(parts: Iterable[Part], is_category: Callable[[str, str], bool]) -> dict[str, Use]:
    uses: dict[str, Use] = {}
    for part in parts:
        for factor in part.factors:
            expression = factor.expression
            bare = expression.column is not None and not factor.categorical and is_category(expression.text, part.key)
            categories = expression.numbers if bare or factor.categorical else ()
            for name in (*expression.numbers, *expression.labels):
                use = uses.get(name, Use(part.key, False, False, False))
                as_number = use.as_number or (name in expression.numbers and not categories)
                as_labels = use.as_labels or name in (*categories, *expression.labels)
                uses[name] = Use(use.key, as_number, as_labels, use.bare_category or bare)
    return uses


@dataclass(frozen=True)
class Values:
    """Arrays whose first axis is the unit. For the probit the second is the alternative, or has length one."""

    numbers: Mapping[str, Floats]
    labels: Mapping[str, Labels]
    shares: Mapping[str, Floats] = field(default_factory=dict)  # of a profile, by level; they override `labels`

    def number(self, name: str) -> Floats:
        return self.numbers[name]

    def indicator(self, name: str, level: int) -> Floats | Flags:
        return self.shares[name][..., level] if name in self.shares else self.labels[name].codes == level

    def matches(self, name: str, label: str) -> Floats | Flags:
        level = self.labels[name].position(label)
        if level is None:
            message = f"Column '{name}' never holds '{label}'. {nearest(label, self.labels[name].levels)}"
            raise SegaError("unknown_level", message, "formula")
        return self.indicator(name, level)

    def map(self, change: Callable[[Any], Any]) -> "Values":
        return Values(
            {name: change(array) for name, array in self.numbers.items()},
            {name: replace(labels, codes=change(labels.codes)) for name, labels in self.labels.items()},
            {name: change(array) for name, array in self.shares.items()},
        )

    def take(self, index: Integers | Flags | slice) -> "Values":
        return self.map(lambda array: array[index])

    def gaps(self) -> dict[str, Flags]:
        """Where each column that has missing values has them."""
        found = {name: np.isnan(array) for name, array in self.numbers.items() if array.dtype.kind == "f"}
        found |= {name: labels.codes == ABSENT for name, labels in self.labels.items()}
        return {name: gap for name, gap in found.items() if gap.any()}

    def is_attribute(self, name: str) -> bool:
        return (self.numbers[name] if name in self.numbers else self.labels[name].codes).shape[1:] not in ((), (1,))

    def without_unused_levels(self) -> "Values":
        return replace(self, labels={name: _used_levels(labels) for name, labels in self.labels.items()})

    def with_levels_of(self, uses: Mapping[str, Use], units: Units) -> "Values":
        """New data, coded as the fit's were."""
        recoded = {}
        for name, labels in self.labels.items():
            levels = uses[name].levels
            recoded[name] = Labels(labels.coded_as(levels), levels, {})
            if (unknown := recoded[name].codes == UNKNOWN).any():
                message = (
                    f"Column '{name}' has {quoted(labels.levels[code] for code in np.unique(labels.codes[unknown]))}, "
                    f"which the fit never saw, in {units.describe(per_unit(unknown))}. Remove those, or use "
                    f"{quoted(levels)}."
                )
                raise SegaError("unknown_level", message, "data")
        return replace(self, labels=recoded)

    def changed(self, variable: Variable, given: Any, where: int | None = None) -> "Values":
        """A copy with one column set to `given`, for the alternative at `where` or for all."""
        name, place = variable.name, (slice(None),) if where is None else (slice(None), slice(where, where + 1))
        numbers, labels, shares = dict(self.numbers), dict(self.labels), dict(self.shares)

        def assigned(array: Any, new: Any, kind: Any) -> Any:
            copy = np.array(array, kind)
            copy[place] = new[:, None] if np.ndim(new) and copy.ndim > np.ndim(new) else new
            return copy

        if name in numbers:
            numbers[name] = assigned(numbers[name], _finite_numbers(name, given), np.float64)
        if name in labels:
            distinct, inverse = np.unique(np.atleast_1d(given), return_inverse=True)
            codes = np.array([_level(variable, label) for label in distinct.tolist()])[inverse]
            labels[name] = replace(labels[name], codes=assigned(labels[name].codes, codes, np.int32))
            if name in shares:
                shares[name] = assigned(shares[name], np.eye(len(labels[name].levels))[codes], np.float64)
        return Values(numbers, labels, shares)


def per_unit(marked: Flags) -> Flags:
    return marked if marked.ndim == 1 else np.asarray(marked.any(axis=1))


def look_up(variables: Mapping[str, Variable], name: str, key: str) -> Variable:
    if name not in variables:
        message = f"The model does not use a column '{name}'. {nearest(name, list(variables))}"
        raise SegaError("unknown_variable", message, key)
    return variables[name]


def summarise(values: Values, uses: Mapping[str, Use], weights: Floats, offered: Flags | None) -> dict[str, Variable]:
    """`offered` is None for the Tobit."""
    variables = {}
    for name, use in uses.items():
        scope: Scope = "row" if offered is None else "attribute" if values.is_attribute(name) else "case"
        about: dict[str, Any] = {}
        mask = offered if scope == "attribute" else None
        if use.as_number:
            statistics = [
                _range(column, weight) for column, weight in _by_alternative(values.numbers[name], weights, mask)
            ]
            found = zip(*statistics, strict=True) if scope == "attribute" else statistics[0]
            about |= dict(zip(("mean", "low", "high"), found, strict=True))
            about["binary"] = _is_binary(values.numbers[name])
        if use.as_labels:
            labels = values.labels[name]
            shares = [
                (np.bincount(codes, weight, len(labels.levels)) / weight.sum()).tolist()
                for codes, weight in _by_alternative(labels.codes, weights, mask)
            ]
            about |= {"levels": labels.levels, "shares": shares if scope == "attribute" else shares[0]}
        kind: Any = "category" if use.as_labels else "number"
        variables[name] = Variable(name=name, kind=kind, scope=scope, bare_category=use.bare_category, **about)
    return variables


def at_means(variables: Mapping[str, Variable], size: int) -> Values:
    def repeated(statistic: Any, scope: Scope) -> Floats:
        one = np.array([statistic] if scope == "case" else statistic, np.float64)
        return np.broadcast_to(one, (size, *one.shape))

    numbers = {name: repeated(about.mean, about.scope) for name, about in variables.items() if about.mean is not None}
    shares = {name: repeated(about.shares, about.scope) for name, about in variables.items() if about.levels}
    labels = {name: Labels(share.argmax(axis=-1), variables[name].levels or (), {}) for name, share in shares.items()}
    return Values(numbers, labels, shares)


def _by_alternative(array: Any, weights: Floats, offered: Flags | None) -> Iterable[tuple[Any, Floats]]:
    if offered is None:
        return [(array.reshape(-1), weights)]
    masks = (slice(None) if mask.all() else mask for mask in offered.T)
    return ((column[mask], weights[mask]) for column, mask in zip(array.T, masks, strict=True))


def _range(column: Floats, weights: Floats) -> tuple[float, float, float]:
    pieces = (slice(first, first + CHUNK) for first in range(0, len(column), CHUNK))
    mean = math.fsum(np.dot(column[piece].astype(np.float64), weights[piece]) for piece in pieces) / weights.sum()
    low, high = float(column.min()), float(column.max())
    return min(max(float(mean), low), high), low, high


def _is_binary(array: Floats) -> bool:
    return all(((part == 0) | (part == 1)).all() for part in (array[:100], array))


def _used_levels(labels: Labels) -> Labels:
    used = np.zeros(len(labels.levels) + 1, bool)
    used[labels.codes] = True  # `ABSENT` marks the spare last entry
    if used[:-1].all():
        return labels
    levels = tuple(level for level, is_used in zip(labels.levels, used, strict=False) if is_used)
    return Labels(renumber(labels.codes, np.cumsum(used[:-1]) - 1), levels, labels.aliases)


def _level(variable: Variable, label: object) -> int:
    position = find_label(label, variable.levels or ())
    if position is None:
        message = f"'{variable.name}' has no level '{label}'. {nearest(str(label), variable.levels or ())}"
        raise SegaError("unknown_level", message, "at")
    return position


def _finite_numbers(name: str, given: Any) -> Floats:
    try:
        numbers = np.asarray(given, np.float64)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if not np.isfinite(numbers).all():
        raise SegaError("not_a_number", f"'{name}' takes finite numbers, not {given!r:.40}. Give a number.", "at")
    return numbers
