"""Excel and OpenDocument workbooks."""

from pathlib import Path
from typing import Any

import polars as pl

from sega.core import limits
from sega.files.formats import choose_part, whole_numbers
from sega.files.frames import typed_table
from sega.files.header import (
    MOST_FOOTER_ROWS,
    SEARCHED_ROWS,
    count_footer,
    count_subheader,
    find_header,
    footer_notes,
    header_notes,
    subheader_notes,
)
from sega.files.labels import label_text
from sega.files.options import ReadOptions
from sega.files.sheets import loadable
from sega.files.table import Table, Wanted, pick, tidy_names


def read_workbook(path: Path, options: ReadOptions, wanted: Wanted | None) -> Table:
    import fastexcel

    content, left_out = loadable(path)
    book = fastexcel.read_excel(content)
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
    first = position + 1 + count_subheader(rows[position + 1 :], options.missing)
    left_out += subheader_notes(rows[position + 1 : first])
    try:
        body = _body(book, sheet, first, None)
    except fastexcel.FastExcelError:  # no type can be guessed for a column with an error cell
        body = _body(book, sheet, first, "string")
        left_out.append("Cells of the sheet that hold a spreadsheet error were read as missing.")
    last_rows = _text_rows(body.tail(MOST_FOOTER_ROWS))
    footer = count_footer(last_rows, len(names))
    left_out += footer_notes(last_rows[len(last_rows) - footer :])
    notes += header_notes(position) + left_out
    chosen = pick(names, wanted) if body.width else []
    columns = [whole_numbers(body.to_series(at).head(body.height - footer)).alias(names[at]) for at in chosen]
    table = typed_table(columns, names, notes, options.with_found(sheet=sheet, header_row=position + 1))
    return table.noting(sheets=tuple(book.sheet_names), left_out=tuple(left_out))


def _holds_table(book: Any, sheet: str) -> bool:
    """An empty sheet, or one column of notes, is not worth asking about."""
    cells = book.load_sheet(sheet, header_row=None, n_rows=2, dtypes="string")
    return min(cells.total_height, cells.width) > 1


def _body(book: Any, sheet: str, first_row: int, dtypes: str | None) -> pl.DataFrame:
    """Numbers in a column that also holds text come rounded to nine decimals, so they are read again as numbers."""
    settings = {"header_row": None, "skip_rows": first_row, "schema_sample_rows": None}
    body = book.load_sheet(sheet, dtypes=dtypes, **settings).to_polars()
    mixed = [column for column in body if column.dtype == pl.String and column.cast(pl.Float64, strict=False).count()]
    numbers = book.load_sheet(sheet, dtypes="float", **settings).to_polars() if mixed else body
    for text in mixed:
        exact = numbers[text.name]
        rounded = (exact != text.cast(pl.Float64, strict=False)).fill_null(False)
        body = body.with_columns(exact.cast(pl.String).zip_with(rounded, text))
    return body.filter(pl.any_horizontal(pl.all().is_not_null())) if body.width else body


def _text_rows(frame: pl.DataFrame) -> list[list[str]]:
    return [["" if cell is None else label_text(cell) for cell in row] for row in frame.rows()]
