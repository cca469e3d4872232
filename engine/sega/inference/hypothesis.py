"""Typed restrictions. They are parsed here into arithmetic on parameters, and never reach Python's own parser."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, NoReturn

import numpy as np

from sega.core.arrays import Floats
from sega.core.errors import SegaError
from sega.core.parameters import ParameterLayout
from sega.core.wording import nearest

DEEPEST = 40
MOST_RESTRICTIONS = 1000
FUNCTIONS: dict[str, Callable[[float], tuple[float, float]]] = {  # each gives its value and its slope
    "log": lambda x: (math.log(x), 1 / x),
    "exp": lambda x: (math.exp(x), math.exp(x)),
    "sqrt": lambda x: (math.sqrt(x), 0.5 / math.sqrt(x)),
}
_NUMBER = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_SIGN = re.compile(r"\*\*|==|[-+*/^()=;\n]")
_FUNCTION = re.compile(rf"({'|'.join(FUNCTIONS)})(?=\s*\()")
_QUOTED = re.compile(r"`([^`]+)`|\"([^\"]+)\"")
_UNKNOWN = re.compile(r"[\w.:]+(\([^()]*\))?(\[[^\[\]]*\])?")
_SAME_SIGN = {"**": "^", "==": "=", "\n": ";"}
_LABEL = re.compile(r"([^\W\d][\w ]{0,79}?)\s*=(?!=)")


class _Purpose(NamedTuple):
    """For messages."""

    noun: str
    key: str
    items: str
    example: str

    def refuse(self, message: str) -> NoReturn:
        raise SegaError("bad_hypothesis", message, self.key)


_HYPOTHESIS = _Purpose("hypothesis", "hypothesis", "equations", "a = b; c / d = 2")
_EXPRESSIONS = _Purpose("expression", "expressions", "functions", "a / b; total = c + d")


class Dual(NamedTuple):
    value: float
    gradient: Floats


Function = Callable[[Floats], Dual]


@dataclass(frozen=True)
class Restriction:
    """Holds where `function`, its left side less its right, is zero."""

    text: str
    function: Function
    parameters: tuple[int, ...]  # those that it names

    def at(self, values: Floats) -> Dual | None:
        """None where it has no finite value or derivative."""
        try:
            with np.errstate(all="ignore"):
                found = self.function(values)
        except (ArithmeticError, ValueError):
            return None
        return found if math.isfinite(found.value) and np.isfinite(found.gradient).all() else None


class _Token(NamedTuple):
    kind: str  # a sign, or: parameter, number, function, label, end
    value: float | str
    start: int
    end: int


def parse_hypothesis(text: str, positions: Mapping[str, int], constants: Mapping[str, float]) -> list[Restriction]:
    """`positions` gives each name's place among the parameters, and `constants` the entries that the model fixes."""
    parser = _Parser(text, _tokens(text, positions, constants, _HYPOTHESIS), _HYPOTHESIS)
    return parser.statements(parser.equation)


def parse_functions(text: str, positions: Mapping[str, int], constants: Mapping[str, float]) -> list[Restriction]:
    """Each has its label as its `text`, where it was given one."""
    parser = _Parser(text, _tokens(text, positions, constants, _EXPRESSIONS), _EXPRESSIONS)
    return parser.statements(parser.labelled)


def spellings(layout: ParameterLayout) -> tuple[dict[str, int], dict[str, float]]:
    """A covariance entry may be named in either order, and one that the model fixes stands for its value."""
    positions, constants = {name: place for place, name in enumerate(layout.names)}, {}
    for block in layout.blocks:
        for (row, column), value in np.ndenumerate(block.unlisted()):
            spelling = f"{block.symbol}[{block.labels[row]},{block.labels[column]}]"
            if (name := block.entry_name(row, column)) in positions:
                positions.setdefault(spelling, positions[name])
            else:
                constants[spelling] = float(value)
    return positions, constants


def fixing(name: str, position: int, value: float) -> Restriction:
    return Restriction(f"{name} = {value:g}", _chain(_parameter(position), [("-", _constant(value))]), (position,))


