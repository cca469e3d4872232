"""Files that the API and the workers share, behind one URL: a folder, or an S3-compatible store.

datasets/ID/original        the upload, byte for byte
datasets/ID/table.parquet   the table that was read from it
checkpoints/ID/ATTEMPT.npz  a running fit's latest state
checkpoints/ID/rows/        or, while it runs on a Dask cluster, its table in pieces
"""

import io
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import fsspec
from fsspec.implementations.local import LocalFileSystem

from sega.core.errors import SegaError
from sega_worker.settings import Settings

_BLOCK = 1 << 22


def dataset_folder(dataset_id: str) -> str:
    return f"datasets/{dataset_id}"


def original_key(dataset_id: str) -> str:
    return f"{dataset_folder(dataset_id)}/original"


def table_key(dataset_id: str) -> str:
    return f"{dataset_folder(dataset_id)}/table.parquet"


def checkpoint_folder(fit_id: str) -> str:
    return f"checkpoints/{fit_id}"


class Storage:
    """A file appears whole or not at all. Every failure of the store is an `OSError`."""

    def __init__(self, settings: Settings) -> None:
        url = settings.storage_url or str(settings.data_dir / "storage")
        protocol = fsspec.utils.get_protocol(url)
        if protocol not in ("file", "s3"):
            message = "SEGA_STORAGE_URL is not valid. Give a folder, or s3://bucket/prefix."
            raise SegaError("bad_setting", message, "storage_url")
        try:
            # Other processes write here too, so no listing may be cached.
            self._files, self._root = fsspec.url_to_fs(url, use_listings_cache=False)
        except ImportError:
            message = "S3 storage needs the package s3fs. Install SEGA with its 's3' extra."
            raise SegaError("bad_setting", message, "storage_url") from None
        self._local = isinstance(self._files, LocalFileSystem)

    def check_writable(self) -> None:
        folder = f"probe-{os.urandom(8).hex()}"
        with self._explaining():
            self.write(f"{folder}/probe", io.BytesIO(b"sega"))
            self.remove(folder)

    def check_shared(self, dataset_id: str | None) -> None:
        """Refuse a storage that is not the server's: a worker on it would fail every fit that it took."""
        with self._explaining():
            lacks_dataset = dataset_id is not None and not self.names(dataset_folder(dataset_id))
        if lacks_dataset or (self._local and not Path(self._root).is_dir()):
            message = f"The server's data sets are not in {self._root}. Set SEGA_STORAGE_URL to the storage it uses."
            raise SegaError("bad_setting", message, "storage_url")

    def write(self, key: str, source: BinaryIO) -> None:
        if self._local:
            _replace_file(Path(self._path(key)), source)
            return
        with _as_os_error():
            target = self._files.open(self._path(key), "wb", autocommit=False)
            try:
                with target:
                    shutil.copyfileobj(source, target, _BLOCK)
            except BaseException:
                target.discard()
                raise
            target.commit()

    def read(self, key: str) -> bytes:
        with _as_os_error():
            return bytes(self._files.cat_file(self._path(key)))

    @contextmanager
    def local_file(self, key: str) -> Iterator[Path]:
        """The file as a path on this machine, to be read only."""
        if self._local:
            yield Path(self._path(key)).resolve(strict=True)
            return
        with tempfile.TemporaryDirectory(prefix="sega-") as folder:
            copy = Path(folder, Path(key).name)
            with _as_os_error():
                self._files.get_file(self._path(key), str(copy))
            yield copy

    def url(self, key: str) -> str:
        return "s3://" * (not self._local) + self._path(key)

    def names(self, folder: str) -> list[str]:
        with suppress(FileNotFoundError), _as_os_error():
            return [Path(path).name for path in self._files.ls(self._path(folder), detail=False)]
        return []

    def remove(self, folder: str) -> None:
        with suppress(FileNotFoundError), _as_os_error():
            self._files.rm(self._path(folder), recursive=True)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            message = f"Cannot use the storage at {self._root}: {error}. Check SEGA_STORAGE_URL, and your access to it."
            raise SegaError("service_unavailable", message, "storage_url") from None

    def _path(self, key: str) -> str:
        return f"{self._root.rstrip('/')}/{key}"


def _replace_file(path: Path, source: BinaryIO) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(path.name + ".part")
    try:
        with draft.open("wb") as target:
            shutil.copyfileobj(source, target, _BLOCK)
            target.flush()
            os.fsync(target.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _as_os_error() -> Iterator[None]:
    """The S3 client reports lost connections and missing credentials in classes of its own."""
    try:
        yield
    except OSError:
        raise
    except Exception as error:
        raise OSError(str(error)) from error
