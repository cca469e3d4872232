"""How a text file is laid out, and its rows made regular for the fast parser."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np

from sega.core import limits
from sega.core.errors import SegaError
from sega.files.header import (
    MOST_FOOTER_ROWS,
    SEARCHED_ROWS,
    Row,
    count_footer,
    count_subheader,
    extent,
    filled,
    find_header,
    footer_notes,
    subheader_notes,
)
from sega.files.options import ReadOptions

DELIMITERS = ("\t", ";", "|", ",", " ")
SAMPLE_BYTES = 2**18
CACHED_BYTES = 2**17
END_MARK = "\0"  # put after the text, where an unclosed quote swallows it
QUOTE, NEWLINE, ZERO = b'"\n0'


@dataclass
class Dialect:
    delimiter: str
    header_row: int  # from 1
    header: list[str]
    sample: list[list[str]]  # the first rows of data
    skipped_lines: int  # down to the header's last
    header_line: bytes  # met again where files were joined
    left_out: list[str]

    def regular(self, block: bytes, first_line: int) -> tuple[bytes, int]:
        """The block with one cell per column in every row, and how many rows were short."""
        if self.delimiter != " " and self.header_line not in block and self._is_regular(block):
            return block, 0
        width, short, mended = len(self.header), 0, io.StringIO()
        writer = csv.writer(mended, delimiter=self.delimiter, lineterminator="\n")
        for line, row in _rows(block.decode(), self.delimiter, first_line, strict=True):
            if not filled(row) or (len(row) != width and row[0].startswith("#")):
                continue
            if len(row) > width and extent(row) > width:
                message = (
                    f"Line {line} has {extent(row)} cells, and the header has {width}. Put quotes around any cell "
                    f"that holds {self.delimiter!r}, or set 'delimiter' or 'header_row' if they were guessed wrongly."
                )
                raise SegaError("ragged_rows", message, "delimiter")
            if row != self.header:
                short += len(row) < width
                writer.writerow(row[:width] + [""] * (width - len(row)))
        return mended.getvalue().encode(), short

    def without_footer(self, block: bytes) -> bytes:
        lines = block.rstrip(b"\n").rsplit(b"\n", MOST_FOOTER_ROWS)
        rows = [next(csv.reader([line.decode()], delimiter=self.delimiter), []) for line in _whole_rows(lines[1:])]
        count = count_footer(rows, len(self.header))
        self.left_out += footer_notes(rows[len(rows) - count :])
        return b"\n".join([*lines[: len(lines) - count], b""]) if count else block

    def _is_regular(self, block: bytes) -> bool:
        raw = np.frombuffer(block, np.uint8)
        delimiters, line_ends = raw == ord(self.delimiter), raw == NEWLINE
        if QUOTE in block:
            quotes = raw == QUOTE
            inside = np.logical_xor.accumulate(quotes)
            edges = delimiters | line_ends | quotes
            opens_mid_cell = (quotes & inside)[1:] & ~edges[:-1]
            closes_mid_cell = (quotes & ~inside)[:-1] & ~edges[1:]
            if inside[-1] or opens_mid_cell.any() or closes_mid_cell.any():
                return False
            delimiters &= ~inside
            line_ends &= ~inside
        starts = np.concatenate([[0], np.flatnonzero(line_ends)[:-1] + 1])
        expected = len(self.header) - 1
        has_empty_row = (np.diff(starts, append=len(raw)) <= expected + 1).any()
        if has_empty_row or np.count_nonzero(delimiters) != expected * len(starts):
            return False
        return bool((np.add.reduceat(delimiters.view(np.uint8), starts, dtype=np.uint8) == expected % 256).all())

    def has_leading_zeros(self, block: bytes) -> bool:
        """Whether a cell starts like 007, which the fast parser would read as 7."""
        starts = list(dict.fromkeys(mark for mark in b'\n "' + self.delimiter.encode() if mark in block))
        raw = np.frombuffer(block, np.uint8)
        for first in range(0, len(raw), CACHED_BYTES):
            piece = raw[first : first + CACHED_BYTES + 2]
            suspects = (piece[1:-1] == ZERO) & (piece[2:] - np.uint8(ZERO) < 10)
            if any((suspects & (piece[:-2] == mark)).any() for mark in starts):
                return True
        return re.match(rb"0[0-9]", block) is not None


def detect_dialect(block: bytes, options: ReadOptions) -> Dialect:
    end = block.find(b"\n", SAMPLE_BYTES)
    text = block[: end + 1 if end > 0 else None].decode()
    if re.match(r'\s*(\[?\s*\{\s*"|<[?!]|<html|<table)', text, re.IGNORECASE):
        raise SegaError("unreadable_file", "This is JSON, XML or a web page, not a table. Save the data as CSV.")
    declared = re.match(r'"?sep=([\t;|,])"?\n', text)
    delimiter = options.delimiter or (declared[1] if declared else _detect_delimiter(text, options.header_row or 1))
    numbered = list(islice(_rows(text, delimiter), SEARCHED_ROWS + (options.header_row or 0)))
    rows = [row for _, row in numbered]
    limits.check_columns(max(map(len, rows), default=0))
    position = find_header(rows, options.header_row)
    last = position + count_subheader(rows[position + 1 :], options.missing)
    header, sample = rows[position], [row for row in rows[last + 1 :] if filled(row)]
    if _has_row_names(header, sample):
        header = ["", *header]
    line = numbered[position][0]
    header_line = block.split(b"\n", line)[line - 1] + b"\n"
    left_out = subheader_notes(rows[position + 1 : last + 1])
    return Dialect(delimiter, position + 1, header, sample, numbered[last][0], header_line, left_out)


def _has_row_names(header: Row, sample: list[list[str]]) -> bool:
    """R's write.table gives its row names no cell in the header."""
    one_more = all(len(row) == len(header) + 1 for row in sample) and any(row[-1].strip() for row in sample)
    return one_more and len({row[0] for row in sample}) == len(sample)


def _detect_delimiter(text: str, header_row: int) -> str:
    """The one that cuts most lines into the same number of cells. Commas also stand in numbers, so they lose ties."""
    best, best_score = ",", 0.0
    for delimiter in DELIMITERS:
        if delimiter not in text or (delimiter == " " and best_score):
            continue
        rows = islice(_rows(text, delimiter), header_row - 1, header_row + SEARCHED_ROWS)
        widths = [len(row) for _, row in rows if row]
        agreeing = max((count for width, count in Counter(widths).items() if width > 1), default=0)
        score = agreeing / max(len(widths), 1)
        if score > best_score + 0.1:
            best, best_score = delimiter, score
    return best


def _rows(text: str, delimiter: str, first_line: int = 1, strict: bool = False) -> Iterator[tuple[int, list[str]]]:
    """Each row, with the number of its last line. `strict` refuses a quote that is never closed."""
    lines = io.StringIO(text + END_MARK)
    source = (line.strip() + "\n" for line in lines) if delimiter == " " else lines
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    line = first_line - 1
    with suppress(csv.Error):
        for row in reader:
            if row == [END_MARK]:
                return
            if row and END_MARK in row[-1]:
                break
            line = first_line - 1 + reader.line_num
            yield line, row
    if strict:
        raise SegaError("ragged_rows", f"A quote opens on line {line + 1} and is never closed. Close or remove it.")


def _whole_rows(lines: list[bytes]) -> list[bytes]:
    """The closing lines that are short, and surely not part of a quoted cell."""
    doubtful = [number for number, line in enumerate(lines) if line.count(b'"') % 2 or len(line) > 2**16]
    return lines[doubtful[-1] + 1 :] if doubtful else lines
