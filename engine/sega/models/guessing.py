"""What the families share in guessing a first model for a table."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import polars as pl

from sega.core import limits
from sega.files.table import Table
from sega.formula.expressions import quote

Draft = dict[str, Any]
SAMPLE_ROWS = 20_000
SEARCHED_COLUMNS = 300
MOST_TERMS = 5
ID_NAME = re.compile(r"(^|[\W_])id|id$|case|person|individual|household|subject|respondent|patient|firm|^hh", re.I)
NOT_A_REGRESSOR = re.compile(r"^(column_[0-9]+|weights?|wgt|wt|limit|lod|cens(or(ed|ing)?)?)$|(^|[\W_])id$", re.I)


class Guesser:
    """A table's first rows, with its columns by kind. `passes` tells whether a draft gets through a fit's checks."""

    def __init__(self, table: Table, n_distinct: Mapping[str, int], passes: Callable[[Table, Draft], bool]) -> None:
        self.sample = Table(table.frame.head(SAMPLE_ROWS), table.provenance)
        self.frame, self.n_distinct, self.is_whole = self.sample.frame, n_distinct, table.frame.height <= SAMPLE_ROWS
        self.attributes: dict[str, list[str]] = {}  # a wide layout's columns, once one is found
        self.outcome: str | None = None  # the column to explain, once the user has chosen one
        self._passes = passes
        self.names = [name for name in self.frame.columns[:SEARCHED_COLUMNS] if n_distinct[name] > 1]
        self.numeric = [name for name in self.names if self.frame[name].dtype.is_numeric()]
        self.discrete = [name for name in self.names if not self.frame[name].dtype.is_float()]
        self.labelled = [name for name in self.names if n_distinct[name] <= limits.MAX_ALTERNATIVES]

    def with_terms(
        self, draft: Draft, outcome: str, candidates: Sequence[str], frame: pl.DataFrame | None = None, ending: str = ""
    ) -> Draft:
        """Adds terms to the left side `outcome` one by one, while the checks pass. If none does, the user sees why."""
        table = self.sample if frame is None else Table(frame, self.sample.provenance)
        usable = [name for name in candidates if not NOT_A_REGRESSOR.search(name)][: 2 * MOST_TERMS]

        def stated(terms: Sequence[str]) -> Draft:
            formula = f"{outcome} ~ {' + '.join(map(quote, terms)) or 1}{ending}"
            return {"model": draft["model"], "formula": formula} | draft

        if self._passes(table, stated(usable[:MOST_TERMS])):
            return stated(usable[:MOST_TERMS])
        kept: list[str] = []
        for name in usable:
            if len(kept) < MOST_TERMS and self._passes(table, stated([*kept, name])):
                kept.append(name)
        return stated(kept or usable[:MOST_TERMS])
