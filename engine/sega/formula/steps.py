"""Steps: the comparisons and floors in a formula. Each acts as a ready-made column of its values would."""

import ast
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict

from sega.formula.expressions import Expression, operation_of

CORNERED = ("abs", "min", "max")


class Step(BaseModel):
    model_config = ConfigDict(frozen=True)

    text: str
    mean: float | tuple[float, ...] | None = None  # by alternative for an attribute; release 0.1.0 stored none
    inner: bool = False  # only part of a larger step: it has a mean, but no discrete change

    @property
    def start(self) -> int:
        """Its discrete change is from here to one more."""
        return int(np.floor(np.mean(self.mean))) if self.mean else 0


class Hold(NamedTuple):
    """Given in place of a column's value, it sets one of the column's steps and leaves the column as it is."""

    step: str
    value: int


class Anatomy(NamedTuple):
    steps: dict[Expression, bool]  # is it inner?
    moving: set[str]  # the columns that enter outside every group mean
    smooth: set[str]  # those that enter outside every step too
    cornered: set[str]  # those that do so through abs, min or max


def dissect(expressions: Sequence[Expression]) -> Anatomy:
    """A product such as (age > 30) * (age <= 40) is one step, unless one of its sides is also a step elsewhere."""

    def find(elsewhere: set[str]) -> list[tuple[Expression, bool]]:
        return [found for expression in expressions for found in _steps(expression, expression.tree, elsewhere, False)]

    steps: dict[Expression, bool] = {}
    for step, inner in find({step.text for step, inner in find(set()) if not inner}):
        steps[step] = inner and steps.get(step, True)
    columns = [found for expression in expressions for found in _smooth_columns(expression, expression.tree, False)]
    moving = {name for expression in expressions for name in _columns(expression.tree)}
    return Anatomy(steps, moving, {name for name, _ in columns}, {name for name, cornered in columns if cornered})


def _arguments(node: ast.AST) -> list[ast.expr]:
    operation = operation_of(node)
    return operation[1] if operation else []


def _steps(
    expression: Expression, node: ast.expr, elsewhere: set[str], inner: bool
) -> Iterator[tuple[Expression, bool]]:
    if node in expression.still:
        step, sides = Expression.of_tree(node), map(expression.still.get, list(ast.walk(node))[1:])
        if isinstance(node, ast.Compare) and not step.numbers:
            return  # a comparison with a label stands at the label's share
        if not (isinstance(node, ast.BinOp) and elsewhere.intersection(sides)):
            yield step, inner
            inner = True
    for argument in _arguments(node):
        yield from _steps(expression, argument, elsewhere, inner)


def _columns(node: ast.expr) -> list[str]:
    return [node.id] if isinstance(node, ast.Name) else [name for part in _arguments(node) for name in _columns(part)]


def _smooth_columns(expression: Expression, node: ast.expr, cornered: bool) -> Iterator[tuple[str, bool]]:
    if isinstance(node, ast.Name):
        yield node.id, cornered
    elif node not in expression.still:
        cornered |= isinstance(node, ast.Call) and ast.unparse(node.func).removeprefix("np.") in CORNERED
        for argument in _arguments(node):
            yield from _smooth_columns(expression, argument, cornered)
