"""CSV and its kin. Plain numbers are parsed block by block; any other column is typed from its whole text."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, pairwise

import polars as pl

from sega.core import limits
from sega.core.errors import SegaError
from sega.core.wording import counted
from sega.files.cells import MISSING, PADDING, Typist, clean_text, decimal_marks_shown, plain_numbers, shrink
from sega.files.dialect import Dialect, detect_dialect
from sega.files.header import header_notes
from sega.files.options import ReadOptions
from sega.files.spellings import as_written, may_hide_ids
from sega.files.table import Provenance, Table, Wanted, pick, tidy_names
from sega.files.text import FALLBACK_ENCODING, Opener, detect_encoding, line_blocks, read_ahead, with_doubts_on_accents

TEXT_CELLS_AT_ONCE = 2**24
Kinds = dict[str, type[pl.DataType]]
INTEGER = re.compile(r"-?(0|[1-9][0-9]*)")
PLAIN_NUMBER = {mark: re.compile(rf"-?[0-9]*[{mark}]?[0-9]+([eE][-+]?[0-9]+)?") for mark in ".,"}


def read_delimited(opener: Opener, options: ReadOptions, wanted: Wanted | None) -> Table:
    with opener() as stream:
        encoding = options.encoding or detect_encoding(stream.read(4096))
    for attempt in [encoding, FALLBACK_ENCODING] if options.encoding is None and encoding == "utf-8" else [encoding]:
        with suppress(UnicodeError):
            table = _Reading(opener, options.with_found(encoding=attempt), wanted).table()
            return table if attempt == encoding else with_doubts_on_accents(table)
    message = f"The file is not valid {encoding} text. Save it as UTF-8, or set 'encoding' to its own, such as cp1250."
    raise SegaError("bad_encoding", message, "encoding")


class _Reading:
    def __init__(self, opener: Opener, options: ReadOptions, wanted: Wanted | None) -> None:
        self.opener, self.encoding = opener, options.encoding or "utf-8"
        self.blocks = line_blocks(opener, self.encoding)
        self.first_block = next(self.blocks, b"")
        self.dialect: Dialect = detect_dialect(self.first_block, options)
        self.options = options.with_found(delimiter=self.dialect.delimiter, header_row=self.dialect.header_row)
        self.names, self.notes = tidy_names(self.dialect.header)
        self.positions = {self.names[position]: position for position in pick(self.names, wanted)}
        self.short_rows, self.has_more = 0, False  # than one block
        self.markers = sorted({cell for row in self.dialect.sample for cell in row if cell} & set(MISSING))
        samples = [self._sample(position) for position in range(len(self.names))]
        self.typist = Typist(self.options, decimal_marks_shown(chain(*(cells[:20] for cells in samples))))
        # With no mark shown yet, only commas between cells make a point safe to take as the decimal mark.
        self.decimal = self.typist.decimal() or ("." if self.dialect.delimiter == "," else None)
        self.kinds: Kinds = {name: self._guess(samples[position]) for name, position in self.positions.items()}

    def table(self) -> Table:
        columns = self._read(chain([self.first_block], self.blocks), self.kinds)
        late_text: Kinds = {name: pl.String for name in self.kinds if name not in columns}
        if late_text:
            columns |= self._read(self._again(), late_text)
        self.was_text = {name for name, column in columns.items() if column.dtype == pl.String}
        frame = pl.DataFrame(self.typist.type_columns([columns.pop(name) for name in self.positions]))
        doubts = self.typist.doubts
        left_out = tuple(dict.fromkeys(self.dialect.left_out))
        notes = [*header_notes(self.dialect.header_row - 1), *left_out, *self.notes, *doubts.values()]
        if self.short_rows:
            short = f"{counted(self.short_rows, 'row')} had fewer cells than the header; the rest count as missing."
            notes.append(short)
            doubts = dict.fromkeys(self.positions, f"{short} Check that the file is whole.") | doubts
        options = self.options.with_found(decimal=self.typist.decimal())
        found = Provenance(
            options=options, names=tuple(self.names), notes=tuple(notes), doubts=doubts, left_out=left_out
        )
        return Table(frame, found, respell=partial(self._respell, frame)).stating(self.typist.said)

    def _respell(self, frame: pl.DataFrame, names: Sequence[str]) -> dict[str, pl.Series]:
        """Reads the columns again, as text."""
        doubtful = [
            name
            for name in self.positions
            if name in names
            and ((name in self.was_text and frame[name].dtype.is_numeric()) or may_hide_ids(frame[name], self.options))
        ]
        self.markers, found, step = [], {}, max(1, TEXT_CELLS_AT_ONCE // max(frame.height, 1))
        for first in range(0, len(doubtful), step):
            for name, raw in self._read(
                self._again(), dict.fromkeys(doubtful[first : first + step], pl.String)
            ).items():
                if len(raw) != frame.height:
                    raise OSError("The file has changed")
                found[name] = as_written(raw, frame[name], self.options, name in self.typist.said)
        return {name: cells for name, cells in found.items() if cells is not None}

    def _again(self) -> Iterator[bytes]:
        yield self.first_block
        if self.has_more:
            blocks = line_blocks(self.opener, self.encoding)
            if next(blocks, b"") != self.first_block:
                raise OSError("The file has changed")
            yield from blocks

    def _sample(self, position: int) -> list[str]:
        cells = dict.fromkeys(row[position].strip(PADDING) for row in self.dialect.sample if position < len(row))
        return [cell for cell in cells if cell not in MISSING and cell not in self.options.missing]

    def _guess(self, cells: list[str]) -> type[pl.DataType]:
        if all(map(INTEGER.fullmatch, cells)):
            return pl.Int64
        plain = self.decimal and all(map(PLAIN_NUMBER[self.decimal].fullmatch, cells))
        return pl.Float64 if plain and not all(map(str.isdigit, cells)) else pl.String

    def _read(self, blocks: Iterator[bytes], kinds: Kinds) -> dict[str, pl.Series]:
        """Leaves out any column that proves not to be plain numbers."""
        pieces: dict[str, list[pl.Series]] = {name: [] for name in kinds}
        for block, has_leading_zeros in read_ahead(self._data_blocks(blocks)):
            parsed = self._parse(block, {name: kinds[name] for name in pieces}, has_leading_zeros)
            pieces = {name: [*pieces[name], parsed[name]] for name in parsed}
            kinds = kinds | {name: pl.Float64 for name, piece in parsed.items() if piece.dtype.is_float()}
            if not pieces:
                break
        return {name: _join(name, pieces.pop(name)) for name in list(pieces)}

    def _data_blocks(self, blocks: Iterator[bytes]) -> Iterator[tuple[bytes, bool]]:
        line, self.short_rows = self.dialect.skipped_lines + 1, 0
        for number, (block, following) in enumerate(pairwise(chain(blocks, [b""]))):
            self.has_more |= bool(following)
            if not following:
                block = self.dialect.without_footer(block)
            if number == 0:
                block = b"".join(block.split(b"\n", line - 1)[line - 1 :])
            if block:
                regular, short = self.dialect.regular(block, line)
                self.short_rows += short
                limits.check_rows(line)
                line += block.count(b"\n") if following else 0
                if regular:
                    yield regular, self.dialect.has_leading_zeros(regular)

    def _parse(self, block: bytes, kinds: Kinds, has_leading_zeros: bool) -> dict[str, pl.Series]:
        careful = [pl.Int64] * has_leading_zeros + [pl.Float64] * (self.decimal != ".")
        try:
            frame = self._cut(block, {name: pl.String if kind in careful else kind for name, kind in kinds.items()})
        except pl.exceptions.ComputeError:
            frame = self._cut(block, dict.fromkeys(kinds, pl.String))
        parsed = {}
        for column in frame:
            unsettled = column.dtype == pl.String and kinds[column.name] != pl.String
            settled = self._plain(column) if unsettled else shrink(column)
            if settled is not None:
                parsed[column.name] = settled
        return parsed

    def _plain(self, column: pl.Series) -> pl.Series | None:
        text = clean_text(column, self.options)
        if self.decimal != "." and text.str.contains(".", literal=True).any():
            return None
        return plain_numbers(text.str.replace(",", ".", literal=True) if self.decimal == "," else text)

    def _cut(self, block: bytes, kinds: Kinds) -> pl.DataFrame:
        frame = pl.read_csv(
            block,
            has_header=False,
            separator=self.dialect.delimiter,
            schema={str(position): kinds.get(name, pl.String) for position, name in enumerate(self.names)},
            columns=[self.positions[name] for name in kinds],
            null_values=self.markers or None,
        )
        frame.columns = list(kinds)
        return frame


def _join(name: str, pieces: list[pl.Series]) -> pl.Series:
    if not pieces:
        return pl.Series(name, [], pl.Int8)
    return pl.concat([piece.to_frame() for piece in pieces], how="vertical_relaxed").to_series().rechunk()
