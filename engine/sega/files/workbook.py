"""Excel and OpenDocument workbooks."""

import re
import zipfile
from pathlib import Path
from typing import Any

import polars as pl

from sega.core import limits
from sega.core.errors import SegaError
from sega.files.formats import choose_part, whole_numbers
from sega.files.frames import typed_table
from sega.files.header import MOST_FOOTER_ROWS, SEARCHED_ROWS, count_footer, find_header, footer_notes, header_notes
from sega.files.labels import label_text
from sega.files.options import ReadOptions
from sega.files.table import Table, Wanted, pick, tidy_names
from sega.files.text import BLOCK_BYTES

SHEET_PART = re.compile(r"xl/worksheets/[^/]+\.xml")
FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})([0-9]{1,7})"[^>/]*>')
CELL_BYTES = 32


def read_workbook(path: Path, options: ReadOptions, wanted: Wanted | None) -> Table:
    import fastexcel

    _check_extent(path)
    book = fastexcel.read_excel(path.read_bytes())
    sheets = book.sheet_names
    if options.sheet is None and len(sheets) > 1:
        sheets = [name for name in sheets if _holds_table(book, name)]
    sheet = choose_part(sheets, options.sheet, "sheet")
    n_top = SEARCHED_ROWS + (options.header_row or 0)
    top = book.load_sheet(sheet, header_row=None, skip_rows=0, n_rows=n_top, dtypes="string")
    limits.check_columns(top.width)
    rows = _text_rows(top.to_polars())
    position = find_header(rows, options.header_row)
    names, notes = tidy_names(rows[position])
    body = _body(book, sheet, position + 1)
    last_rows = _text_rows(body.tail(MOST_FOOTER_ROWS))
    footer = count_footer(last_rows, len(names))
    notes += header_notes(position) + footer_notes(last_rows[len(last_rows) - footer :])
    chosen = pick(names, wanted) if body.width else []
    columns = [whole_numbers(body.to_series(at).head(body.height - footer)).alias(names[at]) for at in chosen]
    table = typed_table(columns, names, notes, options.with_found(sheet=sheet, header_row=position + 1))
    return table.noting(sheets=tuple(book.sheet_names))


def _holds_table(book: Any, sheet: str) -> bool:
    """An empty sheet, or one column of notes, is not worth asking about."""
    cells = book.load_sheet(sheet, header_row=None, n_rows=2)
    return min(cells.total_height, cells.width) > 1


def _check_extent(path: Path) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell in a far corner would exhaust the memory."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        for name in filter(SHEET_PART.fullmatch, archive.namelist()):
            width, height = 0, 0
            with archive.open(name) as part:
                while block := part.read(BLOCK_BYTES):
                    if cells := FILLED_CELL.findall(block):
                        width = max(width, *map(_column_number, {letters for letters, _ in cells}))
                        height = max(height, int(cells[-1][1]))
            if width * height * CELL_BYTES > limits.MAX_UNPACKED_BYTES:
                message = (
                    f"A sheet has cells as far as row {height:,} and column {width:,}, which is past the limit on "
                    "size. Delete any stray cells outside the table, or save it as CSV."
                )
                raise SegaError("file_too_large", message)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _body(book: Any, sheet: str, first_row: int) -> pl.DataFrame:
    """Numbers in a column that also holds text come rounded to nine decimals, so they are read again as numbers."""
    settings = {"header_row": None, "skip_rows": first_row, "schema_sample_rows": None}
    body = book.load_sheet(sheet, **settings).to_polars()
    mixed = [column for column in body if column.dtype == pl.String and column.cast(pl.Float64, strict=False).count()]
    numbers = book.load_sheet(sheet, dtypes="float", **settings).to_polars() if mixed else body
    for text in mixed:
        exact = numbers[text.name]
        rounded = (exact != text.cast(pl.Float64, strict=False)).fill_null(False)
        body = body.with_columns(exact.cast(pl.String).zip_with(rounded, text))
    return body.filter(pl.any_horizontal(pl.all().is_not_null())) if body.width else body


def _text_rows(frame: pl.DataFrame) -> list[list[str]]:
    return [["" if cell is None else label_text(cell) for cell in row] for row in frame.rows()]
