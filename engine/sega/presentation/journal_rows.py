"""Which rows a journal's table shows, and what it calls them."""

import re
from collections.abc import Mapping, Sequence

from sega.core.errors import SegaError
from sega.core.wording import nearest


def chosen_rows(available: Sequence[str], keep: Sequence[str] | None, drop: Sequence[str]) -> list[str]:
    def matching(patterns: Sequence[str], key: str) -> list[str]:
        found: list[str] = []
        for pattern in patterns:
            own = [pattern] if pattern in available else [row for row in available if _matches(pattern, row)]
            found += own or _refuse_row(pattern, available, key)
        return found

    dropped = set(matching(drop, "drop"))
    kept = [row for row in dict.fromkeys(matching(keep or ["*"], "keep")) if row not in dropped]
    if not kept:
        raise SegaError("bad_request", "'drop' leaves no row in the table. Drop fewer.", "drop")
    return kept


def _matches(pattern: str, row: str) -> bool:
    """A term's name stands for all its rows."""
    first, *rest = pattern.split("*")
    if not rest:
        return row.startswith((f"{pattern}[", f"{pattern} ("))
    at = len(first) if row.startswith(first) else -1
    for piece in rest[:-1]:
        at = -1 if at < 0 or (found := row.find(piece, at)) < 0 else found + len(piece)
    return at >= 0 and row[at:].endswith(rest[-1])


def _refuse_row(name: str, available: Sequence[str], key: str) -> list[str]:
    raise SegaError("bad_request", f"The table has no row '{name:.80}'. {nearest(name, available)}", key)


def relabelled(available: Sequence[str], given: Mapping[str, str]) -> dict[str, str]:
    """A whole name is replaced where it stands alone, in a product, before brackets or inside them."""
    terms = {name: rf"(?<![^\[,:]){re.escape(name)}(?=$|[\[\],:]| \()" for name in sorted(given, key=len, reverse=True)}
    for name, pattern in terms.items():
        if not name or not any(re.search(pattern, row) for row in available):
            _refuse_row(name, available, "labels")
    every = re.compile("|".join(terms.values()))
    return {row: every.sub(lambda found: given[found[0]], row) if given else row for row in available}
