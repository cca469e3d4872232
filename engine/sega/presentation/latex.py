"""Tables in LaTeX that stay inside an article's margins, with booktabs alone.

A wide table wraps its names, then takes smaller type, and then is cut between columns. A long one is cut between rows.
"""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from sega.core.errors import Notice
from sega.presentation.latex_text import escape, paragraph, printable, width, wrapped
from sega.presentation.table import Table, warning_lines

Item = TypeVar("Item")

# The smallest of the article class's pages at 10, 11 and 12 points, in ems and in lines.
_PAGE_WIDTH, _PAGE_LINES = 32.8, 36
_GAP = 0.9
_ROOM_FOR_NAMES, _WIDEST_NUMBER, _WIDEST_HEADING = 10, 11, 6.5
_LONGEST_CELL, _LONGEST_CAPTION, _LONGEST_NOTE = 100, 200, 1500
_FLOATS_AT_ONCE = 10  # LaTeX holds few, until a page break makes it set them


class _Size(NamedTuple):
    command: str
    scale: float
    line: float


_NOTES = _Size(r"\footnotesize", 0.855, 0.83)
_SIZES = (_Size("", 1, 1), _Size(r"\small", 0.925, 0.94), _NOTES, _Size(r"\scriptsize", 0.8, 0.7))


def as_latex(tables: Sequence[Table], warnings: Iterable[Notice]) -> str:
    """Warnings go among each table's notes, so that they are printed with it."""
    cautions, floats = warning_lines(warnings), []
    for table in tables:
        notes = [table.title] * (len(table.title) > _LONGEST_CAPTION) + list(table.notes)
        caption = _shortened(table.title, _LONGEST_CAPTION)
        room = _PAGE_LINES - 1.5 - _count_lines(f"Table 10: {caption} (continued)", 1)
        sized = [_note(note, place < len(cautions)) for place, note in enumerate([*cautions, *notes])]
        # The largest type that keeps it in one piece. Tiny type is not worth it for one that must be cut anyway.
        tried = (_bodies(table, sized, room, size) for size in _SIZES if len(table.rows) < 2 * _PAGE_LINES)
        whole = next((bodies for bodies in tried if len(bodies) == 1), None)
        for place, body in enumerate(whole or _bodies(table, sized, room, _NOTES)):
            lines = [r"\begin{table}[htbp]", r"\centering", *[r"\addtocounter{table}{-1}"] * bool(place)]
            lines.append(rf"\caption{'[]' * bool(place)}{{{paragraph(caption)}{' (continued)' * bool(place)}}}")
            floats.append("\n".join([*lines, r"\smallskip", *body, r"\end{table}"]))
            floats[-1] += "\n\\clearpage" * (len(floats) % _FLOATS_AT_ONCE == 0)
    return "\n".join([r"% Needs \usepackage{booktabs}", *_respelled(tables), *floats]) + "\n"


def _respelled(tables: Sequence[Table]) -> list[str]:
    texts = (text for table in tables for row in ([table.title], table.columns, *table.rows) for text in row)
    words = dict.fromkeys(word for text in texts if not text.isascii() for word in re.findall(r"\w+", text))
    changed = [f"{word} as {printable(word)}" for word in words if printable(word) != word]
    return [f"% pdflatex lacks some letters, so this prints {', '.join(changed[:20]):.1000}"] if changed else []


def _bodies(table: Table, sized: Sequence[tuple[str | None, float]], room: float, size: _Size) -> list[list[str]]:
    """What each float holds."""
    cells = [[_shortened(printable(cell), _LONGEST_CELL) for cell in row] for row in (table.columns, *table.rows)]
    widths = _fitted(cells, table.n_labels, _PAGE_WIDTH / size.scale)
    labels, numbers = list(range(table.n_labels)), range(table.n_labels, len(widths))
    free = _PAGE_WIDTH / size.scale + _GAP - sum(widths[place] + _GAP for place in labels)
    bodies, used, below = [], 0.0, 0.5 + sum(height for _, height in sized)
    panels = _packed([(place, widths[place] + _GAP) for place in numbers], free + 1e-6)
    for chosen in panels:
        columns = labels + chosen
        lines = [[wrapped(row[place], widths[place] + 1e-6) for place in columns] for row in cells]
        for body, height in _tabulars(table, lines, room / size.line, below / size.line * (chosen == panels[-1])):
            bodies.append([rf"{size.command}\setlength{{\tabcolsep}}{{{_GAP / 2}em}}", *body])
            used = height * size.line
    for place, texts in enumerate(_packed([(None, used + 0.5), *sized], room + 1e-6)):
        bodies += [[]] * bool(place)
        if any(texts):
            start = r"\par\smallskip\begin{minipage}{\linewidth}\footnotesize\raggedright"
            bodies[-1] = [*bodies[-1], start, *filter(None, texts), r"\end{minipage}"]
    return bodies


