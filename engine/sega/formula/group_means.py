"""group_mean(): a term's mean over each group's rows, which lets a random intercept correlate with it (Mundlak)."""

import ast
from collections.abc import Sequence

from sega.formula.expressions import GROUP_MEAN, Expression
from sega.formula.factors import Factor


def averaged(factor: Factor, levels: Sequence[str] | None) -> list[Factor]:
    """The columns of group_mean(column): one for a number, and a share for each of a category's `levels`."""

    def mean_of(tree: ast.expr, suffix: str = "") -> Factor:
        return Factor(factor.name + suffix, Expression.of_tree(ast.Call(ast.Name(GROUP_MEAN), [tree], [])))

    column = factor.expression.tree
    if levels is None:
        return [mean_of(column)]
    return [mean_of(ast.Compare(column, [ast.Eq()], [ast.Constant(level)]), f"[T.{level}]") for level in levels]


def as_computed(factor: Factor, levels: Sequence[str] | None = None) -> list[Expression]:
    """`levels` are those of a column that the factor uses as categories."""
    return [column.expression for column in averaged(factor, levels)] if factor.averaged else [factor.expression]
