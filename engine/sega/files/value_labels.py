"""What the value labels of a Stata, SPSS or SAS file say about a column's codes."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping

import polars as pl

from sega.core.wording import fold
from sega.files.labels import label_key

NO_ANSWER = re.compile(
    r"[-\d\s.:=()\[\]]*("  # labels often repeat their code
    r"refus|declined|prefer not|(rather|would) not say|(do|does|did) ?n[o'’]?t (know|remember|answer)"
    r"|(can ?n?[o'’]?t) (say|choose|remember)|no (answer|response|reply|data|information|opinion)|non-? ?response"
    r"|not (applicable|asked|answered|ascertained|available|stated|reported|known|recorded|in universe|sure)"
    r"|inapplicable|does not apply|missing|unknown|(valid |legitimate )?skip|invalid|(dk|rf|na|n/a|n\.a|nap|iap|niu)\b"
    r"|keine angabe|wei(ss|ß) nicht|verweigert|trifft nicht zu|ne sait pas|sans réponse|non[- ]réponse|nsp\b"
    r"|no sabe|no contesta|no responde|no aplica|ns/n[cr]|não sabe|não respond|non sa\b|non risponde|weet niet)"
)
LOOKS_LIKE_A_CODE = re.compile(r"-[0-9]+|9*[6-9]|9+[0-9]|(66|77|88)[6-8]*")


def _by_number(named: Mapping[str, str]) -> dict[float, str]:
    return {float(code): label for code, label in named.items() if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", code)}


def telling_values(column: pl.Series, named: Mapping[str, str]) -> pl.Series:
    """The labelled codes of a numeric column and the extremes of its other values, which are all that matters below."""
    values = column.drop_nulls().cast(pl.Float64).unique()
    labelled = values.is_in(list(_by_number(named)))
    others = values.filter(~labelled)
    return pl.concat([values.filter(labelled), others.bottom_k(2), others.top_k(1)]).unique().sort()


def codes_in(column: pl.Series, named: Mapping[str, str]) -> dict[float, str]:
    """The labelled codes that a numeric column holds, each with its label."""
    labels, values = _by_number(named), column.cast(pl.Float64)
    return {code: labels[code] for code in values.filter(values.is_in(list(labels))).unique().sort()}


def non_answers(column: pl.Series, codes: Mapping[float, str]) -> dict[float, str]:
    """Codes for "refused", "don't know" and the like. In a flag, "refused" is one of the two answers."""
    found = {code: label for code, label in codes.items() if NO_ANSWER.match(fold(label))}
    is_flag = found and column.drop_nulls().n_unique() <= 2
    return {code: label for code, label in found.items() if not (is_flag and code in (0, 1, 2))}


def suspects(column: pl.Series, codes: Mapping[float, str]) -> dict[float, str]:
    """Codes such as -9 or 999, outside the range of the other values, whose labels were not understood."""
    odd = [code for code in codes if LOOKS_LIKE_A_CODE.fullmatch(f"{code:.15g}")]
    others = column.filter(~column.cast(pl.Float64).is_in(odd)).cast(pl.Float64) if odd else column.clear()
    if others.is_empty():
        return {}
    low, high = others.to_numpy().min(), others.to_numpy().max()
    return {code: codes[code] for code in odd if code < min(low, 0) or code > high + 1}


def distinct_labels(named: Mapping[str, str], codes: Iterable[str]) -> dict[str, str]:
    """A label for each labelled code. One that another code shares, as label or as itself, gets its code added."""
    labels = {code: label for code, label in named.items() if label}
    counts = Counter(map(label_key, [*labels.values(), *(code for code in codes if code not in labels)]))
    return {code: label if counts[label_key(label)] == 1 else f"{label} ({code})" for code, label in labels.items()}
