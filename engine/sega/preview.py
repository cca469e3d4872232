"""A table's preview: its columns, its first rows, and a model to start from."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import polars as pl

from sega.core import limits
from sega.core.errors import SegaError
from sega.families import FAMILIES
from sega.files.labels import Labels
from sega.files.table import Table
from sega.fitting import prepare
from sega.formula.columns import Columns
from sega.models.guessing import Draft, Guesser
from sega.models.outcome.responses.order import read_levels
from sega.spec import Spec

PREVIEW_ROWS = 20
EXACT_IN_JSON = 2**53


def describe(table: Table) -> dict[str, Any]:
    """JSON for the page and the API. Column types are integer, number, boolean, text and category."""
    frame, found = table.frame, table.provenance
    columns = [_describe_column(table, column) for column in frame]
    guesser = Guesser(table, {column["name"]: column["n_distinct"] for column in columns}, _passes)
    return {
        "n_rows": frame.height,
        "columns": columns,
        "preview": {
            "columns": frame.columns,
            "rows": [list(map(_cell, row)) for row in frame.head(PREVIEW_ROWS).rows()],
        },
        "read_options": found.options.model_dump(mode="json"),
        "sheets": list(found.sheets),
        "notes": list(found.notes),
        "suggestions": _suggestions(guesser, FAMILIES),
        "attributes": guesser.attributes,
    }


def suggest_for(table: Table, n_distinct: Mapping[str, int], outcome: str) -> dict[str, Any]:
    """As the preview's `suggestions`, once the user has chosen the column to explain."""
    guesser = Guesser(table, n_distinct, _passes)
    guesser.outcome = Columns(table).series(outcome, "outcome").name
    return _suggestions(guesser, [name for name, family in FAMILIES.items() if family.form == "outcome"])


def _suggestions(guesser: Guesser, models: Iterable[str]) -> dict[str, Any]:
    drafts = {name: FAMILIES[name].suggest(guesser) for name in models}
    return drafts | {"model": max(drafts, key=lambda name: bool(drafts[name]))}


def _passes(table: Table, draft: Draft) -> bool:
    try:
        prepare(table, Spec.parse(draft))
    except SegaError:
        return False
    return True


def _describe_column(table: Table, column: pl.Series) -> dict[str, Any]:
    columns, kind = Columns(table), column.dtype
    n_distinct = column.n_unique() - column.has_nulls()
    levels, counted, has_order, notes = None, None, None, []
    if 0 < n_distinct <= limits.MAX_ALTERNATIVES:
        labels = columns.labels(column.name, "formula")
        levels = [level["label"] for level in sorted(_counted(labels), key=lambda level: -level["count"])]
        ranking = read_levels(Columns(table), column.name, "formula")
        counted, has_order = _counted(ranking.labels), ranking.basis != "alphabet"
    try:
        if kind == pl.String and not columns.is_category(column.name, "formula"):
            columns.numbers(column.name, "formula")
            if not columns.warnings:
                notes.append("Kept as text, because as numbers its values would lose leading zeros or digits.")
    except SegaError as error:
        notes += [error.message] * (error.code in ("not_a_number", "ambiguous_date"))
    if kind.is_float() and column.is_infinite().any():
        notes.append(f"{column.is_infinite().sum():,} of its values are infinite.")
    if column.name in table.provenance.value_labels:
        notes.append("It has value labels.")
    types = {
        "integer": kind.is_integer(),
        "number": kind.is_float(),
        "boolean": kind == pl.Boolean,
        "category": kind == pl.Enum,
    }
    return {
        "name": column.name,
        "type": next((name for name, holds in types.items() if holds), "text"),
        "n_missing": column.null_count(),
        "n_distinct": n_distinct,
        "levels": levels,
        "level_counts": counted,
        "has_order": has_order,
        "note": " ".join([*notes, *(warning.message for warning in columns.warnings)]) or None,
    }


def _counted(labels: Labels) -> list[dict[str, Any]]:
    counts = np.bincount(labels.codes[labels.codes >= 0], minlength=len(labels.levels)).tolist()
    return [{"label": label, "count": count} for label, count in zip(labels.levels, counts, strict=True) if count]


def _cell(value: Any) -> Any:
    """As text where JSON or JavaScript would change it."""
    inexact = isinstance(value, int) and abs(value) >= EXACT_IN_JSON
    return str(value) if inexact or (isinstance(value, float) and not math.isfinite(value)) else value
