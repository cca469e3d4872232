"""Guessing a table's layout and a first model for it. Terms that fail the checks are left out of it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import polars as pl

from sega.core import limits
from sega.core.errors import SegaError
from sega.core.spec import Spec
from sega.files.labels import label_key
from sega.files.table import Table
from sega.fitting import prepare
from sega.formula.columns import FLAG_WORDS, Columns
from sega.formula.expressions import quote
from sega.models.choice.naming import PATTERNS, find_stems

Draft = dict[str, Any]
SAMPLE_ROWS = 20_000
SEARCHED_COLUMNS = 300
MOST_CANDIDATES = 6
MOST_TERMS = 5
CHOICE_NAME = re.compile(r"choice|chosen|chose|select|pick", re.I)
AVAILABLE_NAME = re.compile(r"^(av|avl|avail.*|offer.*)$", re.I)
ID_NAME = re.compile(r"(^|[\W_])id|id$|case|person|individual|household|subject|respondent|patient|firm|^hh", re.I)
NOT_A_REGRESSOR = re.compile(r"^(column_[0-9]+|weights?|wgt|wt)$|(^|[\W_])id$", re.I)


def suggest(table: Table, n_distinct: Mapping[str, int]) -> tuple[dict[str, Any], dict[str, list[str]]]:
    """A specification for each model or None, with the likelier model; and the wide layout's columns by attribute."""
    sample = Table(table.frame.head(SAMPLE_ROWS), table.provenance)
    guesser = _Guesser(sample, n_distinct, is_whole=table.frame.height <= SAMPLE_ROWS)
    wide, attributes = guesser.wide()
    mnp, tobit = guesser.long() or wide, guesser.tobit()
    return {"mnp": mnp, "tobit": tobit, "model": "mnp" if mnp or not tobit else "tobit"}, attributes


