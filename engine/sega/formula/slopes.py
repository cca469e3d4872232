"""Exact derivatives of a formula's arithmetic, carried up its syntax tree beside the values.

A slope is the one for a rise in the column, which also exists at the corners of abs, min and max. It is NaN where it is
infinite, as for sqrt at zero. Steps stand still.
"""

import ast
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sega.core.arrays import Floats
from sega.formula.expressions import Expression, Source, operation_of


class Direction(NamedTuple):
    column: str
    proportional: bool  # per unit of the column's logarithm


class Sloped(NamedTuple):
    value: Any
    slope: Any = 0.0
    flat: Any = np.True_  # constant nearby, so that even an infinitely steep function of it has no slope

    def through(self, value: Any, derivative: Any) -> "Sloped":
        """The chain rule."""
        return Sloped(value, np.where(self.flat, 0, derivative * self.slope), self.flat)

    def times(self, other: "Sloped") -> "Sloped":
        def part(moving: Sloped, still: Sloped) -> Floats:
            vanishes = (still.value == 0) & np.isfinite(still.slope)
            return np.where(moving.flat | vanishes, 0, moving.slope * still.value)

        flat = self.flat & (other.flat | (self.value == 0)) | other.flat & (other.value == 0)
        return Sloped(self.value * other.value, part(self, other) + part(other, self), flat)

    def negated(self) -> "Sloped":
        return Sloped(-self.value, -self.slope, self.flat)


def _sum(first: Sloped, second: Sloped) -> Sloped:
    return Sloped(first.value + second.value, first.slope + second.slope, first.flat & second.flat)


def _power(base: Sloped, exponent: Sloped) -> Sloped:
    value = base.value**exponent.value
    in_base = np.where(exponent.value == 0, 0, exponent.value * base.value ** (exponent.value - 1))
    in_exponent = np.where(value == 0, 0, value * np.log(base.value))
    slope = base.through(value, in_base).slope + exponent.through(value, in_exponent).slope
    return Sloped(value, slope, base.flat & (exponent.flat | (value == 0)))


def _larger(first: Sloped, second: Sloped) -> Sloped:
    tied = first.value == second.value
    leads = (first.value > second.value) | tied & ((first.slope > second.slope) | np.isnan(first.slope))
    value, slope, flat = (np.where(leads, *pair) for pair in zip(first, second, strict=True))
    return Sloped(value, slope, np.where(tied & (first.slope == second.slope), first.flat & second.flat, flat))


def _smooth(function: Any, derivative: Callable[[Floats], Any]) -> tuple[Any, Callable[..., Sloped]]:
    return function, lambda inner: inner.through(function(inner.value), derivative(inner.value))


RULES: dict[Any, Callable[..., Sloped]] = dict(
    [
        (np.positive, lambda inner: inner),
        (np.negative, Sloped.negated),
        (np.add, _sum),
        (np.subtract, lambda first, second: _sum(first, second.negated())),
        (np.multiply, Sloped.times),
        (np.divide, lambda above, below: above.times(below.through(1 / below.value, -1 / below.value**2))),
        (np.power, _power),
        (np.maximum, _larger),
        (np.minimum, lambda first, second: _larger(first.negated(), second.negated()).negated()),
        (np.abs, lambda inner: _larger(inner, inner.negated())),
        _smooth(np.log, lambda x: 1 / x),
        _smooth(np.log1p, lambda x: 1 / (1 + x)),
        _smooth(np.log2, lambda x: 1 / (x * np.log(2))),
        _smooth(np.log10, lambda x: 1 / (x * np.log(10))),
        _smooth(np.exp, np.exp),
        _smooth(np.sqrt, lambda x: 0.5 / np.sqrt(x)),
        _smooth(np.arcsinh, lambda x: 1 / np.hypot(1, x)),
        _smooth(np.sin, np.cos),
        _smooth(np.cos, lambda x: -np.sin(x)),
    ]
)


def differentiate(expression: Expression, source: Source, direction: Direction) -> Sloped:
    def visit(node: ast.AST) -> Sloped:
        if isinstance(node, ast.Name) and node.id == direction.column:
            value = expression.value_of(node, source)
            return Sloped(value, value, value == 0) if direction.proportional else Sloped(value, 1.0, np.False_)
        operation = None if node in expression.still else operation_of(node)
        if operation is None or operation[0] not in RULES:
            return Sloped(expression.value_of(node, source))
        return RULES[operation[0]](*map(visit, operation[1]))

    with np.errstate(all="ignore"):
        return visit(expression.tree)
