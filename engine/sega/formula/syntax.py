"""Model formulas: `outcome ~ terms | terms | terms`, where terms combine factors by + - : * and ^."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NoReturn

from sega.core import limits
from sega.core.errors import SegaError
from sega.formula.expressions import DEEPEST, Expression, Token, quote, refuse, tokenise
from sega.formula.factors import Factor, read_call, whole_number

__all__ = ["Factor", "Formula", "Parser", "Part", "Term", "parse_formula", "parse_terms", "quote"]

END = Token("end", "the end")
MOST_FACTORS_IN_TERM = 8

Term = tuple[Factor, ...]  # a product; the empty one is the intercept


@dataclass(frozen=True)
class Part:
    terms: tuple[Term, ...]  # without the intercept: single factors first, then pairs, and so on
    intercept: bool
    key: str = field(default="formula", compare=False)  # where it stands in the specification
    offsets: tuple[Factor, ...] = ()  # terms whose coefficient is 1

    @property
    def factors(self) -> tuple[Factor, ...]:
        return tuple(dict.fromkeys(factor for term in (*self.terms, self.offsets) for factor in term))

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for factor in self.factors for name in factor.expression.columns))


@dataclass(frozen=True)
class Formula:
    outcome: Expression
    parts: tuple[Part, ...]
    upper: Expression | None = None  # of cbind(outcome, upper)


@lru_cache(maxsize=64)
def parse_formula(text: str, most_parts: int, has_bounds: bool = False) -> Formula:
    parser = Parser(text, "formula")
    if Token("sign", "~") not in parser.tokens[1:]:
        raise SegaError("bad_formula", "A formula needs an outcome, then ~, then its terms: y ~ x + z.", "formula")
    if (parser.tokens[:2] == [("name", "cbind"), ("sign", "(")]) != has_bounds:
        message = (
            "An interval model's left side names its two bounds: cbind(low, high) ~ terms."
            if has_bounds
            else "cbind(low, high) is for the model 'interval'. For counts of successes and failures, give each a row "
            "of its own, with its count in 'frequency'."
        )
        raise SegaError("bad_formula", message, "formula")
    parser.at += 2 * has_bounds
    left = [parser.factor()]
    if has_bounds and parser.accept(","):
        left.append(parser.factor())
    if has_bounds and not (len(left) == 2 and parser.accept(")")):
        parser.fail("Write cbind(low, high), with two columns or functions of them.")
    is_plain = all(own == Factor(own.name, own.expression) and not own.expression.group_means for own in left)
    if not is_plain or not parser.accept("~"):
        parser.fail("The left side takes one column, or a function of columns such as log1p(y).")
    parts = parser.parts()
    if len(parts) > most_parts:
        remedy = (
            "Name the panel's id in 'group', and random terms in 'random'." if most_parts == 1 else "Join some by +."
        )
        message = (
            f"This model's formula takes at most {most_parts} part(s), and | divides it into {len(parts)}. {remedy}"
        )
        raise SegaError("bad_formula", message, "formula")
    return Formula(left[0].expression, tuple(parts), left[1].expression if has_bounds else None)


@lru_cache(maxsize=64)
def parse_terms(text: str, key: str) -> Part:
    parser = Parser(text, key)
    parser.accept("~")
    part = parser.part()
    parser.finish()
    return part


class Parser:
    """Recursive descent. `^` binds tightest, then `:`, then `*`, then `+` and `-`."""

    def __init__(self, text: str, key: str) -> None:
        if len(text) > limits.MAX_FORMULA_LENGTH:
            message = (
                f"'{key}' has {len(text):,} characters, and the limit is {limits.MAX_FORMULA_LENGTH:,}. "
                "Use C(column) in place of a list of dummies."
            )
            raise SegaError("formula_too_long", message, key)
        self.key, self.tokens, self.at, self.depth = key, tokenise(text, key), 0, 0
        self.intercept, self.last_constant, self.last_bracket = True, -1, -1

    @property
    def token(self) -> Token:
        return self.tokens[self.at] if self.at < len(self.tokens) else END

    def accept(self, sign: str) -> bool:
        found = self.token == ("sign", sign)
        self.at += found
        return found

    def fail(self, remedy: str) -> NoReturn:
        before = " ".join(token.text for token in self.tokens[max(self.at - 3, 0) : self.at])
        place = f"after '{before:.80}'" if before else "at its start"
        found = self.token.text if self.token is END else f"'{self.token.text:.40}'"
        raise SegaError("bad_formula", f"The formula cannot be read: {found} comes {place}. {remedy}", self.key)

    def finish(self, closing: str | None = None) -> None:
        if self.accept(closing) if closing else self.token is END:
            return
        if self.token == ("sign", "/"):
            self.fail("For a ratio write I(a / b), and for b within a, write a + a:b.")
        if self.token.kind == "sign" and self.token.text in ("**", "^", "&", "<", ">", "<=", ">=", "==", "!="):
            self.fail("Put arithmetic inside I(), as in I(age ** 2).")
        if self.token.text == "|":
            self.fail("For random effects, name the panel's id in 'group' and their terms in 'random'.")
        if self.token.kind in ("name", "number", "quoted"):
            self.fail("Join terms by +, and put a name that holds spaces in back-quotes: `unit price`.")
        self.fail("Check the signs and brackets.")

    def parts(self) -> list[Part]:
        parts = [self.part()]
        while self.accept("|"):
            parts.append(self.part())
        self.finish()
        return parts

    def part(self) -> Part:
        self.intercept = True
        terms = self._sum()
        offsets = [term for term in terms if any(factor.is_offset for factor in term)]
        if any(len(term) > 1 for term in offsets) or (offsets and self.key != "formula"):
            refuse("offset() there", self.key, "offset")
        terms = sorted((term for term in terms if term not in offsets), key=len)
        return Part(tuple(terms), self.intercept, self.key, tuple(term[0] for term in offsets))

    def factor(self) -> Factor:
        kind, name = self.token
        if kind not in ("name", "quoted"):
            if kind == "number" and name.endswith("."):
                self.fail(f"Write Stata's {name}x as I(x == {name[:-1]}).")
            self.fail("Put a column there, in back-quotes if its name starts with a digit, or arithmetic inside I().")
        self.at += 1
        if kind == "quoted" or self.token != ("sign", "("):
            return Factor(name, Expression.of_column(name))
        return read_call(name, self._bracketed(), self.key, self.fail)

    def _sum(self) -> list[Term]:
        terms: dict[frozenset[Factor], Term] = {}
        adding = self.accept("+") or not self.accept("-")
        while True:
            if self.token in (("number", "0"), ("number", "1")):
                self.intercept = adding == (self.token.text == "1")
                self.last_constant = self.at
                self.at += 1
            else:
                for term in self._product():
                    if adding:
                        terms.setdefault(frozenset(term), term)
                    else:
                        terms.pop(frozenset(term), None)
                self._check_size(len(terms))
            adding = self.accept("+")
            if not adding and not self.accept("-"):
                return list(terms.values())

    def _product(self) -> list[Term]:
        start, terms = self.at, self._interaction()
        while self.accept("*"):
            right = self._interaction()
            terms = [*terms, *right, *self._cross(terms, right, start)]
        return terms

    def _interaction(self) -> list[Term]:
        start, terms = self.at, self._crossing()
        while self.accept(":"):
            terms = list(self._cross(terms, self._crossing(), start))
        return terms

    def _crossing(self) -> list[Term]:
        """(a + b + c)^2 is the terms and their pairs."""
        single = terms = self._operand()
        if self.token not in (("sign", "^"), ("sign", "**")):
            return terms
        self.at += 1
        if len(single) == 1:
            name, power = " * ".join(factor.written for factor in single[0]), self.token.text
            self.fail(f"Put a power inside I(), as in I({name:.80} ** {power if power.isdigit() else 2:.8}).")
        order = whole_number(self.token, "the most terms in a product", MOST_FACTORS_IN_TERM, self.fail)
        self.at += 1
        for _ in range(order - 1):
            self._check_size(len(terms))
            products = (tuple(dict.fromkeys(first + second)) for first in terms for second in single)
            unique: dict[frozenset[Factor], Term] = {}
            for term in (*terms, *products):
                unique.setdefault(frozenset(term), self._checked(term))
            terms = list(unique.values())
        return terms

    def _operand(self) -> list[Term]:
        if not self.accept("("):
            return [(self.factor(),)]
        self.depth += 1
        if self.depth > DEEPEST:
            refuse("brackets nested this deeply", self.key)
        start = self.at
        terms = self._sum()
        self.finish(")")
        if self.last_constant >= start:
            self.fail("Put 0 or 1 outside the brackets.")
        self.depth, self.last_bracket = self.depth - 1, self.at if len(terms) > 1 else self.last_bracket
        return terms

    def _cross(self, left: Sequence[Term], right: Sequence[Term], start: int) -> Iterator[Term]:
        self._check_size(len(left) * len(right))
        of_sums = self.last_bracket > start
        return (self._checked(self.multiply(first, second, of_sums)) for first in left for second in right)

    def multiply(self, first: Term, second: Term, of_sums: bool) -> Term:
        """A factor counts once. Before a fit, `dialects` rewrites a formula in which that would hide a square."""
        return tuple(dict.fromkeys(first + second))

    def _checked(self, term: Term) -> Term:
        if len(term) > MOST_FACTORS_IN_TERM:
            self.fail(f"An interaction takes at most {MOST_FACTORS_IN_TERM} factors.")
        return term

    def _check_size(self, n_terms: int) -> None:
        limits.check_parameters(n_terms, "interactions", "List only those that you need.", self.key)

    def _bracketed(self) -> list[Token]:
        start, depth = self.at, 0
        while self.at == start or depth:
            if self.token is END:
                self.fail("Close the bracket.")
            depth += (self.token == ("sign", "(")) - (self.token == ("sign", ")"))
            self.at += 1
        return self.tokens[start : self.at]
