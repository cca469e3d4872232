"""Names that tell a data set's fits apart, by what each changed: "Fit 3 (as 2, + income)"."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sega.families import FAMILIES
from sega.spec import Spec

MOST_CHANGES = 4
_MIXING = {"group", "random", "random_covariance", "distributions"}
_NUMBERED = re.compile(r"Fit (\d{1,9})\b")
_TOKEN = re.compile(r"""`[^`]*`|"[^"]*"|'[^']*'|.""", re.DOTALL)
# What to say when a key is set, and when it returns to its default. Any other key is named with its value.
_PHRASES = {
    "cluster": ("clustered by {}", "not clustered"),
    "group": ("by {}", "not grouped"),
    "covariance": ("{} covariance", "full covariance"),
    "random_covariance": ("uncorrelated", "correlated"),
    "se": ("Hessian errors", "robust errors"),
    "link": ("{} link", "probit link"),
    "weights": ("weighted by {}", "unweighted"),
    "where": ("where {}", "all rows"),
    "exclude_alternatives": ("without {}", "all alternatives"),
    "alternatives": ("alternatives reordered", "alternatives reordered"),
    "wtp": ("in units of {}", "in utility"),
}

Stated = Mapping[str, Any]


def model_title(spec: Stated) -> str:
    return FAMILIES[spec["model"]].title_for(spec)


def name_by_change(spec: Stated, earlier: Sequence[tuple[str, Stated]]) -> str:
    """`earlier` holds names and specifications, the newest first. The most alike is the one referred to."""
    numbers = [int(found[1]) for name, _ in earlier if (found := _NUMBERED.match(name))]
    own = f"Fit {max([len(earlier), *numbers]) + 1}"
    alike = [(name, _changes(other, spec)) for name, other in earlier if _outcome(other) == _outcome(spec)]
    name, changes = min(alike, key=lambda pair: len(pair[1]), default=(None, []))
    if name is None or len(changes) > MOST_CHANGES:
        panel = f", random by {spec['group']}" if "group" in spec else ""
        return f"{own} ({model_title(spec)} of {_outcome(spec)}{panel})"
    reference = found[1] if (found := _NUMBERED.match(name)) else f"“{name[:30]}{'…' * (len(name) > 30)}”"
    return f"{own} ({', '.join([f'as {reference}', *changes])})"


def _changes(old: Stated, new: Stated) -> list[str]:
    changes = [model_title(new)] if old["model"] != new["model"] else []
    changes += _term_changes(old["formula"].partition("~")[2], new["formula"].partition("~")[2], "")
    lost = set(FAMILIES[old["model"]].keys) - set(FAMILIES[new["model"]].keys)
    if _MIXING & new.keys():
        before, after = (spec.get("random", "1" if "group" in spec else "") for spec in (old, new))
        changes += _term_changes(before, after, "random ")
    elif _MIXING & old.keys():
        changes.append("no random coefficients")
        lost |= _MIXING
    for key, field in Spec.model_fields.items():
        value = new.get(key, field.default)
        if key not in {"model", "formula", "random", *lost} and value != old.get(key, field.default):
            label = key.replace("_", " ")
            when_set, otherwise = _PHRASES.get(key, (f"{label} {{}}", f"default {label}"))
            changes.append(when_set.format(_worded(value)) if key in new else otherwise)
    return changes


def _term_changes(old: str, new: str, prefix: str) -> list[str]:
    before, after = _terms(old), _terms(new)
    if not prefix:  # the constant is there unless a 0 removes it
        before, after = ({key: term for key, term in terms.items() if term != "1"} for terms in (before, after))
    added = [term for key, term in after.items() if key not in before]
    removed = [term for key, term in before.items() if key not in after]
    moved = [term for term in added if term in removed]
    groups = {"+": [t for t in added if t not in moved], "−": [t for t in removed if t not in moved], "moved": moved}
    words = {"0": "no constant", "1": "constant"}
    return [
        f"{sign} {prefix}{' & '.join(words.get(term, term) for term in terms)}"
        for sign, terms in groups.items()
        if terms
    ]


def _terms(text: str) -> dict[tuple[int, str], str]:
    """Each term as it was typed, by its part and its spelling without spaces."""
    return {
        (place, "".join(term.split())): term
        for place, part in enumerate(_split(text, "|"))
        for term in _split(part, "+")
        if term
    }


def _split(text: str, separator: str) -> Iterator[str]:
    depth = start = 0
    for token in _TOKEN.finditer(text):
        depth += (token[0] == "(") - (token[0] == ")")
        if token[0] == separator and not depth:
            yield text[start : token.start()].strip()
            start = token.end()
    yield text[start:].strip()


def _outcome(spec: Stated) -> str:
    return str(spec["formula"]).partition("~")[0].strip()


def _worded(value: Any) -> str:
    if isinstance(value, dict):
        return " & ".join(f"{key} {entry}" if isinstance(entry, str) else key for key, entry in value.items())
    if isinstance(value, list):
        return " & ".join(value)
    return "none" if value is None else str(value).removesuffix(".0")
