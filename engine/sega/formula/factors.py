"""The factors that a formula multiplies into terms: a column, arithmetic, or a call such as C() or poly()."""

import ast
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Literal, NoReturn

from sega.formula.expressions import GROUP_MEAN, Expression, Token, quote

HIGHEST_DEGREE = 12
CATEGORY_FUNCTIONS = ("C", "factor", "as.factor")

# For each degree (centre, back, norm): the next polynomial is ((x − centre) · this − back · the one before) / norm.
Recurrence = tuple[tuple[float, float, float], ...]
Fail = Callable[[str], NoReturn]  # refuses the formula, with a remedy


@dataclass(frozen=True)
class Factor:
    name: str
    expression: Expression
    categorical: bool = False  # written as C(column)
    base: str | None = None  # the level left out, when not the first
    basis: Literal["orthogonal", "raw", "scale"] | None = None  # of poly() or scale(), whose argument is `expression`
    degree: int = 1
    recurrence: Recurrence = ()  # of one of their columns, once a fit has settled it
    averaged: bool = False  # written as group_mean(column) or group_mean(C(column))
    is_offset: bool = False

    @property
    def written(self) -> str:
        """As a formula must spell it."""
        if self.base is not None:
            mark = '"' if "'" in self.base else "'"
            return f"{self.name[:-1]}, base={mark}{self.base}{mark})"
        return quote(self.name) if self.name == self.expression.column else self.name


def read_call(name: str, arguments: list[Token], key: str, fail: Fail) -> Factor:
    """`arguments` includes the brackets."""
    if name in CATEGORY_FUNCTIONS:
        return _category(arguments[1:-1], fail)
    if name in ("poly", "scale"):
        return _polynomial(name, arguments[1:-1], key, fail)
    if name == "offset":
        inner = Expression.parse([Token("name", "I"), *arguments], key)
        return Factor(f"offset{inner.text[1:]}", inner, is_offset=True)
    if name == GROUP_MEAN and (column := _column_or_category(arguments[1:-1], fail)):
        return replace(column, name=f"{name}({column.written})", averaged=True)
    expression = Expression.parse([Token("name", name), *arguments], key)
    return Factor(expression.text, expression)


def _category(arguments: list[Token], fail: Fail) -> Factor:
    match arguments:
        case [("name" | "quoted", name)]:
            base = None
        case [("name" | "quoted", name), (_, ","), ("name", "base"), (_, "="), (kind, level)] if kind != "sign":
            base = level[1:-1] if kind == "text" else level
        case _:
            fail(
                "Write C(column), or C(column, base='label') to choose the level left out. For a comparison write "
                "I(kids > 0), and compute other categories as a column beforehand."
            )
    return Factor(f"C({quote(name)})", Expression.of_column(name), True, base)


def _column_or_category(arguments: list[Token], fail: Fail) -> Factor | None:
    match arguments:
        case [("name" | "quoted", name)]:
            return Factor(name, Expression.of_column(name))
        case [("name", function), ("sign", "("), column, ("sign", ")")] if function in CATEGORY_FUNCTIONS:
            return _category([column], fail)
    return None


def _polynomial(name: str, arguments: list[Token], key: str, fail: Fail) -> Factor:
    raw, degree = False, 1
    if name == "poly":
        match arguments[-4:]:
            case [(_, ","), (_, "raw"), (_, "="), (_, "TRUE" | "True" | "T" | "FALSE" | "False" | "F" as flag)]:
                raw, arguments = flag.startswith("T"), arguments[:-4]
        match arguments:
            case [*arguments, (_, ","), last] | [*arguments, (_, ","), (_, "degree"), (_, "="), last]:
                degree = whole_number(last, "the degree", HIGHEST_DEGREE, fail)
    depths = accumulate((token == ("sign", "(")) - (token == ("sign", ")")) for token in arguments)
    if not arguments or (Token("sign", ","), 0) in zip(arguments, depths, strict=True):
        fail("Write scale(x), poly(x, 2) or poly(x, 2, raw=TRUE), each of one column or function.")
    inner = Expression.parse([Token("name", "I"), Token("sign", "("), *arguments, Token("sign", ")")], key)
    if name == "scale":
        return Factor(f"scale{inner.text[1:]}", inner, basis="scale")
    written = f"poly{inner.text[1:-1]}, {degree}{', raw=TRUE' * raw})"
    return Factor(written, inner, basis="raw" if raw else "orthogonal", degree=degree)


def whole_number(token: Token, meaning: str, most: int, fail: Fail) -> int:
    if token.text not in map(str, range(1, most + 1)):
        fail(f"Give {meaning} as a whole number from 1 to {most}.")
    return int(token.text)


def averaged(factor: Factor, levels: Sequence[str] | None) -> list[Factor]:
    """The columns of Mundlak's group_mean(column): one for a number, and a share for each of a category's `levels`."""

    def mean_of(tree: ast.expr, suffix: str = "") -> Factor:
        return Factor(factor.name + suffix, Expression.of_tree(ast.Call(ast.Name(GROUP_MEAN), [tree], [])))

    column = factor.expression.tree
    if levels is None:
        return [mean_of(column)]
    return [mean_of(ast.Compare(column, [ast.Eq()], [ast.Constant(level)]), f"[T.{level}]") for level in levels]


def as_computed(factor: Factor, levels: Sequence[str] | None = None) -> list[Expression]:
    """`levels` are those of a column that the factor uses as categories."""
    return [column.expression for column in averaged(factor, levels)] if factor.averaged else [factor.expression]
