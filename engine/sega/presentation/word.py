"""Tables as a Word document, ruled as journals rule them."""

import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from docx import Document
from docx.enum.section import WD_ORIENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Emu, Pt

from sega.core.errors import Notice
from sega.presentation.table import Table, one_line, warning_lines

_MOST_UPRIGHT, _MOST_NUMBERS = 7, 8  # columns
_HEAVY, _LIGHT = "10", "4"  # eighths of a point


def as_word(tables: Sequence[Table], warnings: Iterable[Notice]) -> bytes:
    document, cautions = Document(), warning_lines(warnings)
    document.core_properties.author = document.core_properties.comments = ""
    style, page = document.styles["Normal"], document.sections[0]
    style.font.name, style.font.size = "Times New Roman", Pt(10)
    style.paragraph_format.space_after, style.paragraph_format.line_spacing = Pt(1), 1
    page.left_margin = page.right_margin = Pt(72)
    if any(len(table.columns) > _MOST_UPRIGHT for table in tables):
        page.orientation, page.page_width, page.page_height = WD_ORIENT.LANDSCAPE, page.page_height, page.page_width
    for table in tables:
        numbers = range(table.n_labels, len(table.columns))
        for first in range(0, max(len(numbers), 1), _MOST_NUMBERS):
            caption = _write(document.add_paragraph(), table.title + " (continued)" * bool(first), bold=True)
            caption.keep_with_next, caption.space_before, caption.space_after = True, Pt(14), Pt(4)
            columns = [*range(table.n_labels), *numbers[first : first + _MOST_NUMBERS]]
            _add_grid(document, table, columns, (page.page_width or 0) - 2 * Pt(72))
        for place, note in enumerate([*cautions, *table.notes]):
            _write(document.add_paragraph(), note, bold=place < len(cautions), size=9)
    stream = io.BytesIO()
    document.save(stream)
    return stream.getvalue()


def _add_grid(document: Any, table: Table, columns: Sequence[int], room: int) -> None:
    rows, grid = [table.columns, *table.rows], document.add_table(0, len(columns))
    lengths = [3 + min(max(len(row[place]) for row in rows), 30 if place < table.n_labels else 12) for place in columns]
    for column, length in zip(grid.columns, lengths, strict=True):
        column.width = Emu(room * length // sum(lengths))
    side = WD_ALIGN_PARAGRAPH.CENTER if table.centred else WD_ALIGN_PARAGRAPH.RIGHT
    for number, row in enumerate(rows):
        line = grid.add_row()
        edges = {"top": _HEAVY if number == 0 else _LIGHT if number == 1 or number - 1 in table.rules else None}
        edges["bottom"] = _HEAVY if number == len(rows) - 1 else None
        if number == 0:
            line._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))  # repeated on every page
        for place, cell in zip(columns, line.cells, strict=True):
            text = row[place] if place < table.n_labels else re.sub(r"(?<![\w-])-(?=\d)", "−", row[place])
            layout = _write(cell.paragraphs[0], text)
            layout.alignment = WD_ALIGN_PARAGRAPH.LEFT if place < table.n_labels else side
            layout.keep_with_next = number + 1 < len(rows) and not rows[number + 1][0]
            if any(edges.values()):
                cell._tc.get_or_add_tcPr().append(_borders(edges))


def _borders(edges: dict[str, str | None]) -> Any:
    borders = OxmlElement("w:tcBorders")
    for edge, size in edges.items():
        if size:
            borders.append(OxmlElement(f"w:{edge}", {qn("w:val"): "single", qn("w:sz"): size}))
    return borders


def _write(paragraph: Any, text: str, bold: bool = False, size: int | None = None) -> Any:
    run = paragraph.add_run(re.sub("[\ud800-\udfff\ufffe\uffff]", "\ufffd", one_line(text)))
    run.bold, run.font.size = bold or None, size and Pt(size)
    return paragraph.paragraph_format
