"""The arithmetic inside I() and functions. It is parsed to a tree, held to an allow-list, and never run as code."""

import ast
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any, NamedTuple, NoReturn, Protocol

import numpy as np

from sega.core.arrays import Flags, Floats
from sega.core.errors import SegaError

FUNCTIONS: dict[str, Any] = {
    "I": np.positive, "log": np.log, "log1p": np.log1p, "log2": np.log2, "log10": np.log10, "exp": np.exp,
    "sqrt": np.sqrt, "abs": np.abs, "asinh": np.arcsinh, "sin": np.sin, "cos": np.cos, "floor": np.floor,
    "min": np.minimum, "max": np.maximum,
}  # fmt: skip
OPERATORS: dict[type, Any] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.power,
    ast.USub: np.negative, ast.UAdd: np.positive, ast.Eq: np.equal, ast.NotEq: np.not_equal, ast.Lt: np.less,
    ast.LtE: np.less_equal, ast.Gt: np.greater, ast.GtE: np.greater_equal,
}  # fmt: skip
PYTHON_SIGNS = {"^": "**", "&": "and", "|": "or"}
TRANSLATIONS = {
    ".": "'.' does not stand for the other columns. List them, joined by +.",
    "%in%": "Write b %in% a as a:b, and a test of membership as I(x == 1 | x == 2).",
    "ifelse": "Write ifelse(x > 0, a, b) as I((x > 0) * a + (x <= 0) * b).",
    "pmin": "Write min(a, b), which works row by row.",
    "pmax": "Write max(a, b), which works row by row.",
    "mean": "Write group_mean(x) for its mean in each group, or scale(x) to centre and standardise it.",
    "offset": "It must be a whole term of the formula, as in y ~ x + offset(log(exposure)).",
    "ln": "Write log(x) for the natural logarithm.",
    "as.numeric": "Write I(x) to use a column's codes as numbers.",
    "relevel": "Write C(column, base='label') to choose the level left out.",
    "interaction": "Write C(a):C(b) for every pair of levels.",
    "cut": "Write one term for each band but the first, as in I(age > 30 & age <= 40).",
    **dict.fromkeys(("bs", "ns", "s"), "For a curve, write poly(x, 3), or a linear spline such as x + max(x - 40, 0)."),
    **dict.fromkeys(("lag", "lead", "diff"), "Compute lags, leads and differences as columns beforehand."),
    **dict.fromkeys(
        ("poly", "scale"), "It must be a whole term on the right side, as in poly(log(x), 2) or scale(x):z."
    ),
}
GROUP_MEAN = "group_mean"
DEEPEST = 60
NAME = r"[^\W\d][\w.]*"
TOKEN = re.compile(
    rf"""\s*(?:(?P<quoted>`(?:[^`]|``)+`)|(?P<name>{NAME})|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"""
    r"""|(?P<text>"[^"]*"|'[^']*')|(?P<sign>\*\*|\#\#|[<>=!]=|[-+*/^:~|&#(),<>=])|(?P<other>%in%|\S))"""
)


class Token(NamedTuple):
    kind: str
    text: str


class Source(Protocol):
    def number(self, name: str) -> Floats: ...

    def matches(self, name: str, label: str) -> Floats | Flags: ...

    def group_mean(self, text: str) -> Floats: ...

    def holding(self, text: str, compute: Callable[[], Floats]) -> Floats:
        """The value of a step: what `compute` gives, wherever it is not held at another."""


def quote(name: str) -> str:
    """A column's name as a formula must spell it."""
    return name if re.fullmatch(NAME, name) else "`" + name.replace("`", "``") + "`"


def tokenise(text: str, key: str) -> list[Token]:
    tokens = []
    for match in TOKEN.finditer(unicodedata.normalize("NFC", text).rstrip()):
        kind = str(match.lastgroup)
        if kind == "other":
            refuse(f"the sign {match[kind]!r}", key, match[kind])
        tokens.append(Token(kind, match[kind][1:-1].replace("``", "`") if kind == "quoted" else match[kind]))
    return tokens