class _Guesser:
    def __init__(self, sample: Table, n_distinct: Mapping[str, int], is_whole: bool) -> None:
        self.sample, self.frame, self.n_distinct, self.is_whole = sample, sample.frame, n_distinct, is_whole
        self.names = [name for name in self.frame.columns[:SEARCHED_COLUMNS] if n_distinct[name] > 1]
        self.numeric = [name for name in self.names if self.frame[name].dtype.is_numeric()]
        self.discrete = [name for name in self.names if not self.frame[name].dtype.is_float()]
        self.labelled = [name for name in self.names if n_distinct[name] <= limits.MAX_ALTERNATIVES]

    def wide(self) -> tuple[Draft | None, dict[str, list[str]]]:
        best: tuple[str, dict[str, dict[str, str]]] = ("", {})
        for choice in _named_first(self.labelled, CHOICE_NAME):
            labels = Columns(self.sample).labels(choice, "formula").levels
            stems = (
                find_stems([name for name in self.frame.columns if name != choice], labels) if len(labels) > 1 else {}
            )
            if all(map(str.isdigit, labels)) and not CHOICE_NAME.search(choice):
                stems = {stem: own for stem, own in stems.items() if not self._is_numbered_series(own)}
            if sum(map(len, stems.values())) > sum(map(len, best[1].values())):
                best = choice, stems
        choice, stems = best
        if not stems:
            return None, {}
        draft: Draft = {"model": "mnp"}
        if available := next(filter(AVAILABLE_NAME.match, stems), None):
            draft["available"] = available
        if unusual := {stem: own for stem, own in stems.items() if not _has_usual_names(stem, own)}:
            draft["columns"] = unusual
        terms = [stem for stem, own in stems.items() if stem != available and set(own.values()) & set(self.numeric)]
        return self._with_terms(draft, choice, terms), {stem: list(own.values()) for stem, own in stems.items()}

    def long(self) -> Draft | None:
        flags = _named_first([name for name in self.names if self._is_flag(name)], CHOICE_NAME)[:MOST_CANDIDATES]
        for case in _named_first(self.discrete, ID_NAME)[: 2 * MOST_CANDIDATES]:
            frame = self.frame if self.is_whole else self.frame.filter(pl.col(case) != self.frame[case][-1])
            n_cases = frame[case].n_unique()
            if not 2 * n_cases <= frame.height <= limits.MAX_ALTERNATIVES * n_cases:
                continue
            for choice in flags:
                chosen = frame[case].filter(Columns(Table(frame)).flags(choice, "formula") == 1)
                if len(chosen) >= 0.9 * n_cases and chosen.n_unique() >= 0.98 * len(chosen):
                    return self._long_draft(frame, case, choice)
        return None

    def tobit(self) -> Draft | None:
        """The outcome is the column of many values with the largest pile at one end."""
        piles: list[tuple[float, int, str, str, Any]] = []
        for name in self.numeric:
            column = self.frame[name].drop_nulls()
            if self.n_distinct[name] > 5 and len(column):
                for key, limit in (("lower", column.min()), ("upper", column.max())):
                    share = int((column == limit).sum()) / len(column)
                    evidence = (share - 2 / self.n_distinct[name]) * (2 if limit == 0 else 1)
                    piles.append((min(evidence, 0.2) * min(self.n_distinct[name], 50), -len(piles), name, key, limit))
        if not piles or max(piles)[0] <= 0.2:
            return None
        _, _, outcome, key, limit = max(piles)
        draft: Draft = {"model": "tobit"} | ({} if (key, limit) == ("lower", 0) else {"lower": None, key: limit})
        if group := next(self._groups(), None):
            draft["group"] = group
        return self._with_terms(draft, outcome, [name for name in self.numeric if name not in (outcome, group)])

    def _long_draft(self, frame: pl.DataFrame, case: str, choice: str) -> Draft | None:
        others = [name for name in self.labelled if name not in (case, choice)]
        for name in sorted(others, key=lambda name: (self.n_distinct[name], frame[name].dtype.is_numeric())):
            if frame[:, [case, name]].n_unique() >= 0.98 * frame.height:
                draft = {"model": "mnp", "case": case, "alternative": name}
                if available := next(filter(AVAILABLE_NAME.match, self.names), None):
                    draft["available"] = available
                terms = [term for term in self.numeric if term not in (case, choice, name, available)]
                n_cases = frame[case].n_unique()
                varying = (term for term in terms if frame[:, [case, term]].n_unique() > n_cases)
                return self._with_terms(draft, choice, list(islice(varying, 2 * MOST_TERMS)), frame)
        return None

    def _is_numbered_series(self, columns: Mapping[str, str]) -> bool:
        """Columns p1 to p16 are no attribute of some other column that happens to hold 1, 2 and 3."""
        shapes = {re.sub(r"[0-9]+", "#", name) for name in columns.values()}
        alike = sum(re.sub(r"[0-9]+", "#", name) in shapes for name in self.frame.columns)
        return alike > len(columns) + 1 or set(columns) == {"0", "1"}

    def _groups(self) -> Iterator[str]:
        for name in self.discrete:
            if ID_NAME.search(name) and 10 <= self.frame[name].n_unique() < self.frame.height / 1.2:
                yield name

    def _is_flag(self, name: str) -> bool:
        return self.n_distinct[name] <= 6 and all(
            label_key(cell) in FLAG_WORDS for cell in self.frame[name].drop_nulls().unique()
        )

    def _with_terms(
        self, draft: Draft, outcome: str, candidates: Sequence[str], frame: pl.DataFrame | None = None
    ) -> Draft:
        """Adds terms one by one, while the checks pass. If none does, the user will see why."""
        table = self.sample if frame is None else Table(frame, self.sample.provenance)
        usable = [name for name in candidates if not NOT_A_REGRESSOR.search(name)][: 2 * MOST_TERMS]

        def stated(terms: Sequence[str]) -> Draft:
            return {
                "model": draft["model"],
                "formula": f"{quote(outcome)} ~ {' + '.join(map(quote, terms)) or 1}",
            } | draft

        if _passes(table, stated(usable[:MOST_TERMS])):
            return stated(usable[:MOST_TERMS])
        kept: list[str] = []
        for name in usable:
            if len(kept) < MOST_TERMS and _passes(table, stated([*kept, name])):
                kept.append(name)
        return stated(kept or usable[:MOST_TERMS])


def _passes(table: Table, draft: Draft) -> bool:
    try:
        prepare(table, Spec.parse(draft))
    except SegaError:
        return False
    return True


def _named_first(names: Sequence[str], telling: re.Pattern[str]) -> list[str]:
    return sorted(names, key=lambda name: not telling.search(name))


def _has_usual_names(stem: str, columns: Mapping[str, str]) -> bool:
    return all(
        column.lower() in (pattern.format(name=stem, alt=label).lower() for pattern in PATTERNS)
        for label, column in columns.items()
    )
