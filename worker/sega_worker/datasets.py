"""Storing, loading and removing data sets.

A row is written before its files and removed after them, and is `ready` only in between. So a crash or a full disk
shows no half-written data set, and leaves no file that the sweep cannot find.
"""

import logging
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sql
from sqlalchemy.exc import SQLAlchemyError

from sega.core.errors import SegaError
from sega_worker.reading import read_apart
from sega_worker.services import Services
from sega_worker.storage import dataset_folder, original_key, table_key
from sega_worker.tables import Dataset, Fit, Now

log = logging.getLogger(__name__)


def add_dataset(services: Services, upload: Path, name: str, options: dict[str, Any]) -> str:
    """Read the file at `upload`, store it with its table, and return the new id."""
    with tempfile.TemporaryDirectory(prefix="sega-") as folder:
        parquet = Path(folder, "table.parquet")
        description = read_apart(upload, options, parquet, services.settings)
        size = {"n_rows": description["n_rows"], "n_columns": len(description["columns"])}
        row = Dataset(name=name, file_name=upload.name, options=options, description=description, **size)
        with services.sessions.begin() as session:
            session.add(row)
        try:
            for key, path in ((original_key(row.id), upload), (table_key(row.id), parquet)):
                with path.open("rb") as source:
                    services.storage.write(key, source)
            with services.sessions.begin() as session:
                session.execute(sql.update(Dataset).where(Dataset.id == row.id).values(ready=True))
        except BaseException:
            _discard(services, row.id)
            raise
    return row.id


@contextmanager
def table_file(services: Services, dataset_id: str) -> Iterator[Path]:
    """The stored table as a local file, from which the engine reads only the columns that it needs."""
    with ExitStack() as stack:
        try:
            path = stack.enter_context(services.storage.local_file(table_key(dataset_id)))
        except FileNotFoundError:
            raise SegaError(
                "dataset_missing",
                "The data set's file is not in the storage. Give the server and every worker the same "
                "SEGA_STORAGE_URL, or upload the file again.",
            ) from None
        yield path


def delete_dataset(services: Services, dataset_id: str, with_fits: bool) -> None:
    with services.sessions.begin() as session:
        # This write locks the row, so no fit can be added to the data set from here on.
        session.execute(sql.update(Dataset).where(Dataset.id == dataset_id).values(ready=False))
        fit_ids = session.scalars(sql.select(Fit.id).where(Fit.dataset_id == dataset_id)).all()
        if fit_ids and not with_fits:
            users = "1 fit uses" if len(fit_ids) == 1 else f"{len(fit_ids)} fits use"
            message = f"{users} this data set. Delete the fits first, or confirm with force=true to delete them too."
            raise SegaError("dataset_in_use", message, "force")
        session.execute(sql.delete(Fit).where(Fit.dataset_id == dataset_id))
    for fit_id in fit_ids:
        services.tidy_after(fit_id)
    _discard(services, dataset_id)


def sweep_datasets(services: Services, older_than: float) -> None:
    """Remove what interrupted uploads and deletions left behind."""
    with services.sessions() as session:
        abandoned = ~Dataset.ready & (Dataset.created_at <= Now() - older_than)
        dataset_ids = session.scalars(sql.select(Dataset.id).where(abandoned)).all()
    for dataset_id in dataset_ids:
        _discard(services, dataset_id)


def _discard(services: Services, dataset_id: str) -> None:
    try:
        services.storage.remove(dataset_folder(dataset_id))
        with services.sessions.begin() as session:
            session.execute(sql.delete(Dataset).where(Dataset.id == dataset_id))
    except (OSError, SQLAlchemyError) as error:
        log.warning("Data set %s is left for the next sweep: %s", dataset_id, error)