def linear(restriction: Restriction, constant: float, slopes: Floats) -> Restriction:
    """`restriction`, put another way."""
    return replace(restriction, function=lambda values: Dual(float(constant + slopes @ values), slopes))


def _tokens(text: str, positions: Mapping[str, int], constants: Mapping[str, float], purpose: _Purpose) -> list[_Token]:
    """Names hold brackets, spaces and signs of their own, so the longest reading at each place wins."""
    names = sorted([*positions, *constants], key=len, reverse=True)
    exact, loose = (re.compile("|".join(_pattern(name, gap) for name in names)) for gap in (False, True))
    spelled = {_squeezed(name): name for name in names} | {name: name for name in names}

    def named(spelling: str, start: int, end: int) -> _Token:
        name = spelled.get(spelling) or spelled.get(_squeezed(spelling))
        if name is None:
            purpose.refuse(f"The fit has no parameter '{spelling:.80}'. {nearest(spelling, list(positions))}")
        return (
            _Token("parameter", positions[name], start, end)
            if name in positions
            else _Token("number", constants[name], start, end)
        )

    tokens: list[_Token] = []
    at = 0
    while at < len(text):
        if text[at].isspace() and text[at] != "\n":
            at += 1
            continue
        may_label = purpose is _EXPRESSIONS and (not tokens or tokens[-1].kind == ";")
        if may_label and (found := _LABEL.match(text, at)) and found[1] not in spelled:
            tokens.append(_Token("label", found[1], at, at := found.end()))
            continue
        readings = [_Token("number", float(found[0]), at, found.end())] if (found := _NUMBER.match(text, at)) else []
        readings += [_Token("function", found[0], at, found.end())] if (found := _FUNCTION.match(text, at)) else []
        readings += [named(found[0], at, found.end()) for form in (exact, loose) if (found := form.match(text, at))]
        if found := _SIGN.match(text, at):
            readings.append(_Token(_SAME_SIGN.get(found[0], found[0]), found[0], at, found.end()))
        if not readings and (found := _QUOTED.match(text, at) or _UNKNOWN.match(text, at)):
            readings.append(named(found[0][1:-1] if found.re is _QUOTED else found[0], at, found.end()))
        if not readings:
            advice = (
                "A Wald test takes equations only"
                if text[at] in "<>!" and purpose is _HYPOTHESIS
                else "Use + - * / ^, log, exp and sqrt"
            )
            purpose.refuse(f"The {purpose.noun} cannot hold {text[at]!r}. {advice}, as in {purpose.example}.")
        tokens.append(max(readings, key=lambda token: token.end))
        at = tokens[-1].end
    return [*tokens, _Token("end", "", at, at)]


def _pattern(name: str, with_gaps: bool) -> str:
    """With gaps, spaces may come and go between a name's words and signs."""
    pieces = re.findall(r"\w+|\S", name) if with_gaps else [name]
    ending = r"(?![\w.\[])" if re.match(r"\w", name[-1]) else r"(?!\[)"
    return r"[ \t]*".join(map(re.escape, pieces)) + ending


def _squeezed(name: str) -> str:
    return "".join(name.split())


