"""Formulas as Stata's users write them, and products of a term with itself, put into SEGA's own words before a fit."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

from sega.core.design import Design
from sega.core.errors import Notice, SegaError
from sega.core.spec import Spec
from sega.core.wording import fold
from sega.files.reader import load
from sega.formula.expressions import Expression, Token, tokenise
from sega.formula.syntax import Factor, Parser, Part, Term

Built = TypeVar("Built", bound=Design)

_PREFIXED = re.compile(r"(?:(?P<number>c)|i|i?b(?P<base>[0-9]+))\.(?P<column>.*)")
_JOINS = {Token("sign", "#"): Token("sign", ":"), Token("sign", "##"): Token("sign", "*")}
_OPEN, _CLOSE = Token("sign", "("), Token("sign", ")")


def build_translated(build: Callable[[Any, Spec], Built], data: Any, spec: Spec) -> Built:
    """The design's encoding holds the translation, so that nothing after the fit meets another dialect."""
    texts = {key: text for key in ("formula", "random") if (text := getattr(spec, key))}
    readers = {key: _Reader(text, key) for key, text in texts.items()}
    names: list[str] = []
    if any(_prefixed(token) for reader in readers.values() for token in reader.tokens):
        data = load(data)  # only the table can tell whether c.age is a column
        names = [fold(name) for name in data.frame.columns]
    changes, notices = {}, []
    products: dict[frozenset[Factor], Term] = {}
    for key, reader in readers.items():
        if text := reader.translation(names, products):
            changes[key] = text
            message = f"'{key}' was read as: {text}. {reader.remark}Write it so to confirm."
            notices.append(Notice(code="formula_translated", message=message))
    if not changes:
        return build(data, spec)
    design = build(data, spec.model_copy(update=changes))
    return replace(design, warnings=(*notices, *design.warnings))


def _prefixed(token: Token) -> re.Match[str] | None:
    return _PREFIXED.fullmatch(token.text) if token.kind == "name" else None


class _Reader(Parser):
    """Reads x:x as the square, but (a + b):(a + c) as R does, with a in place of a:a."""

    def __init__(self, text: str, key: str) -> None:
        super().__init__(text, key)
        self.text, self.remark, self.repeats = text, "", False
        self.powers: dict[Factor, tuple[Factor, int]] = {}

    def translation(self, names: list[str], products: dict[frozenset[Factor], Term]) -> str | None:
        """None if it means what it says. The formula fills `products`, so that a random z:x is named as its x:z."""
        tilde = Token("sign", "~")
        start = self.tokens.index(tilde) + 1 if tilde in self.tokens else 0
        if self.key == "formula" and start < 2:
            return None
        written, self.at = self.tokens[start:], start
        self.tokens[start:] = self._from_stata(written, names)
        parts = read = self.parts()
        if self.key == "formula":
            products |= {frozenset(term): term for part in parts for term in part.terms}
        else:
            parts = [replace(part, terms=tuple(products.get(frozenset(t), t) for t in part.terms)) for part in read]
        if self.tokens[start:] == written and not self.repeats and parts == read:
            return None
        left = re.match(r"(?:`[^`]*`|'[^']*'|\"[^\"]*\"|[^~])*~", self.text) if start else None
        return f"{left[0] if left else ''} {' | '.join(map(_spell, parts))}".strip()

    def _from_stata(self, tokens: list[Token], names: list[str]) -> Iterator[Token]:
        for at, token in enumerate(tokens):
            before, after = tokens[at - 1] if at else None, tokens[at + 1] if at + 1 < len(tokens) else None
            found = _prefixed(token)
            if found and any(fold(token.text) in name for name in names):
                found = None
            joined = before in _JOINS or after in _JOINS
            if (found and not found["column"]) or (token in _JOINS and (before == _CLOSE or after == _OPEN)):
                message = (
                    "Stata's notation cannot take brackets or functions here. Write C(x) for i.x, x for c.x, : for # "
                    "and * for ##, as in C(region) * (age + income)."
                )
                raise SegaError("bad_formula", message, self.key)
            if found and found["number"]:
                yield Token("name", found["column"])
            elif found or (joined and token.kind in ("name", "quoted")):  # beside #, a bare name is a category
                base = tokenise(f", base={found['base']}", self.key) if found and found["base"] else []
                yield from (Token("name", "C"), _OPEN, Token("quoted", found["column"] if found else token.text))
                yield from (*base, _CLOSE)
            else:
                yield _JOINS.get(token, token)

    def multiply(self, first: Term, second: Term, of_sums: bool) -> Term:
        powers: dict[Factor, int] = {}
        for factor in first + second:
            base, power = self.powers.get(factor, (factor, 1))
            if base in powers and not (base.categorical or base.basis or base.is_offset):
                self.repeats = True
                if of_sums:
                    self.remark = f"As in R, {base.name}:{base.name} is {base.name} in a product of sums; its square "
                    self.remark += f"is I({base.written} ** 2). "
                    return super().multiply(first, second, of_sums)
                powers[base] += power
            else:
                powers[base] = power
        return tuple(self._power(base, power) for base, power in powers.items())

    def _power(self, base: Factor, power: int) -> Factor:
        if power == 1:
            return base
        expression = Expression.parse(tokenise(f"I({base.written} ** {power})", self.key), self.key)
        factor = Factor(expression.text, expression)
        self.powers[factor] = (base, power)
        return factor


def _spell(part: Part) -> str:
    terms = [":".join(factor.written for factor in term) for term in (*part.terms, *zip(part.offsets, strict=True))]
    return " + ".join(["0"] * (not part.intercept) + terms) or "1"