def refuse(what: str, key: str, word: str = "") -> NoReturn:
    if word in TRANSLATIONS:
        raise SegaError("formula_not_allowed", f"A formula cannot hold {what}. {TRANSLATIONS[word]}", key)
    message = (
        f"A formula cannot hold {what:.120}: it never runs code. Use column names (in back-quotes if they hold spaces "
        f"or signs), + - : *, C(column), and arithmetic inside {', '.join(FUNCTIONS)}."
    )
    raise SegaError("formula_not_allowed", message, key)


@dataclass(frozen=True)
class Expression:
    """Equal when they read the same."""

    text: str
    tree: ast.expr = field(compare=False)
    numbers: tuple[str, ...] = field(compare=False)  # columns used as numbers
    labels: tuple[str, ...] = field(compare=False)  # columns compared with a label

    @classmethod
    def of_column(cls, name: str) -> "Expression":
        return cls(name, ast.Name(name), (name,), ())

    @classmethod
    def parse(cls, tokens: Sequence[Token], key: str) -> "Expression":
        expression = cls.of_tree(_syntax_tree(tokens, key), key)
        if not expression.columns:
            raise SegaError("bad_formula", f"'{expression.text}' uses no column. Remove it.", key)
        return expression

    @classmethod
    def of_tree(cls, tree: ast.expr, key: str = "formula") -> "Expression":
        used = list(_check(tree, key, 0))
        numbers = tuple(dict.fromkeys(name for name, as_label in used if not as_label))
        labels = tuple(dict.fromkeys(name for name, as_label in used if as_label))
        return cls(_spell(tree), tree, numbers, labels)

    @property
    def column(self) -> str | None:
        """The column, if the expression is nothing more."""
        return self.tree.id if isinstance(self.tree, ast.Name) else None

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.numbers, *self.labels)

    @property
    def is_flag(self) -> bool:
        return _is_flag(self.tree)

    @cached_property
    def still(self) -> dict[ast.AST, str]:
        """The nodes that a small change in a column does not move, with their text."""
        return {node: _spell(node) for node in ast.walk(self.tree) if _is_flag(node) or _function(node) is np.floor}

    @cached_property
    def group_means(self) -> dict[ast.AST, "Expression"]:
        """What each group_mean() averages."""
        return {node: Expression.of_tree(inner) for node in ast.walk(self.tree) if (inner := _averaged(node))}

    def evaluate(self, source: Source) -> Floats:
        """A bare column keeps its type; anything computed is float64."""
        if self.column is not None:
            return source.number(self.column)
        with np.errstate(all="ignore"):
            return self.value_of(self.tree, source)

    def value_of(self, node: ast.AST, source: Source) -> Floats:
        if node in self.group_means:
            return source.group_mean(self.group_means[node].text)
        if node in self.still:
            return source.holding(self.still[node], lambda: self._compute(node, source))
        return self._compute(node, source)

    def _compute(self, node: ast.AST, source: Source) -> Floats:
        if isinstance(node, ast.Name | ast.Constant):
            return np.asarray(source.number(node.id) if isinstance(node, ast.Name) else node.value, np.float64)
        if isinstance(node, ast.Compare) and (compared := _comparison_with_label(node)):
            equal = np.asarray(source.matches(*compared), np.float64)
            return equal if isinstance(node.ops[0], ast.Eq) else 1 - equal
        operation = operation_of(node)
        assert operation is not None
        return np.asarray(operation[0](*(self.value_of(argument, source) for argument in operation[1])), np.float64)


