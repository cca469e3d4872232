"""A text file as blocks of whole lines in UTF-8, whatever its encoding and line ends."""

import codecs
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from typing import IO, TypeVar

import polars as pl

from sega.core import limits
from sega.core.errors import SegaError
from sega.files.table import Table

Opener = Callable[[], AbstractContextManager[IO[bytes]]]  # opens the source again from its start
Item = TypeVar("Item")

BLOCK_BYTES = 2**22
LONGEST_LINE = 2**25
FALLBACK_ENCODING = "cp1252"
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def detect_encoding(head: bytes) -> str:
    """UTF-16 and UTF-32 show in the first bytes. Anything else is UTF-8 until a byte proves otherwise."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.6 * len(high_bytes) and head.count(0) < 0.6 * len(head):
            return encoding
    return "utf-8"


def with_doubts_on_accents(table: Table) -> Table:
    """Numbers read the same in every code page, so only names and labels with accents are in doubt."""
    doubt = "The file is not UTF-8, and was read as Western European (cp1252). If letters look wrong, set 'encoding'."
    found = table.provenance
    accented = [
        column.name
        for column in table.frame
        if not "".join([column.name, *found.value_labels.get(column.name, {}).values()]).isascii()
        or (column.dtype == pl.String and column.str.contains(r"[^\x00-\x7f]").any())
    ]
    return table.noting(notes=(*found.notes, doubt), doubts=dict.fromkeys(accented, doubt) | found.doubts)


def line_blocks(opener: Opener, encoding: str) -> Iterator[bytes]:
    """Blocks that end where a row ends. Raises `UnicodeError` if the file is not in `encoding`."""
    pending = b""
    for number, piece in enumerate(_utf8_pieces(opener, encoding)):
        pending += piece if number else piece.removeprefix(codecs.BOM_UTF8)
        if len(pending) < BLOCK_BYTES // 2:
            continue
        if end := _last_row_end(pending):
            yield _unix_lines(pending[:end])
            pending = pending[end:]
        elif len(pending) > LONGEST_LINE:
            message = f"A row is longer than {LONGEST_LINE >> 20} MiB. Check that the file is a table with line ends."
            raise SegaError("unreadable_file", message)
    if pending := pending.rstrip(b"\x1a"):
        yield _unix_lines(pending if pending.endswith((b"\n", b"\r")) else pending + b"\n")


def read_ahead(items: Iterator[Item]) -> Iterator[Item]:
    """Makes the next item on another thread while this one is in use."""
    with ThreadPoolExecutor(1, "sega-read") as reader:
        coming = reader.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = reader.submit(next, items, None)
            yield item


def _utf8_pieces(opener: Opener, encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    is_utf8, size = codecs.lookup(encoding).name == "utf-8", 0
    with opener() as stream:
        while piece := stream.read(BLOCK_BYTES):
            size += len(piece)
            limits.check_unpacked(size)
            if is_utf8 and b"\0" in piece:
                message = (
                    "The file holds NUL bytes, so it is not plain text or any format that SEGA reads. Save it as CSV, "
                    "Parquet, Excel, Stata, SPSS or SAS, or set 'encoding' if it is text."
                )
                raise SegaError("unreadable_file", message, "encoding")
            unchanged = is_utf8 and piece.isascii() and not decoder.getstate()[0]
            yield piece if unchanged else decoder.decode(piece).encode()
    decoder.decode(b"", final=True)


def _last_row_end(text: bytes) -> int:
    """Past the last line end that is outside quotes. A stray quote makes that unknowable, and any line end serves."""
    line_end = b"\n" if b"\n" in text else b"\r"
    last = end = text.rfind(line_end) + 1
    quotes = text.count(b'"', 0, end) if b'"' in text else 0
    while quotes % 2 and last - end < 2**16 and end:
        earlier = text.rfind(line_end, 0, end - 1) + 1
        quotes -= text.count(b'"', earlier, end)
        end = earlier
    return last if quotes % 2 else end


def _unix_lines(block: bytes) -> bytes:
    return block.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in block else block