def _fitted(cells: Sequence[Sequence[str]], n_labels: int, page: float) -> list[float]:
    """The columns' widths. Where they exceed the page, no narrower ones would be readable."""
    columns = list(zip(*cells, strict=True))
    natural, free = [max(map(width, column)) for column in columns], page - _GAP * (len(columns) - 1)
    if sum(natural) <= free:
        return natural
    names, numbers = natural[:n_labels], [max(map(_unbroken, column)) for column in columns[n_labels:]]
    room = max(free - sum(numbers), _ROOM_FOR_NAMES)
    # The widest names share equally what the narrower ones leave.
    ranked = sorted(names)
    most = max(((room - sum(ranked[:place])) / (n_labels - place) for place in range(n_labels)), default=0)
    return [min(name, most) for name in names] + numbers


def _unbroken(cell: str) -> float:
    """The width that a number needs, or the longest word of other text."""
    if re.fullmatch(r"[-+.,\de*()\[\] ]*", cell):
        return min(width(cell), _WIDEST_NUMBER)
    return min(max(width(cell) / 3, *map(width, cell.split())), _WIDEST_HEADING)


def _tabulars(
    table: Table, lines: list[list[list[str]]], room: float, below: float
) -> Iterator[tuple[list[str], float]]:
    """With their heights. A row without a name, such as one of standard errors, stays with the row above."""
    heading, *rows = lines
    sides = "l" * table.n_labels + "rc"[table.centred] * (len(heading) - table.n_labels)
    groups: list[list[int]] = []
    for place, row in enumerate(table.rows):
        groups += [[]] * (not groups or not table.n_labels or bool(row[0]))
        groups[-1] = [*groups[-1], place]
    heights = [max(map(len, row)) + 0.5 * (place in table.rules) for place, row in enumerate(rows)]
    top = max(map(len, heading)) + 1.2
    sized = [(group, sum(heights[place] for place in group)) for group in groups]
    total = sum(height for _, height in sized) + below * (below < room / 2)
    even = total / math.ceil(total / max(room - top, 1) + 1e-9) + 2  # so that the last part is no stub
    for page in _packed(sized, min(even, room - top)):
        places = [place for group in page for place in group]
        body = [rf"\begin{{tabular}}{{@{{}}{sides}@{{}}}}", r"\toprule", _row(heading, sides, "b"), r"\midrule"]
        for place in places:
            body += [r"\midrule"] * (place in table.rules and place != places[0]) + [_row(rows[place], sides, "t")]
        yield [*body, r"\bottomrule", r"\end{tabular}"], top + sum(heights[place] for place in places)


def _row(cells: Sequence[Sequence[str]], sides: str, anchor: str) -> str:
    def cell(lines: Sequence[str], side: str) -> str:
        if starred := re.fullmatch(r"([-+.e\d]+)(\*+)", lines[0]) if side != "l" and len(lines) == 1 else None:
            return f"{escape(starred[1])}$^{{{starred[2]}}}$"
        text = r"\\".join(map(escape, lines))
        return text if len(lines) == 1 else rf"\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}"

    return " & ".join(map(cell, cells, sides)) + r" \\"


def _note(text: str, bold: bool) -> tuple[str | None, float]:
    text, size = _shortened(text, _LONGEST_NOTE), _NOTES
    spelled = rf"\textbf{{{paragraph(text)}}}" if bold else paragraph(text)
    return spelled + r"\par", size.line * _count_lines(text, size.scale * (1.15 if bold else 1))


def _count_lines(text: str, scale: float) -> int:
    return math.ceil(width(printable(text)) * scale / _PAGE_WIDTH)


def _shortened(text: str, most: int) -> str:
    """Both ends stay, since long names tend to differ in their last letters."""
    return text if len(text) <= most else f"{text[: most * 2 // 3]}…{text[-most // 3 + 1 :]}"


def _packed(sized: Iterable[tuple[Item, float]], room: float) -> list[list[Item]]:
    parts: list[list[Item]] = [[]]
    used = 0.0
    for item, size in sized:
        if parts[-1] and used + size > room:
            parts.append([])
            used = 0
        parts[-1].append(item)
        used += size
    return parts