class _Parser:
    def __init__(self, text: str, tokens: list[_Token], purpose: _Purpose) -> None:
        self._text, self._tokens, self._purpose, self._at, self._depth = text, tokens, purpose, 0, 0

    def statements(self, statement: Callable[[], list[Restriction]]) -> list[Restriction]:
        restrictions: list[Restriction] = []
        while not self._accept("end"):
            if not self._accept(";"):
                restrictions += statement()
        if not 0 < len(restrictions) <= MOST_RESTRICTIONS:
            _, _, items, example = self._purpose
            self._purpose.refuse(f"Give from 1 to {MOST_RESTRICTIONS:,} {items}, as in {example}.")
        return restrictions

    def labelled(self) -> list[Restriction]:
        label = self._accept("label")
        first, function = self._at, self._sum()
        found = self._since(first, function)
        if self._tokens[self._at].kind not in (";", "end"):
            self._expected("an operator or ';'")
        return [replace(found, text=str(label.value)) if label else found]

    def equation(self) -> list[Restriction]:
        """a = b = c is two restrictions."""
        first, left = self._at, self._sum()
        restrictions: list[Restriction] = []
        while self._accept("="):
            second, right = self._at, self._sum()
            restrictions.append(self._since(first, _chain(left, [("-", right)])))
            first, left = second, right
        if not restrictions or self._tokens[self._at].kind not in (";", "end"):
            self._expected("an operator or ';'" if restrictions else "an operator or '='")
        return restrictions

    def _since(self, first: int, function: Function) -> Restriction:
        tokens = self._tokens[first : self._at]
        named = tuple(dict.fromkeys(int(token.value) for token in tokens if token.kind == "parameter"))
        return Restriction(self._text[tokens[0].start : tokens[-1].end], function, named)

    def _sum(self) -> Function:
        return self._series(lambda: self._series(self._signed, "*", "/"), "+", "-")

    def _series(self, operand: Callable[[], Function], *signs: str) -> Function:
        first, rest = operand(), []
        while token := self._accept(*signs):
            rest.append((token.kind, operand()))
        return _chain(first, rest)

    def _signed(self) -> Function:
        self._depth += 1
        if self._depth > DEEPEST:
            self._purpose.refuse(f"The {self._purpose.noun} is nested more than {DEEPEST} deep. Write it more simply.")
        if token := self._accept("+", "-"):
            function = _chain(_constant(0.0), [(token.kind, self._signed())])
        else:
            function = _chain(self._atom(), [("^", self._signed())] if self._accept("^") else [])
        self._depth -= 1
        return function

    def _atom(self) -> Function:
        token = self._accept("parameter", "number", "function", "(") or self._expected("a parameter or a number")
        if token.kind == "function":
            return _applied(FUNCTIONS[str(token.value)], self._atom())
        if token.kind == "(":
            inner = self._sum()
            return inner if self._accept(")") else self._expected("')'")
        return _parameter(int(token.value)) if token.kind == "parameter" else _constant(float(token.value))

    def _accept(self, *kinds: str) -> _Token | None:
        token = self._tokens[self._at]
        self._at += token.kind in kinds
        return token if token.kind in kinds else None

    def _expected(self, what: str) -> NoReturn:
        before = self._text[: self._tokens[self._at].start].strip()[-40:]
        place = f"after '{before}'" if before else "at its start"
        noun, _, items, example = self._purpose
        self._purpose.refuse(f"The {noun} needs {what} {place}. Write {items} such as {example}.")


def _constant(value: float) -> Function:
    return lambda values: Dual(value, np.zeros(len(values)))


def _parameter(position: int) -> Function:
    return lambda values: Dual(float(values[position]), np.eye(1, len(values), position)[0])


def _applied(rule: Callable[[float], tuple[float, float]], inner: Function) -> Function:
    def function(values: Floats) -> Dual:
        argument = inner(values)
        value, slope = rule(argument.value)
        return Dual(value, slope * argument.gradient)

    return function


def _chain(first: Function, rest: Sequence[tuple[str, Function]]) -> Function:
    """Left to right, in a loop, so that a long sum does not nest."""

    def function(values: Floats) -> Dual:
        total = first(values)
        for sign, operand in rest:
            total = _operate(sign, total, operand(values))
        return total

    return function if rest else first


def _operate(sign: str, left: Dual, right: Dual) -> Dual:
    (a, da), (b, db) = left, right
    if sign in "+-":
        return Dual(a + b, da + db) if sign == "+" else Dual(a - b, da - db)
    if sign in "*/":
        return Dual(a * b, da * b + a * db) if sign == "*" else Dual(a / b, (da - a / b * db) / b)
    power = math.pow(a, b)
    return Dual(power, b * math.pow(a, b - 1) * da + (power * math.log(a) * db if db.any() else 0))
