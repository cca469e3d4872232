"""The one way in for data. A file's format is told from its content, never from its name."""

import bz2
import gzip
import lzma
import os
import re
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

import polars as pl

from sega.core import limits
from sega.core.errors import SegaError
from sega.files import formats, statistical
from sega.files.delimited import read_delimited
from sega.files.folder import File, as_folder
from sega.files.frames import from_mapping, from_pandas, from_polars
from sega.files.options import ReadOptions
from sega.files.pieces import read_piece, read_whole
from sega.files.table import Table, Wanted
from sega.files.text import BLOCK_BYTES, Opener
from sega.files.workbook import read_workbook

SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9]1AY",
    "xz": rb"\xfd7zXZ",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "Parquet": rb"PAR1[\x00-\x1f]",
    "Arrow": rb"ARROW1\x00",
    "Excel": rb"\xd0\xcf\x11\xe0",
    "Stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "SPSS": rb"\$FL[23]",
    "SPSS portable": rb"(?s).{40}ASCII SPSS PORT FILE|.{400,500}S\s*P\s*S\s*S\s*P\s*O\s*R\s*T\s*A",
    "SAS": rb"\x00{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
}
FOREIGN = {
    "an R data file": rb"RD[AX][23]\n|X\n\x00\x00",
    "a SAS CPORT file": rb"\*\*COMPRESSED\*\*",
    "an HDF5 file": rb"\x89HDF",
    "a MATLAB file": rb"MATLAB \d\.\d MAT",
    "a SQLite database": rb"SQLite format 3\x00",
    "a PDF": rb"%PDF-",
    "a 7z, RAR or Zstandard archive": rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd",
}
DECOMPRESSORS: dict[str, Callable[..., Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
READERS: dict[str, Callable[[Path, ReadOptions, Wanted | None], Table]] = {
    "Parquet": formats.read_parquet,
    "Arrow": formats.read_arrow,
    "Excel": read_workbook,
    **{kind: partial(statistical.read_statistical, kind) for kind in statistical.READERS},
}
WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
MOST_LAYERS = 2


def read(source: Any, **options: Any) -> Table:
    """Read a file, a folder of Parquet files, a pandas or polars frame, or a mapping of columns.

    Files may be CSV or TSV (also compressed), Parquet, Arrow, Excel, Stata, SPSS or SAS. The options (`sheet`,
    `delimiter`, `decimal`, `thousands`, `encoding`, `header_row`, `missing`) are detected when left out.
    """
    return load(source, ReadOptions.parse(options))


def load(source: Any, options: ReadOptions | None = None, wanted: Wanted | None = None) -> Table:
    """`read`, free to skip the columns that are not `wanted`."""
    options = options or ReadOptions()
    if isinstance(source, Table):
        if options != ReadOptions():
            raise SegaError("bad_option", "This table has been read already. Give the options with its file.")
        return source
    if isinstance(source, File):
        table = read_piece(source, wanted)
    elif folder := as_folder(source, options):
        table = read_whole(folder, wanted)
    elif isinstance(source, str | os.PathLike):
        table = _from_path(Path(source).expanduser(), options, wanted)
    elif isinstance(source, pl.DataFrame | pl.LazyFrame):
        table = from_polars(source, options, wanted)
    elif hasattr(source, "iloc") and hasattr(source, "columns"):
        table = from_pandas(source, options, wanted)
    elif isinstance(source, Mapping):
        table = from_mapping(source, options, wanted)
    else:
        message = f"SEGA cannot read a {type(source).__name__}. Give a path, or a pandas or polars frame."
        raise SegaError("unreadable_file", message)
    if table.frame.is_empty():
        raise SegaError("empty_table", "The table has no rows of data. Check that it is the right one, and is whole.")
    return table


def _from_path(path: Path, options: ReadOptions, wanted: Wanted | None) -> Table:
    try:
        with path.open("rb") as stream:
            if not stream.seekable():  # a pipe can be read only once
                with _on_disk(lambda: stream) as copy:
                    return _from_path(copy, options, wanted).detached()
    except (OSError, ValueError) as error:
        if isinstance(error, SegaError):
            raise
        cause = getattr(error, "strerror", None) or error
        raise SegaError("file_not_found", f"Cannot open {path!s:.200}: {cause}. Check the path.") from None
    limits.check_unpacked(path.stat().st_size)
    path = path.absolute()  # it may be opened again later
    return _from_stream(lambda: path.open("rb"), path, options, wanted, 0)


def _from_stream(opener: Opener, path: Path | None, options: ReadOptions, wanted: Wanted | None, layer: int) -> Table:
    with opener() as stream:
        head = stream.read(600)
    if foreign := [name for name, signature in FOREIGN.items() if re.match(signature, head)]:
        raise SegaError("unreadable_file", f"This is {foreign[0]}, which SEGA does not read. Save the table as CSV.")
    kind = next((kind for kind, signature in SIGNATURES.items() if re.match(signature, head)), "text")
    if layer > MOST_LAYERS:
        raise SegaError("unreadable_file", "The file is an archive within archives. Unpack it first.")
    with formats.reading(kind):
        if kind == "text":
            return read_delimited(opener, options, wanted)
        if kind in DECOMPRESSORS:
            return _from_stream(partial(_decompressed, kind, opener), None, options, wanted, layer + 1)
        if path is None:
            with _on_disk(opener) as copy:
                return _from_stream(lambda: copy.open("rb"), copy, options, wanted, layer).detached()
        return _from_zip(path, options, wanted, layer) if kind == "zip" else READERS[kind](path, options, wanted)


def _from_zip(path: Path, options: ReadOptions, wanted: Wanted | None, layer: int) -> Table:
    with zipfile.ZipFile(path) as archive:
        # zipfile never yields more than an entry declares, so the declared sizes bound the work.
        limits.check_unpacked(sum(entry.file_size for entry in archive.infolist()))
        if WORKBOOK_PARTS & set(archive.namelist()):
            with formats.reading("spreadsheet"):
                return read_workbook(path, options, wanted)
        files = [entry.filename for entry in archive.infolist() if entry.file_size and not _is_clutter(entry.filename)]
        catalogues = [name for name in files if name.lower().endswith(".sas7bcat")]
        files = [name for name in files if name not in catalogues]
        only = len(files) == 1  # then `sheet` is meant for a workbook inside
        member = formats.choose_part(files, None if only else options.sheet, "file")
        opener, inner = partial(_member, path, member), options if only else options.with_found(sheet=None)
        with _on_disk(opener) if catalogues else nullcontext() as copy:
            if copy is not None:
                copy.with_name(statistical.SAS_CATALOGUE).write_bytes(archive.read(catalogues[0]))
            table = _from_stream(opener, copy, inner, wanted, layer + 1)
    if only:
        return table
    return table.noting(sheets=tuple(files), options=table.provenance.options.with_found(sheet=member))


def _is_clutter(name: str) -> bool:
    file = PurePosixPath(name)
    return "__MACOSX" in file.parts or file.name.lower().startswith((".", "readme", "license", "licence"))


@contextmanager
def _member(path: Path, name: str) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(path) as archive, archive.open(name) as stream:
        yield stream


@contextmanager
def _decompressed(kind: str, opener: Opener) -> Iterator[IO[bytes]]:
    with opener() as packed, DECOMPRESSORS[kind](packed) as stream:
        yield stream


@contextmanager
def _on_disk(opener: Opener) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="sega-") as folder:
        path = Path(folder, "unpacked")
        with opener() as stream, path.open("wb") as copy:
            while piece := stream.read(BLOCK_BYTES):
                limits.check_unpacked(copy.tell() + len(piece))
                copy.write(piece)
        yield path
