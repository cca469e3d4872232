"""A workbook made safe to load. Its library holds a sheet as a full rectangle, and aborts if that does not fit."""

import io
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path

from sega.core import limits
from sega.core.errors import SegaError
from sega.core.wording import counted
from sega.files.text import BLOCK_BYTES

SHEET_ROOT = re.compile(rb"<((?:\w+:)?)worksheet\b")
PLACE = rb"""c\s(?:[^>]*?\s)??r=["']([A-Z]{1,3})([0-9]{1,7})["'][^>/]*>"""
ERROR_TYPE = re.compile(rb"""(<(?:\w+:)?c\s(?:[^>]*?\s)??t=["'])e(?=["'])""")
CELL_BYTES = 32
WIDEST_GAP, TALLEST_GAP = 100, 10_000  # empty columns and rows within one table
MOST_STRAYS = 100
REMEDY = "Delete any stray cells outside the table, or save it as CSV."
TRIAL = """
import contextlib, sys, fastexcel
with contextlib.suppress(Exception):
    import resource
    resource.setrlimit(resource.RLIMIT_DATA, (int(sys.argv[2]),) * 2)
with contextlib.suppress(Exception), open(sys.argv[1], "rb") as file:
    book = fastexcel.read_excel(file.read())
    for name in book.sheet_names:
        book.load_sheet(name, n_rows=1, dtypes="string")
"""


def loadable(path: Path) -> tuple[bytes, list[str]]:
    """The workbook without far-off cells and with its error cells as text, and a notice on what was left out."""
    mended, strays, measured = {}, [], False
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            for name in archive.namelist():
                count, is_sparse, has_errors = _survey(archive, name)
                measured |= count > 0
                if is_sparse or has_errors:
                    xml = ERROR_TYPE.sub(rb"\1str", archive.read(name))
                    mended[name], places = _without_strays(xml) if is_sparse else (xml, [])
                    strays += places
            if mended:
                notice = f"{counted(len(strays), 'cell')} far outside the table ({', '.join(strays[:3])}) went unread."
                return _repacked(archive, mended), [f"In the workbook, {notice}"] * bool(strays)
    if not measured:
        _try_apart(path)
    return path.read_bytes(), []


def _survey(archive: zipfile.ZipFile, name: str) -> tuple[int, bool, bool]:
    """A part's count of filled cells, whether they leave most of their rectangle empty, and whether any is an error."""
    count, width, height, has_errors = 0, 0, 0, False
    with archive.open(name) as part:
        block = part.read(BLOCK_BYTES)
        root = SHEET_ROOT.search(block, 0, 4096)
        while root and block:
            following = part.read(BLOCK_BYTES)
            end = block.rfind(b">") + 1 if following else len(block)
            if cells := re.findall(b"<" + root[1] + PLACE, block[:end]):
                width = max(width, *map(_column_number, {letters for letters, _ in cells}))
                height = max(height, *map(int, {row for _, row in cells}))
            count, has_errors = count + len(cells), has_errors or b't="e"' in block or b"t='e'" in block
            block = (block[end:] if end else b"") + following
    return count, width * height > 4 * count and (width > WIDEST_GAP or height > TALLEST_GAP), has_errors


def _without_strays(xml: bytes) -> tuple[bytes, list[str]]:
    cell = re.compile(rb"<(?:\w+:)?" + PLACE + rb".*?</(?:\w+:)?c>", re.DOTALL)
    places = [(_column_number(letters), int(row)) for letters, row in cell.findall(xml)]
    height = _before_gap((row for _, row in places), TALLEST_GAP)
    width = _before_gap((column for column, row in places if row <= height), WIDEST_GAP)
    n_strays = sum(column > width or row > height for column, row in places)
    if n_strays > min(MOST_STRAYS, len(places) // 2):  # too many to be notes
        width, height = map(max, zip(*places, strict=True))
    if width * height * CELL_BYTES > _most_bytes():
        message = f"A sheet has cells as far as row {height:,} and column {width:,}, which is past the limit on size."
        raise SegaError("file_too_large", f"{message} {REMEDY}")
    strays = []

    def kept(found: re.Match[bytes]) -> bytes:
        if _column_number(found[1]) <= width and int(found[2]) <= height:
            return found[0]
        strays.append((found[1] + found[2]).decode())
        return b""

    return cell.sub(kept, xml), strays


def _before_gap(numbers: Iterable[int], gap: int) -> int:
    ordered = sorted(set(numbers)) or [0]
    return next((low for low, high in pairwise(ordered) if high - low > gap), ordered[-1])


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _repacked(archive: zipfile.ZipFile, mended: dict[str, bytes]) -> bytes:
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as target:
        for name in dict.fromkeys(archive.namelist()):
            target.writestr(name, mended.get(name) or archive.read(name))
    return copy.getvalue()


def _try_apart(path: Path) -> None:
    """Other kinds of workbook are loaded once in a process that may die."""
    trial = subprocess.run([sys.executable, "-P", "-c", TRIAL, path, str(_most_bytes())], capture_output=True)
    if trial.returncode:
        raise SegaError("file_too_large", f"A sheet of this workbook is too large to load. {REMEDY}")


def _most_bytes() -> int:
    return min(limits.MAX_UNPACKED_BYTES, (limits.machine_memory() or 2**62) // 2)