def _syntax_tree(tokens: Sequence[Token], key: str) -> ast.expr:
    """Python sees only placeholders and signs, so names such as `class` or `log.income` are plain columns."""
    source = " ".join(
        f"_{at}" if token.kind != "sign" else PYTHON_SIGNS.get(token.text, token.text)
        for at, token in enumerate(tokens)
    )

    class Restore(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.expr:
            kind, text = tokens[int(node.id[1:])]
            if kind == "number":
                return ast.Constant(int(text) if text.isdigit() and len(text) < 16 else float(text))
            return ast.Constant(text[1:-1]) if kind == "text" else ast.Name(text)

        def visit_BoolOp(self, node: ast.BoolOp) -> ast.expr:
            sides: list[ast.expr] = [self.visit(side) for side in node.values]
            if not all(map(_is_flag, sides)):
                raise SegaError("bad_formula", "& and | join comparisons, as in I(age > 30 & kids == 0).", key)
            if isinstance(node.op, ast.And):
                return reduce(lambda left, right: ast.BinOp(left, ast.Mult(), right), sides)
            return reduce(lambda left, right: ast.Call(ast.Name("max"), [left, right], []), sides)

    try:
        tree: ast.expr = Restore().visit(ast.parse(source, mode="eval").body)
    except SyntaxError:
        written = " ".join(token.text for token in tokens)
        raise SegaError("bad_formula", f"Cannot read '{written:.120}'. Check its signs and brackets.", key) from None
    except (RecursionError, MemoryError):
        refuse("arithmetic nested this deeply", key)
    return tree


def _comparison_with_label(node: ast.AST) -> tuple[str, str] | None:
    match node:
        case ast.Compare(ast.Name(name), [ast.Eq() | ast.NotEq()], [ast.Constant(str(label))]):
            return name, label
    return None


def _averaged(node: ast.AST) -> ast.expr | None:
    match node:
        case ast.Call(ast.Name(name), [argument], []) if name == GROUP_MEAN:
            return argument
    return None


def operation_of(node: ast.AST) -> tuple[Callable[..., Any], list[ast.expr]] | None:
    """The allow-list: a node's NumPy function and its arguments."""
    match node:
        case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]) if type(sign) in OPERATORS:
            return OPERATORS[type(sign)], [left, right]
        case ast.UnaryOp(sign, operand) if type(sign) in OPERATORS:
            return OPERATORS[type(sign)], [operand]
        case ast.Call(ast.Name(name), arguments, []):
            function = FUNCTIONS.get(name.removeprefix("np."))
            return (function, arguments) if function and function.nin == len(arguments) else None
    return None


def _check(node: ast.AST, key: str, depth: int) -> Iterator[tuple[str, bool]]:
    """Yields each column used, and whether it is used as labels."""
    if depth > DEEPEST:
        refuse("arithmetic nested this deeply", key)
    if isinstance(node, ast.Name):
        yield node.id, False
    elif compared := _comparison_with_label(node):
        yield compared[0], True
    elif inner := _averaged(node):
        used = list(_check(inner, key, depth + 1))
        if not used or any(map(_averaged, ast.walk(inner))):
            raise SegaError(
                "bad_formula", "group_mean() takes a column or a function of columns, and no other mean.", key
            )
        yield from used
    elif operation := operation_of(node):
        for argument in operation[1]:
            yield from _check(argument, key, depth + 1)
    elif isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
        refuse(f"this call of '{node.func.id}'", key, node.func.id)
    elif not isinstance(node, ast.Constant) or isinstance(node.value, str):
        refuse("text outside a comparison" if isinstance(node, ast.Constant) else "this kind of expression", key)


def _function(node: ast.AST) -> Any:
    return (operation_of(node) or [None])[0]


def _is_flag(node: ast.AST) -> bool:
    """A comparison, or comparisons joined by "and" or "or"."""
    function, sides = operation_of(node) or (None, [])
    return isinstance(node, ast.Compare) or (
        function in (np.multiply, np.minimum, np.maximum) and all(map(_is_flag, sides))
    )


def _spell(tree: ast.AST) -> str:
    names = [(node, node.id) for node in ast.walk(tree) if isinstance(node, ast.Name)]
    for node, name in names:
        node.id = quote(name)
    text = ast.unparse(tree)
    for node, name in names:
        node.id = name
    return text
