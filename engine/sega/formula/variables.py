"""The raw columns behind a formula: what a result remembers of each, and their values for some units."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict

from sega.core.across import anywhere
from sega.core.arrays import Flags, Floats, Integers
from sega.core.errors import SegaError
from sega.core.wording import Units, nearest, quoted
from sega.files.labels import ABSENT, UNKNOWN, Labels, renumber, require_label
from sega.formula.expressions import Expression
from sega.formula.factors import Factor, Recurrence, as_computed
from sega.formula.slopes import Direction
from sega.formula.steps import Hold, Step, dissect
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
    usual: tuple[tuple[float, float], ...] = ()  # its 1st and 99th percentiles: for an attribute, by alternative
    levels: tuple[str, ...] | None = None
    shares: tuple[float, ...] | tuple[tuple[float, ...], ...] | None = None
    moves: bool = True  # enters a term outside every group mean, so that it has an effect
    smooth: bool = True  # outside every step too, so that it has a derivative
    cornered: bool = False  # through abs, min or max
    steps: tuple[Step, ...] = ()
    polynomials: dict[str, Recurrence] = {}  # of each poly() or scale() in which it is the first column
    group_means: dict[str, float] = {}  # likewise: the mean of each term that group_mean() averages


@dataclass(frozen=True)
class Use:
    """How a formula uses a raw column."""

    key: str
    as_number: bool
    as_labels: bool
    bare_category: bool
    levels: tuple[str, ...] = ()  # once a fit has settled them
    moves: bool = True
    smooth: bool = True
    cornered: bool = False
    steps: Mapping[Expression, bool] = field(default_factory=dict)  # is it inner?
    factors: tuple[Factor, ...] = ()  # those in which it is the first column


def find_uses(parts: Sequence[Part], is_category: Callable[[str, str], bool]) -> dict[str, Use]:
    uses: dict[str, Use] = {}
    for part in parts:
        for factor in part.factors:
            expression = factor.expression
            bare = expression.column is not None and not factor.categorical and is_category(expression.text, part.key)
            categories = expression.numbers if bare or factor.categorical else ()
            for name in expression.columns:
                use = uses.get(name, Use(part.key, False, False, False))
                as_number = use.as_number or (name in expression.numbers and not categories)
                as_labels = use.as_labels or name in (*categories, *expression.labels)
                uses[name] = Use(use.key, as_number, as_labels, use.bare_category or bare)
    factors = list(dict.fromkeys(factor for part in parts for factor in part.factors))
    anatomy = dissect([as_computed(factor)[0] for factor in factors])
    return {
        name: replace(
            use,
            moves=name in anatomy.moving,
            smooth=name in anatomy.smooth,
            cornered=name in anatomy.cornered,
            steps={step: inner for step, inner in anatomy.steps.items() if name in step.columns},
            factors=tuple(factor for factor in factors if factor.expression.columns[0] == name),
        )
        for name, use in uses.items()
    }


@dataclass(frozen=True)
class Values:
    """Arrays whose first axis is the unit. For the probit the second is the alternative, or has length one."""

    numbers: Mapping[str, Floats]
    labels: Mapping[str, Labels]
    shares: Mapping[str, Floats] = field(default_factory=dict)  # of a profile, by level; they override `labels`
    steps: Mapping[str, Floats] = field(default_factory=dict)  # where each is held; NaN where it follows its columns
    group_means: Mapping[str, Floats] = field(default_factory=dict)  # by the term averaged; no change moves them
    direction: Direction | None = None  # with one, terms give their slopes in place of their values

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

    def group_mean(self, text: str) -> Floats:
        return self.group_means[text]

    def holding(self, text: str, compute: Callable[[], Floats]) -> Floats:
        if text not in self.steps:
            return compute()
        if np.isinf(self.steps[text]).any():
            message = (
                f"This result is from release 0.1.0, which did not store the mean of '{text}'. Fit the model again, "
                "average over the data, or set that column in 'at'."
            )
            raise SegaError("refit_needed", message, "at")
        return np.where(np.isnan(self.steps[text]), compute(), self.steps[text])

    def differentiated(self, name: str, proportional: bool = False) -> "Values":
        return replace(self, direction=Direction(name, proportional))

    def map(self, change: Callable[[Any], Any]) -> "Values":
        return Values(
            {name: change(array) for name, array in self.numbers.items()},
            {name: replace(labels, codes=change(labels.codes)) for name, labels in self.labels.items()},
            {name: change(array) for name, array in self.shares.items()},
            {text: change(array) for text, array in self.steps.items()},
            {text: change(array) for text, array in self.group_means.items()},
            self.direction,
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
        """A copy with one column set to `given`, for the alternative at `where` or for all. Its steps follow."""
        name, place = variable.name, (slice(None),) if where is None else (slice(None), slice(where, where + 1))
        numbers, labels, shares = dict(self.numbers), dict(self.labels), dict(self.shares)

        def assigned(array: Any, new: Any, kind: Any) -> Any:
            copy = np.array(array, kind)
            copy[place] = new[:, None] if np.ndim(new) and copy.ndim > np.ndim(new) else new
            return copy

        def held(text: str, value: float) -> dict[str, Floats]:
            blank = np.zeros((numbers[name] if name in numbers else labels[name].codes).shape)
            return {text: assigned(blank + steps.get(text, np.nan), value, np.float64)}

        steps = dict(self.steps)
        if isinstance(given, Hold):
            return replace(self, steps=steps | held(*given))
        for step in variable.steps:
            steps |= held(step.text, np.nan) if step.text in steps else {}
        if name in numbers:
            numbers[name] = assigned(numbers[name], finite_numbers(name, given, "at"), np.float64)
        if name in labels:
            distinct, inverse = np.unique(np.atleast_1d(given), return_inverse=True)
            levels, lacking = variable.levels or (), f"'{name}' has no level"
            places = [require_label(label, levels, "unknown_level", lacking, "at") for label in distinct.tolist()]
            codes = np.array(places)[inverse]
            labels[name] = replace(labels[name], codes=assigned(labels[name].codes, codes, np.int32))
            if name in shares:
                shares[name] = assigned(shares[name], np.eye(len(labels[name].levels))[codes], np.float64)
        return replace(self, numbers=numbers, labels=labels, shares=shares, steps=steps)


def per_unit(marked: Flags) -> Flags:
    return marked if marked.ndim == 1 else np.asarray(marked.any(axis=1))


def look_up(variables: Mapping[str, Variable], name: str, key: str) -> Variable:
    if name not in variables:
        message = f"The model does not use a column '{name}'. {nearest(name, list(variables))}"
        raise SegaError("unknown_variable", message, key)
    return variables[name]


def at_means(variables: Mapping[str, Variable], size: int) -> Values:
    def repeated(statistic: Any, scope: Scope) -> Floats:
        one = np.array([statistic] if scope == "case" else statistic, np.float64)
        return np.broadcast_to(one, (size, *one.shape))

    numbers = {name: repeated(about.mean, about.scope) for name, about in variables.items() if about.mean is not None}
    shares = {name: repeated(about.shares, about.scope) for name, about in variables.items() if about.levels}
    labels = {name: Labels(share.argmax(axis=-1), variables[name].levels or (), {}) for name, share in shares.items()}
    steps = {
        step.text: repeated(
            np.inf if step.mean is None else step.mean,
            "attribute" if isinstance(step.mean, tuple) else "row" if about.scope == "row" else "case",
        )
        for about in variables.values()
        for step in about.steps
    }
    means = {text: repeated(mean, "row") for about in variables.values() for text, mean in about.group_means.items()}
    return Values(numbers, labels, shares, steps, means)


def _used_levels(labels: Labels) -> Labels:
    used = np.zeros(len(labels.levels) + 1, bool)
    used[labels.codes] = True  # `ABSENT` marks the spare last entry
    if (used := anywhere(used))[:-1].all():
        return labels
    levels = tuple(level for level, is_used in zip(labels.levels, used, strict=False) if is_used)
    return Labels(renumber(labels.codes, np.cumsum(used[:-1]) - 1), levels, labels.aliases)


def finite_numbers(name: str, given: Any, field: str) -> Floats:
    try:
        numbers = np.asarray(given, np.float64)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if not np.isfinite(numbers).all():
        raise SegaError("not_a_number", f"'{name}' takes finite numbers, not {given!r:.40}. Give a number.", field)
    return numbers


def averaged_terms(factors: Sequence[Factor], uses: Mapping[str, Use], values: Values) -> list[Expression]:
    """What group_mean() averages in `factors`."""
    found: list[Expression] = []
    for factor in factors:
        name = factor.expression.column
        is_category = name is not None and (factor.categorical or uses[name].bare_category)
        for expression in as_computed(factor, values.labels[str(name)].levels if is_category else None):
            found += expression.group_means.values()
    return list(dict.fromkeys(found))
