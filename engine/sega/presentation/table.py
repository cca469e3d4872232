"""A table ready to be shown, and its rendering as text, Markdown and HTML."""

import html
import re
import textwrap
from collections.abc import Iterable, Sequence

from pydantic import BaseModel, ConfigDict, Field

from sega.core.errors import Notice

MISSING = "–"
TEXT_WIDTH = 100


class Table(BaseModel):
    """Every cell is plain text, with numbers already rounded."""

    model_config = ConfigDict(frozen=True)

    title: str
    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    n_labels: int = Field(1, description="How many leading columns hold words. The others hold numbers.")
    notes: tuple[str, ...] = ()
    rules: tuple[int, ...] = Field((), description="The rows, from 0, that have a line above them.")
    centred: bool = Field(False, description="Whether numbers are centred, as in a journal, and not set to the right.")


def number(value: float | None, digits: int = 4) -> str:
    if value is None:
        return MISSING
    if value == 0:
        return "0"
    if 10 ** (digits - 1) <= abs(value) < 1e9:
        return f"{value:.0f}"
    return f"{value:#.{digits}g}".removesuffix(".")


def decimals(value: float | None, places: int) -> str:
    return MISSING if value is None else f"{value:.{places}f}"


def p_value(value: float | None) -> str:
    return "<0.001" if value is not None and value < 0.001 else decimals(value, 3)


def as_text(tables: Sequence[Table], warnings: Iterable[Notice]) -> str:
    blocks = [_wrap(line) for line in warning_lines(warnings)]
    for table in tables:
        header, *rows = _aligned(table, [table.columns, *table.rows])
        rule = ["-" * len(cell) for cell in header]
        body = [line for place, row in enumerate(rows) for line in [rule] * (place in table.rules) + [row]]
        lines = ["  ".join(row).rstrip() for row in (header, rule, *body)]
        blocks += [one_line(table.title), "\n".join(lines), "\n".join(map(_wrap, table.notes))]
    return "\n\n".join(filter(None, blocks)) + "\n"


def as_markdown(tables: Sequence[Table], warnings: Iterable[Notice]) -> str:
    def escape(text: str) -> str:
        return re.sub(r"[\\`*_\[\]<>|&$~#]", r"\\\g<0>", one_line(text))

    blocks = [f"> {escape(line)}" for line in warning_lines(warnings)]
    for table in tables:
        header, *rows = _aligned(table, [[escape(cell) for cell in row] for row in (table.columns, *table.rows)])
        rule = ["-" * max(len(cell) - 1, 2) + "-:"[place >= table.n_labels] for place, cell in enumerate(header)]
        lines = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
        blocks += [f"**{escape(table.title)}**", lines, *map(escape, table.notes)]
    return "\n\n".join(blocks) + "\n"


def as_html(tables: Sequence[Table], warnings: Iterable[Notice]) -> str:
    def line(table: Table, row: Sequence[str], tag: str, edges: Sequence[str]) -> str:
        sides = ["left"] * table.n_labels + ["center" if table.centred else "right"] * (len(row) - table.n_labels)
        # A journal's table is pasted elsewhere, so it carries its own rules.
        style = "".join(f";border-{edge}:1px solid" for edge in edges) + ";padding:0 .6em" if table.centred else ""
        cells = zip(row, sides, strict=True)
        return "".join(f'<{tag} style="text-align:{side}{style}">{html.escape(cell)}</{tag}>' for cell, side in cells)

    parts = [f'<p class="warning"><strong>{html.escape(text)}</strong></p>' for text in warning_lines(warnings)]
    for table in tables:
        edges = {len(table.rows) - 1: ["bottom"]} | {place - 1: ["bottom"] for place in table.rules}
        body = "".join(f"<tr>{line(table, row, 'td', edges.get(at, ()))}</tr>" for at, row in enumerate(table.rows))
        heading = line(table, table.columns, "th", ["top", "bottom"])
        opening = '<table style="border-collapse:collapse">' if table.centred else "<table>"
        parts.append(
            f'<div style="overflow-x:auto" tabindex="0">{opening}<caption>{html.escape(table.title)}</caption>'
            f"<thead><tr>{heading}</tr></thead><tbody>{body}</tbody></table></div>"
        )
        parts += [f'<p class="note"><small>{html.escape(note)}</small></p>' for note in table.notes]
    return "\n".join(parts)


def warning_lines(warnings: Iterable[Notice]) -> list[str]:
    return [f"Warning: {warning.message}" for warning in warnings]


def one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+", " ", text)


def _wrap(text: str) -> str:
    return textwrap.fill(one_line(text), TEXT_WIDTH, break_on_hyphens=False, break_long_words=False)


def _aligned(table: Table, rows: Sequence[Sequence[str]]) -> list[list[str]]:
    columns = []
    for place, column in enumerate(zip(*rows, strict=True)):
        cells = list(map(one_line, column))
        width = max(map(len, cells))
        side = "<" if place < table.n_labels else "^" if table.centred else ">"
        columns.append([f"{cell:{side}{width}}" for cell in cells])
    return [list(row) for row in zip(*columns, strict=True)]
