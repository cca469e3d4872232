"""Reading the keys `random`, `distributions` and `wtp` against a formula's coefficients."""

from collections.abc import Iterator
from contextlib import suppress

from sega.core import limits
from sega.core.errors import SegaError
from sega.core.wording import nearest
from sega.formula.syntax import Term, parse_terms
from sega.formula.terms import INTERCEPT
from sega.models.choice.encoding import Encoding
from sega.models.choice.tastes import Tastes

_SIGNS = {"normal": 0, "lognormal": 1, "-lognormal": -1}


def find_tastes(encoding: Encoding) -> Tastes:
    spec, names = encoding.spec, encoding.by_coefficient("names")
    random = [] if spec.random is None else _positions(encoding, spec.random, "random")
    if len(random) > limits.MAX_RANDOM_TERMS:
        message = (
            f"'random' stands for {len(random):,} coefficients, and the limit is {limits.MAX_RANDOM_TERMS}. Remove "
            "some terms. The constants and each category count once for every alternative or level."
        )
        raise SegaError("too_many_parameters", message, "random")
    signs = dict.fromkeys(random, 0)
    for term, law in (spec.distributions or {}).items():
        found = [names.index(term)] if term in names else _positions(encoding, term, "distributions")
        if not signs.keys() >= set(found):
            message = f"'distributions' names '{term}', which is not in 'random'. Add it there, or remove it here."
            raise SegaError("bad_spec", message, "distributions")
        signs |= dict.fromkeys(found, _SIGNS[law])
    return Tastes(tuple(random), tuple(names[at] for at in random), tuple(signs.values()), _price(encoding))


def _price(encoding: Encoding) -> int | None:
    if (term := encoding.spec.wtp) is None:
        return None
    found = _positions(encoding, term, "wtp")
    if len(found) > 1 or found[0] >= encoding.terms[0].width:
        message = f"'wtp' needs a price with one coefficient, and '{term}' is not. Name a number from the first part."
        raise SegaError("bad_spec", message, "wtp")
    return found[0]


def _positions(encoding: Encoding, text: str, key: str) -> list[int]:
    """The coefficients of the terms in `text`, in its order."""
    owners = encoding.by_coefficient("owners")
    positions = []
    for term in _as_typed(text, key):
        name = ":".join(factor.name for factor in term) or INTERCEPT
        found = [at for at, owner in enumerate(owners) if sorted(owner.split(":")) == sorted(name.split(":"))]
        if not found:
            message = (
                f"'{key}' names the constants, and the formula has none. Remove its '0', or remove the '1' here."
                if name == INTERCEPT
                else f"'{key}' names '{name}', which is not a term of the formula. Add it there, or correct it. "
                + nearest(name, list(dict.fromkeys(owners)))
            )
            raise SegaError("bad_formula", message, key)
        positions += found
    if not positions:
        raise SegaError("bad_spec", f"'{key}' names no term. Name one from the formula, or remove '{key}'.", key)
    return positions


def _as_typed(text: str, key: str) -> list[Term]:
    """A formula implies its constant and sorts its terms by degree. Here neither holds."""

    def terms(some: str) -> Iterator[Term]:
        part = parse_terms(f"0 + {some}", key)
        yield from [()] * part.intercept
        yield from (() if [factor.name for factor in term] == [INTERCEPT] else term for term in part.terms)

    text = text.strip().removeprefix("~")
    whole, order = list(terms(text)), []
    for end in (at for at, sign in enumerate(text) if sign == "+"):
        with suppress(SegaError):  # a sign within brackets
            order += list(terms(text[:end]))
    return [term for term in dict.fromkeys([*order, *whole]) if term in whole]
