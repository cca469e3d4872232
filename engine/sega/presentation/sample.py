"""The data that a model would use, summarised before it is fitted."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sega.core.design import Design
from sega.presentation.table import Table, number

MOST_ROWS = 100
_KINDS_OF_ROW = {
    "n_left_censored": "Left-censored",
    "n_uncensored": "Uncensored",
    "n_interval": "In an interval",
    "n_right_censored": "Right-censored",
}


def sample_tables(design: Design, is_grouped: bool) -> list[Table]:
    """How the outcome falls, how large the groups are, and each column that the formula uses."""
    tables = [_outcomes(design.summary), *([_groups(design)] if is_grouped else []), _descriptives(design.encoding)]
    return [_shortened(table) for table in tables if table.rows]


def _outcomes(summary: Mapping[str, Any]) -> Table:
    if chosen := summary.get("chosen"):
        rows = [(*row, f"{summary['offered'][row[0]]:,}") for row in _with_shares(chosen)]
        return Table(title="Choices", columns=("Alternative", "Chosen", "Share", "Offered"), rows=tuple(rows))
    levels = {level["label"]: level["count"] for level in summary.get("levels", ())}
    counts = levels or {label: summary[key] for key, label in _KINDS_OF_ROW.items() if key in summary}
    return Table(title="Outcome", columns=("Outcome", "Rows", "Share"), rows=tuple(_with_shares(counts)))


def _with_shares(counts: Mapping[str, int]) -> list[tuple[str, str, str]]:
    total = sum(counts.values())
    return [(label, f"{count:,}", f"{count / total:.1%}") for label, count in counts.items()]


def _groups(design: Design) -> Table:
    sizes = np.diff(vars(design)["group_starts"])
    copies = np.ones(len(sizes)) if design.frequencies is None else design.frequencies
    row = (design.n_counted, sizes.min(), np.average(sizes, weights=copies), sizes.max(), copies[sizes == 1].sum())
    cells = tuple(f"{value:,.1f}".removesuffix(".0") for value in row)
    columns = ("Groups", "Smallest", "Mean", "Largest", "Of size 1")
    return Table(title="Group sizes", columns=columns, rows=(cells,), n_labels=0)


def _descriptives(encoding: Mapping[str, Any]) -> Table:
    def rows(name: str, variable: Mapping[str, Any]) -> Iterator[tuple[str, ...]]:
        is_attribute = variable["scope"] == "attribute"
        for place, label in enumerate(encoding["alternatives"] if is_attribute else [None]):
            own: dict[str, Any] = {key: variable.get(key) for key in ("mean", "low", "high", "shares")}
            own = {key: value[place] if value and is_attribute else value for key, value in own.items()}
            whose = f"{name}, {label}" if is_attribute else name
            if own["mean"] is not None:
                yield whose, number(own["mean"]), f"{own['low']:.6g}", f"{own['high']:.6g}"
            else:
                shares = zip(variable["levels"], own["shares"], strict=True)
                yield from ((f"{whose} = {level}", number(share), "0", "1") for level, share in shares)

    found = tuple(row for name, variable in encoding["variables"].items() for row in rows(name, variable))
    notes = ("Columns as they are in the data, before any transformation. Means are weighted as the fit is.",)
    return Table(title="Variables", columns=("Column", "Mean", "Lowest", "Highest"), rows=found, notes=notes)


def _shortened(table: Table) -> Table:
    if len(table.rows) <= MOST_ROWS:
        return table
    note = f"The first {MOST_ROWS} of {len(table.rows):,} rows."
    return table.model_copy(update={"rows": table.rows[:MOST_ROWS], "notes": (*table.notes, note)})
