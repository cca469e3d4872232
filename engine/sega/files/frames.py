"""Frames from pandas, polars and typed files, brought to the few column types that a table holds."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from sega.core.errors import SegaError
from sega.files.cells import Typist
from sega.files.labels import label_text, natural_order
from sega.files.options import ReadOptions
from sega.files.spellings import as_written
from sega.files.table import Provenance, Table, Wanted, pick, tidy_names


def from_polars(frame: pl.DataFrame | pl.LazyFrame, options: ReadOptions, wanted: Wanted | None) -> Table:
    raw = frame.collect_schema().names()
    names, notes = tidy_names(raw)
    chosen = pick(names, wanted) if names else []
    selected = frame.lazy().select(pl.nth(chosen)).collect() if isinstance(frame, pl.LazyFrame) else frame[:, chosen]
    columns = [column.alias(names[position]) for position, column in zip(chosen, selected, strict=True)]
    return typed_table(columns, names, notes, options)


def from_pandas(frame: Any, options: ReadOptions, wanted: Wanted | None) -> Table:
    """A named index counts as columns. Columns convert one by one, so pyarrow is not needed."""
    index = [name for name in frame.index.names if name is not None and name not in frame.columns]
    headings = ["_".join(filter(None, map(str, name))) if isinstance(name, tuple) else name for name in frame.columns]
    names, notes = tidy_names([*index, *headings])
    columns = []
    for position in pick(names, wanted) if names else []:
        in_index = position < len(index)
        source = frame.index.get_level_values(index[position]) if in_index else frame.iloc[:, position - len(index)]
        columns.append(_pandas_column(source).alias(names[position]))
    return typed_table(columns, names, notes, options)


def from_mapping(source: Mapping[Any, Any], options: ReadOptions, wanted: Wanted | None) -> Table:
    try:
        frame = pl.DataFrame({str(name): values for name, values in source.items()}, strict=False)
    except (TypeError, ValueError, pl.exceptions.PolarsError):
        raise SegaError("unreadable_file", "Give a mapping from names to columns of equal length.") from None
    return from_polars(frame, options, wanted)


def typed_table(
    columns: Sequence[pl.Series], names: Sequence[str], notes: Sequence[str], options: ReadOptions
) -> Table:
    kept = [found for column in columns if (found := supported(column)) is not None]
    left_out = {column.name for column in columns} - {column.name for column in kept}
    notes = [*notes, *(f"Column '{name}' holds lists or objects, and was left out." for name in sorted(left_out))]
    typist = Typist(options)
    frame, doubts = pl.DataFrame(typist.type_columns(kept)), typist.doubts
    known = tuple(name for name in names if name not in left_out)
    changed = {
        raw.name: raw
        for raw, typed in zip(kept, frame, strict=True)
        if (raw.dtype == pl.String and typed.dtype.is_numeric()) or typed.null_count() > raw.null_count()
    }

    def respell(asked: Sequence[str]) -> dict[str, pl.Series]:
        found = {
            name: as_written(changed[name], frame[name], options, name in typist.said)
            for name in changed.keys() & asked
        }
        return {name: cells for name, cells in found.items() if cells is not None}

    provenance = Provenance(options=options, names=known, notes=(*notes, *doubts.values()), doubts=doubts)
    return Table(frame, provenance, respell=respell).stating(typist.said)


def supported(column: pl.Series) -> pl.Series | None:
    kind = column.dtype
    if kind.is_nested() or kind in (pl.Object, pl.Binary):
        return None
    if kind == pl.Categorical:
        text = column.cast(pl.String)
        return text.cast(pl.Enum(natural_order(text.drop_nulls().unique().to_list())))
    if kind == pl.Duration:
        return column.dt.to_string()
    if kind.is_temporal():
        return column.cast(pl.String).str.replace(r"( 00:00:00)?(\.0+)?$", "")
    if kind.is_decimal() or kind in (pl.Int128, pl.Null):
        return column.cast(pl.String)
    return column.cast(pl.Float32) if kind.is_float() and kind != pl.Float64 else column


def _pandas_column(column: Any) -> pl.Series:
    if column.dtype.name == "category":
        labels = [label_text(level) for level in column.array.categories]
        levels = pl.Series([*labels, None], dtype=pl.Enum(list(dict.fromkeys(labels))))
        return levels.gather(np.asarray(column.array.codes, np.int64) % len(levels))
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biufMm":
        values, kind = column.to_numpy(), column.dtype.kind
        return pl.Series(values.astype(f"{kind}8[us]") if kind in "Mm" else values)
    missing = np.asarray(column.isna())
    if column.dtype.kind in "biuf":
        filled = column.to_numpy(dtype=getattr(column.dtype, "numpy_dtype", float), na_value=0)
        return pl.Series(filled).set(pl.Series(missing), None)
    cells = column.to_numpy(dtype=object)
    return pl.Series([None if gap else str(cell) for cell, gap in zip(cells, missing, strict=True)], dtype=pl.String)
