"""The arithmetic inside I() and functions. It is parsed to a tree, held to an allow-list, and never run as code."""

import ast
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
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
DEEPEST = 60
NAME = r"[^\W\d][\w.]*"
TOKEN = re.compile(
    rf"""\s*(?:(?P<quoted>`(?:[^`]|``)+`)|(?P<name>{NAME})|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"""
    r"""|(?P<text>"[^"]*"|'[^']*')|(?P<sign>\*\*|[<>=!]=|[-+*/^:~|(),<>=])|(?P<other>\S))"""
)


class Token(NamedTuple):
    kind: str
    text: str


class Source(Protocol):
    def number(self, name: str) -> Floats: ...

    def matches(self, name: str, label: str) -> Floats | Flags: ...


def quote(name: str) -> str:
    """A column's name as a formula must spell it."""
    return name if re.fullmatch(NAME, name) else "`" + name.replace("`", "``") + "`"


def tokenise(text: str, key: str) -> list[Token]:
    tokens = []
    for match in TOKEN.finditer(unicodedata.normalize("NFC", text).rstrip()):
        kind = str(match.lastgroup)
        if kind == "other":
            refuse(f"the character {match[kind]!r}", key)
        tokens.append(Token(kind, match[kind][1:-1].replace("``", "`") if kind == "quoted" else match[kind]))
    return tokens


def refuse(what: str, key: str) -> NoReturn:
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
        tree = _syntax_tree(tokens, key)
        used = list(_check(tree, key, 0))
        numbers = tuple(dict.fromkeys(name for name, as_label in used if not as_label))
        labels = tuple(dict.fromkeys(name for name, as_label in used if as_label))
        if not used:
            raise SegaError("bad_formula", f"'{_spell(tree)}' uses no column. Remove it.", key)
        return cls(_spell(tree), tree, numbers, labels)

    @property
    def column(self) -> str | None:
        """The column, if the expression is nothing more."""
        return self.tree.id if isinstance(self.tree, ast.Name) else None

    def evaluate(self, source: Source) -> Floats:
        """A bare column keeps its type; anything computed is float64."""
        if self.column is not None:
            return source.number(self.column)
        with np.errstate(all="ignore"):
            return _evaluate(self.tree, source)


def _syntax_tree(tokens: Sequence[Token], key: str) -> ast.expr:
    """Python sees only placeholders and signs, so names such as `class` or `log.income` are plain columns."""
    source = " ".join(
        f"_{at}" if token.kind != "sign" else token.text.replace("^", "**") for at, token in enumerate(tokens)
    )

    class Restore(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.expr:
            kind, text = tokens[int(node.id[1:])]
            if kind == "number":
                return ast.Constant(int(text) if text.isdigit() and len(text) < 16 else float(text))
            return ast.Constant(text[1:-1]) if kind == "text" else ast.Name(text)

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


def _operation(node: ast.AST) -> tuple[Callable[..., Any], list[ast.expr]] | None:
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
    elif operation := _operation(node):
        for argument in operation[1]:
            yield from _check(argument, key, depth + 1)
    elif isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
        refuse(f"this call of '{node.func.id}'", key)
    elif not isinstance(node, ast.Constant) or isinstance(node.value, str):
        refuse("text outside a comparison" if isinstance(node, ast.Constant) else "this kind of expression", key)


def _evaluate(node: ast.AST, source: Source) -> Any:
    if isinstance(node, ast.Name | ast.Constant):
        return np.asarray(source.number(node.id) if isinstance(node, ast.Name) else node.value, np.float64)
    if isinstance(node, ast.Compare) and (compared := _comparison_with_label(node)):
        equal = np.asarray(source.matches(*compared), np.float64)
        return equal if isinstance(node.ops[0], ast.Eq) else 1 - equal
    operation = _operation(node)
    assert operation is not None
    return np.asarray(operation[0](*(_evaluate(argument, source) for argument in operation[1])), np.float64)


def _spell(tree: ast.expr) -> str:
    names = [(node, node.id) for node in ast.walk(tree) if isinstance(node, ast.Name)]
    for node, name in names:
        node.id = quote(name)
    text = ast.unparse(tree)
    for node, name in names:
        node.id = name
    return text
