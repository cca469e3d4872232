"""How the wide layout's column names spell an attribute and an alternative: price_bus, alt1_price, opt2.price."""

import re
from collections.abc import Sequence

from sega.core.wording import fold

PATTERNS = (
    "{name}.{alt}",
    "{name}_{alt}",
    "{alt}_{name}",
    "{alt}.{name}",
    "{name} {alt}",
    "{alt} {name}",
    "{name}{alt}",
)
_RARER_PATTERNS = ("{alt}{name}", "{name}-{alt}", "{alt}-{name}")
# What surveys put before an alternative's number or letter. Any word would also take price_lag1 for a price.
_WORD = "(?:alternative|alt|option|opt|choice|concept|profile|product|prod|brand|card|item|plan|mode|route)[._ -]?"
_OPT_OUT = re.compile(
    r"0|no|none.*|neither.*|nothing|opt.?out|no.?(choice|purchase|buy|thanks)|outside.*|status.?quo|sq|would.?not.*"
)


def is_opt_out(label: str) -> bool:
    return bool(_OPT_OUT.fullmatch(fold(label)))


def spellings(label: str, alias: str | None) -> list[str]:
    """How a column's name may write a label. The label alt1 may be written 1, and the label 1 may be written 01."""
    bare = re.sub(f"^{_WORD}(?=[0-9]+$|[a-z]$)", "", label, flags=re.IGNORECASE)
    found = [label, alias or label, re.sub(r"\W+", "_", label), re.sub(r"\W+", ".", label), re.sub(r"\W+", "", label)]
    return list(dict.fromkeys([*found, bare, *[bare.zfill(2)] * bare.isdigit()]))


def usual_patterns(name: str) -> list[str]:
    return [pattern.replace("{name}", name) for pattern in PATTERNS]


def other_patterns(name: str, columns: Sequence[str]) -> list[str]:
    """The rarer patterns, and each pattern with a word before the label that some of `columns` hold."""
    rests = (fold(column).replace(fold(name), " ", 1) for column in columns if fold(name) in fold(column))
    words = sorted({word for rest in rests for word in re.findall(_WORD, rest)})
    patterns = [pattern.replace("{name}", name) for pattern in (*PATTERNS, *_RARER_PATTERNS)]
    return [pattern.replace("{alt}", word + "{alt}") for word in ("", *words) for pattern in patterns]


def find_stems(names: Sequence[str], labels: Sequence[str]) -> dict[str, dict[str, str]]:
    """Attributes that have a column for every label, except perhaps an opt-out: by stem, then by label."""
    stems: dict[str, dict[str, str]] = {}
    by_key = {text.lower(): label for label in labels for text in spellings(label, None) if text}
    by_key |= {label.lower(): label for label in labels}
    needed = {label for label in labels if len(labels) < 3 or not is_opt_out(label)}
    label = f"(?:{_WORD})?(?P<label>{'|'.join(map(re.escape, sorted(by_key, key=len, reverse=True)))})"
    for shape in (f"(?P<stem>.+?)[._ ]?{label}", f"{label}[._ ]?(?P<stem>.+)"):
        found: dict[str, dict[str, str]] = {}
        for match in filter(None, map(re.compile(shape, re.IGNORECASE).fullmatch, names)):
            found.setdefault(match["stem"], {}).setdefault(by_key.get(match["label"].lower(), ""), match[0])
        stems |= {stem: own for stem, own in found.items() if own.keys() >= needed and stem not in stems}
    return stems
