"""Reading a folder's files so that their columns have the types that one table would give them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import polars as pl

from sega.core import limits
from sega.core.across import NeedsOneTable, agree, anywhere, is_spread, leave_if, union
from sega.core.errors import SegaError
from sega.files import formats
from sega.files.cells import clean_text, without_errors
from sega.files.folder import File, Folder
from sega.files.frames import supported, typed_table
from sega.files.labels import natural_order
from sega.files.table import Table, Wanted

Types = dict[str, Any]  # by column; None for one without a value


def read_whole(folder: Folder, wanted: Wanted | None) -> Table:
    """All the files as one table. A column that a file lacks is missing in its rows."""
    frames, names, first, n_rows, size = [], [], folder.files[0], 0, 0
    for file in folder.files:
        try:
            frame, own = _columns(file, wanted)
        except SegaError as error:
            raise SegaError(error.code, f"In '{file.name}': {error.message}", error.field) from None
        frames.append(frame)
        names += own
        n_rows, size = n_rows + frame.height, size + int(frame.estimated_size())
        limits.check_rows(n_rows)
        limits.check_unpacked(size)
    types = _common(list(map(_types, frames)))
    whole = pl.concat([_cast(frame, types) for frame in frames], how="vertical_relaxed", rechunk=True)
    table = typed_table(whole.get_columns(), list(dict.fromkeys(names)), first.remarks, first.options)
    return table.noting(left_out=first.remarks)


def read_piece(file: File, wanted: Wanted | None) -> Table:
    """One file, in step with the others."""
    if file.is_stored:
        with file.on_disk() as path, formats.reading("Parquet"):
            return formats.read_parquet(path, file.options, wanted)
    raw, names = _columns(file, wanted)
    leave_if(anywhere(raw.height > 0) and not raw.height)
    raw = _cast(raw, agree(_types(raw), _common))
    table = typed_table(raw.get_columns(), union(names), file.remarks, file.options).noting(left_out=file.remarks)
    return _typed_alike(table, raw) if is_spread() else table


def _columns(file: File, wanted: Wanted | None) -> tuple[pl.DataFrame, list[str]]:
    """Those that are wanted, and the names of all."""
    with file.on_disk() as path, formats.reading("Parquet"):
        columns, names, _ = formats.parquet_columns(path, wanted)
    added = {name: value for name, value in file.partition.items() if name not in names}
    columns += [
        pl.repeat(value, len(columns[0]), dtype=pl.String, eager=True).alias(name)
        for name, value in added.items()
        if wanted is None or wanted(name)
    ]
    # Decimals would otherwise pass through text, and be typed by each file on its own.
    columns = [own.cast(pl.Float64) if getattr(own.dtype, "scale", 0) else own for own in columns]
    kept = {column.name: found for column in columns if (found := supported(column)) is not None}
    unread = {column.name for column in columns} - kept.keys()
    return pl.DataFrame(kept), [name for name in (*names, *added) if name not in unread]


def _typed_alike(table: Table, raw: pl.DataFrame) -> Table:
    """Text that one file reads as numbers stays text if another does not."""
    types, known = agree(_types(table.frame), _common), table.provenance
    texts = [name for name, kind in types.items() if kind == pl.String and table.frame.schema[name] != pl.String]
    numerals = [name for name in raw.columns if raw.schema[name] == pl.String and types[name] not in (pl.String, None)]
    for name in numerals:
        if name in known.readings or name in known.doubts or raw[name].str.contains(",", literal=True).any():
            message = (
                f"Column '{name}' holds numbers as text, with marks that other files may use differently. "
                "Store it as numbers."
            )
            raise NeedsOneTable("files_differ", message, "data")
    frame = table.frame.with_columns(without_errors(clean_text(raw[name], known.options)) for name in texts)

    def respell(asked: Sequence[str]) -> Mapping[str, pl.Series]:
        assert table.respell is not None
        fractions = {name: raw[name] for name in asked if name in numerals and types[name].is_float()}
        return {**table.respell([name for name in asked if name not in texts]), **fractions}

    readings = {name: said for name, said in known.readings.items() if name not in texts}
    return replace(table, frame=_cast(frame, types), respell=respell).noting(readings=readings)


def _types(frame: pl.DataFrame) -> Types:
    return {column.name: column.dtype if column.null_count() < len(column) else None for column in frame}


def _common(by_file: list[Types]) -> Types:
    names = dict.fromkeys(chain(*by_file))
    return {name: _widest(kind for types in by_file if (kind := types.get(name)) is not None) for name in names}


def _widest(types: Iterable[Any]) -> Any:
    kinds = list(dict.fromkeys(types))
    if len(kinds) < 2:
        return kinds[0] if kinds else None
    if all(kind == pl.Enum for kind in kinds):
        return pl.Enum(natural_order({level for kind in kinds for level in kind.categories}))
    if not all(kind.is_numeric() or kind == pl.Boolean for kind in kinds):
        return pl.String()
    if any(kind.is_float() for kind in kinds):
        return pl.Float64()
    if pl.UInt64 in kinds:  # long ids, which no signed type of its size holds
        return pl.UInt64() if not any(kind.is_signed_integer() for kind in kinds) else pl.String()
    return pl.concat([pl.DataFrame(schema={"n": kind}) for kind in kinds], how="vertical_relaxed").dtypes[0]


def _cast(frame: pl.DataFrame, types: Types) -> pl.DataFrame:
    def column(name: str, kind: Any) -> pl.Series:
        if name not in frame.columns or frame[name].null_count() == frame.height:
            return pl.repeat(None, frame.height, dtype=kind, eager=True).alias(name)
        own = frame[name]
        return own if own.dtype == kind else (own.cast(pl.String) if kind == pl.Enum else own).cast(kind)

    return pl.DataFrame([column(name, kind or pl.Float64) for name, kind in types.items()])
