"""Guessing the layout of a table of choices."""

import re
from collections.abc import Mapping, Sequence
from itertools import islice

import polars as pl

from sega.core import limits
from sega.files.labels import label_key
from sega.files.table import Table
from sega.formula.columns import FLAG_WORDS, Columns
from sega.formula.expressions import quote
from sega.models.choice.naming import PATTERNS, find_stems
from sega.models.guessing import ID_NAME, MOST_TERMS, Draft, Guesser

MOST_CANDIDATES = 6
CHOICE_NAME = re.compile(r"choice|chosen|chose|select|pick", re.I)
AVAILABLE_NAME = re.compile(r"^(av|avl|avail.*|offer.*)$", re.I)


def guess(table: Guesser, model: str, most_alternatives: int) -> Draft | None:
    wide = _wide(table, model)
    return _long(table, model, most_alternatives) or wide


def _wide(table: Guesser, model: str) -> Draft | None:
    best: tuple[str, dict[str, dict[str, str]]] = ("", {})
    for choice in _named_first(table.labelled, CHOICE_NAME):
        labels = Columns(table.sample).labels(choice, "formula").levels
        stems = find_stems([name for name in table.frame.columns if name != choice], labels) if len(labels) > 1 else {}
        if all(map(str.isdigit, labels)) and not CHOICE_NAME.search(choice):
            stems = {stem: own for stem, own in stems.items() if not _is_numbered_series(table, own)}
        if sum(map(len, stems.values())) > sum(map(len, best[1].values())):
            best = choice, stems
    choice, stems = best
    if not stems:
        return None
    draft: Draft = {"model": model}
    if available := next(filter(AVAILABLE_NAME.match, stems), None):
        draft["available"] = available
    if unusual := {stem: own for stem, own in stems.items() if not _has_usual_names(stem, own)}:
        draft["columns"] = unusual
    terms = [stem for stem, own in stems.items() if stem != available and set(own.values()) & set(table.numeric)]
    table.attributes = {stem: list(own.values()) for stem, own in stems.items()}
    return table.with_terms(draft, quote(choice), terms)


def _long(table: Guesser, model: str, most_alternatives: int) -> Draft | None:
    flags = _named_first([name for name in table.names if _is_flag(table, name)], CHOICE_NAME)[:MOST_CANDIDATES]
    for case in _named_first(table.discrete, ID_NAME)[: 2 * MOST_CANDIDATES]:
        frame = table.frame if table.is_whole else table.frame.filter(pl.col(case) != table.frame[case][-1])
        n_cases = frame[case].n_unique()
        if not 2 * n_cases <= frame.height <= limits.MAX_ALTERNATIVES * n_cases:
            continue
        for choice in flags:
            chosen = frame[case].filter(Columns(Table(frame)).flags(choice, "formula") == 1)
            if len(chosen) >= 0.9 * n_cases and chosen.n_unique() >= 0.98 * len(chosen):
                many = [name for name in table.discrete if table.n_distinct[name] <= min(most_alternatives, n_cases)]
                return _long_draft(table, model, frame, case, choice, {*table.labelled, *many} - {case, choice})
    return None


def _long_draft(
    table: Guesser, model: str, frame: pl.DataFrame, case: str, choice: str, others: set[str]
) -> Draft | None:
    ordered = (name for name in table.names if name in others)
    for name in sorted(ordered, key=lambda name: (table.n_distinct[name], frame[name].dtype.is_numeric())):
        if frame[:, [case, name]].n_unique() >= 0.98 * frame.height:
            draft = {"model": model, "case": case, "alternative": name}
            if available := next(filter(AVAILABLE_NAME.match, table.names), None):
                draft["available"] = available
            terms = [term for term in table.numeric if term not in (case, choice, name, available)]
            n_cases = frame[case].n_unique()
            varying = (term for term in terms if frame[:, [case, term]].n_unique() > n_cases)
            ending = "" if name in table.labelled else " | 0"
            return table.with_terms(draft, quote(choice), list(islice(varying, 2 * MOST_TERMS)), frame, ending)
    return None


def _is_numbered_series(table: Guesser, columns: Mapping[str, str]) -> bool:
    """Columns p1 to p16 are no attribute of some other column that happens to hold 1, 2 and 3."""
    shapes = {re.sub(r"[0-9]+", "#", name) for name in columns.values()}
    alike = sum(re.sub(r"[0-9]+", "#", name) in shapes for name in table.frame.columns)
    return alike > len(columns) + 1 or set(columns) == {"0", "1"}


def _is_flag(table: Guesser, name: str) -> bool:
    return table.n_distinct[name] <= 6 and all(
        label_key(cell) in FLAG_WORDS for cell in table.frame[name].drop_nulls().unique()
    )


def _named_first(names: Sequence[str], telling: re.Pattern[str]) -> list[str]:
    return sorted(names, key=lambda name: not telling.search(name))


def _has_usual_names(stem: str, columns: Mapping[str, str]) -> bool:
    return all(
        column.lower() in (pattern.format(name=stem, alt=label).lower() for pattern in PATTERNS)
        for label, column in columns.items()
    )
