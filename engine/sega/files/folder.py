"""A folder of Parquet files, on a disk or in an S3 store: which files it has, and where to read them."""

import os
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import unquote

from sega.core.errors import SegaError
from sega.core.wording import quoted
from sega.files.options import ReadOptions

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
_TABLE_LOGS = re.compile(r"(^|/)(_delta_log/|\.hoodie/|metadata/[^/]*\.metadata\.json$)")


@dataclass(frozen=True)
class File:
    url: str
    name: str  # within the folder
    place: int
    has_company: bool
    size: int
    stamp: str  # changes when the file does
    options: ReadOptions
    remarks: tuple[str, ...]  # on the folder
    is_stored: bool  # a piece of a table that SEGA stored, and so typed already

    @property
    def partition(self) -> dict[str, str | None]:
        """The columns that folders such as year=2024 stand for."""
        pairs = (unquote(folder).partition("=") for folder in PurePosixPath(self.name).parent.parts)
        return {key: None if value == _NO_VALUE else value for key, equals, value in pairs if key and equals}

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        with _opening(self.url):
            files, path = _file_system(self.url)
            if _stamp(files.info(path)) != self.stamp:
                message = f"'{self.name}' has changed since the folder was listed. Run this again, once it is written."
                raise SegaError("files_changed", message, "data")
        if not _is_remote(self.url):
            yield Path(path)
            return
        with tempfile.TemporaryDirectory(prefix="sega-") as folder:
            with _opening(self.url):
                files.get_file(path, copy := str(Path(folder, "part.parquet")))
            yield Path(copy)


@dataclass(frozen=True)
class Folder:
    files: tuple[File, ...]


def as_folder(
    source: Any, options: ReadOptions | None = None, or_file: bool = False, is_stored: bool = False
) -> Folder | None:
    """None for a source that is not one. With `or_file`, a single Parquet file counts too."""
    if not isinstance(source, str | os.PathLike):
        return source if isinstance(source, Folder) else None
    location = os.fspath(source)
    if not _is_remote(location):
        location = str(Path(location).expanduser().absolute())
        if not (or_file or os.path.isdir(location)):  # noqa: PTH112 (it answers for any text, however long)
            return None
    with _opening(location):
        found, others = _listing(location)
    if not found:
        message = f"There is no Parquet file in {location:.200}. Name a folder of them, or without a cluster one file."
        raise SegaError("file_not_found", message, "data")
    remarks = (f"The folder's {quoted(others, 3)} is not Parquet, and was not read.",) * bool(others)
    scheme, reading = "s3://" * _is_remote(location), options or ReadOptions()
    return Folder(
        tuple(
            File(
                scheme + about["name"],
                name,
                at,
                len(found) > 1,
                about["size"],
                _stamp(about),
                reading,
                remarks,
                is_stored,
            )
            for at, (name, about) in enumerate(found.items())
        )
    )


def _listing(location: str) -> tuple[dict[str, Mapping[str, Any]], list[str]]:
    """The Parquet files by name, in order, and the names of any others that might hold data."""
    files, root = _file_system(location)
    files.info(root)
    listed = {
        path.removeprefix(root.rstrip("/")).lstrip("/") or PurePosixPath(path).name: about
        for path, about in files.find(root, detail=True).items()
    }
    if any(map(_TABLE_LOGS.search, listed)):
        message = (
            "This folder is a Delta, Hudi or Iceberg table, whose files also hold rows that were deleted or replaced. "
            "Export the table to plain Parquet files."
        )
        raise SegaError("unreadable_file", message, "data")
    found, others = {}, []
    for name in sorted(listed, key=_by_numbers):
        if name.endswith("/") or any(piece.startswith((".", "_")) for piece in name.split("/")):
            continue
        path = listed[name]["name"]
        if name.lower().endswith(".parquet") or (listed[name]["size"] and files.cat_file(path, 0, 4) == b"PAR1"):
            found[name] = files.info(path) if listed[name].get("islink") else listed[name]
        else:
            others.append(name)
    return found, others


def _by_numbers(name: str) -> list[tuple[int, str]]:
    """So that part-2 comes before part-10."""
    return [(len(piece) * piece.isdecimal(), piece) for piece in re.split(r"([0-9]+)", name)]


def _stamp(about: Mapping[str, Any]) -> str:
    return f"{about['size']} {about.get('ETag') or int(about.get('mtime', 0))}"


def _is_remote(location: str) -> bool:
    return location.startswith("s3://")


def _file_system(location: str) -> tuple[Any, str]:
    import fsspec

    if not _is_remote(location):
        return fsspec.filesystem("file"), Path(location).as_posix()
    try:
        return fsspec.filesystem("s3", use_listings_cache=False), location.removeprefix("s3://")
    except ImportError:
        message = "Reading from S3 needs the package s3fs. Install SEGA with its 's3' extra."
        raise SegaError("file_not_found", message, "data") from None


@contextmanager
def _opening(location: str) -> Iterator[None]:
    """The S3 client reports lost connections and missing credentials in classes of its own."""
    try:
        yield
    except SegaError:
        raise
    except Exception as error:
        cause = getattr(error, "strerror", None) or type(error).__name__
        message = f"Cannot open {location:.200}: {cause}. Check the path, and that every worker can read it."
        raise SegaError("file_not_found", message, "data") from None
