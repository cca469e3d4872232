"""A table ready to be shown, and its rendering as text, Markdown, LaTeX and HTML."""

import html
import re
import textwrap
from collections.abc import Iterable, Sequence

from pydantic import BaseModel, ConfigDict, Field

from sega.core.errors import Notice

MISSING = "–"
TEXT_WIDTH = 100

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}", "`": r"\textasciigrave{}",
    "–": "--", "−": "$-$", "×": r"$\times$", "±": r"$\pm$", "²": "$^2$", "…": r"\dots{}", "→": r"$\to$",
    "Σ": r"$\Sigma$", "Ω": r"$\Omega$", "σ": r"$\sigma$", "χ": r"$\chi$", "½": "1/2",
}  # fmt: skip


class Table(BaseModel):
    """Every cell is plain text, with numbers already rounded."""

    model_config = ConfigDict(frozen=True)

    title: str
    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    n_labels: int = Field(1, description="How many leading columns hold words. The others hold numbers.")
    notes: tuple[str, ...] = ()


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
    blocks = [_wrap(line) for line in _warning_lines(warnings)]
    for table in tables:
        header, *rows = _aligned(table, [table.columns, *table.rows])
        lines = ["  ".join(row).rstrip() for row in (header, ["-" * len(cell) for cell in header], *rows)]
        blocks += [_one_line(table.title), "\n".join(lines), "\n".join(map(_wrap, table.notes))]
    return "\n\n".join(filter(None, blocks)) + "\n"


def as_markdown(tables: Sequence[Table], warnings: Iterable[Notice]) -> str:
    def escape(text: str) -> str:
        return re.sub(r"[\\`*_\[\]<>|&$~#]", r"\\\g<0>", _one_line(text))

    blocks = [f"> {escape(line)}" for line in _warning_lines(warnings)]
    for table in tables:
        header, *rows = _aligned(table, [[escape(cell) for cell in row] for row in (table.columns, *table.rows)])
        rule = ["-" * max(len(cell) - 1, 2) + "-:"[place >= table.n_labels] for place, cell in enumerate(header)]
        lines = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
        blocks += [f"**{escape(table.title)}**", lines, *map(escape, table.notes)]
    return "\n\n".join(blocks) + "\n"


def as_latex(tables: Sequence[Table], warnings: Iterable[Notice]) -> str:
    """Warnings go among each table's notes, so that they are printed with it."""

    def escape(text: str) -> str:
        return "".join(_LATEX.get(character, character) for character in _one_line(text))

    def line(row: Sequence[str]) -> str:
        cells = [re.sub(r"(?<![\w-])-(?=\d)", "$-$", escape(cell)) for cell in row]
        return " & ".join(cells) + r" \\"

    cautions = [rf"\textbf{{{escape(text)}}}" for text in _warning_lines(warnings)]
    lines = [r"% Needs \usepackage{booktabs}"]
    for table in tables:
        alignment = "l" * table.n_labels + "r" * (len(table.columns) - table.n_labels)
        lines += [r"\begin{table}[htbp]", r"\centering", rf"\caption{{{escape(table.title)}}}"]
        lines += [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", line(table.columns), r"\midrule"]
        lines += [*map(line, table.rows), r"\bottomrule", r"\end{tabular}", r"\par\smallskip"]
        lines += [r"\begin{minipage}{\linewidth}\footnotesize", *cautions, *map(escape, table.notes)]
        lines += [r"\end{minipage}", r"\end{table}"]
    return "\n".join(lines) + "\n"


def as_html(tables: Sequence[Table], warnings: Iterable[Notice]) -> str:
    def line(table: Table, row: Sequence[str], tag: str) -> str:
        sides = ["left"] * table.n_labels + ["right"] * (len(row) - table.n_labels)
        cells = zip(row, sides, strict=True)
        return "".join(f'<{tag} style="text-align:{side}">{html.escape(cell)}</{tag}>' for cell, side in cells)

    parts = [f'<p class="warning"><strong>{html.escape(text)}</strong></p>' for text in _warning_lines(warnings)]
    for table in tables:
        body = "".join(f"<tr>{line(table, row, 'td')}</tr>" for row in table.rows)
        parts.append(
            f'<div style="overflow-x:auto" tabindex="0"><table><caption>{html.escape(table.title)}</caption>'
            f"<thead><tr>{line(table, table.columns, 'th')}</tr></thead><tbody>{body}</tbody></table></div>"
        )
        parts += [f'<p class="note"><small>{html.escape(note)}</small></p>' for note in table.notes]
    return "\n".join(parts)


RENDERERS = {"text": as_text, "markdown": as_markdown, "latex": as_latex, "html": as_html}


def _warning_lines(warnings: Iterable[Notice]) -> list[str]:
    return [f"Warning: {warning.message}" for warning in warnings]


def _one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+", " ", text)


def _wrap(text: str) -> str:
    return textwrap.fill(_one_line(text), TEXT_WIDTH, break_on_hyphens=False, break_long_words=False)


def _aligned(table: Table, rows: Sequence[Sequence[str]]) -> list[list[str]]:
    columns = []
    for place, column in enumerate(zip(*rows, strict=True)):
        cells = list(map(_one_line, column))
        width = max(map(len, cells))
        columns.append([cell.ljust(width) if place < table.n_labels else cell.rjust(width) for cell in cells])
    return [list(row) for row in zip(*columns, strict=True)]
