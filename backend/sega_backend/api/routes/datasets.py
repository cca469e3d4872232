"""Data sets: upload, list, preview, rename, read again and delete."""

import shutil
import tempfile
from pathlib import Path
from typing import Annotated, Any, BinaryIO

import sqlalchemy as sql
from fastapi import APIRouter, Form, Query, UploadFile
from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from sega.core import limits
from sega.files.options import ReadOptions
from sega.files.reader import read
from sega.preview import suggest_for
from sega_backend.api.dependencies import LOADS_TABLE, Service, StoredDataset, Window, find_dataset
from sega_backend.api.errors import documented
from sega_backend.api.shapes import Moment, Page, Rename, example, printable
from sega_worker.datasets import add_dataset, delete_dataset, table_file
from sega_worker.services import Services
from sega_worker.settings import Settings
from sega_worker.storage import original_key
from sega_worker.tables import Dataset

router = APIRouter(prefix="/datasets", tags=["data sets"])


class Upload(ReadOptions):
    file: UploadFile = Field(description="CSV or TSV (also gzipped or zipped), Parquet, Excel, Stata, SPSS or SAS.")

    @model_validator(mode="before")
    @classmethod
    def _options_first(cls, form: Any) -> Any:
        ReadOptions.parse({key: value for key, value in form.items() if key != "file"})
        return form


class Reread(BaseModel):
    model_config = example({"options": {"delimiter": ",", "missing": ["-99"]}})

    options: ReadOptions

    @field_validator("options", mode="before")
    @classmethod
    def _explained(cls, given: Any) -> Any:
        return ReadOptions.parse(given) if isinstance(given, dict) else given


class ChosenOutcome(BaseModel):
    model_config = example({"outcome": "spending"})

    outcome: str = Field(description="The column to explain.")


class DatasetEntry(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: str = Field(examples=["3f9c2a71d04be865"])
    name: str = Field(examples=["travel_mode.csv"])
    file_name: str = Field(examples=["travel_mode.csv"])
    created_at: Moment
    n_rows: int = Field(examples=[840])
    n_columns: int = Field(examples=[9])


class Column(BaseModel):
    model_config = ConfigDict(extra="allow")

    name: str = Field(examples=["income"])
    type: str = Field(examples=["integer"])
    n_missing: int
    n_distinct: int
    note: str | None = None


class Preview(BaseModel):
    columns: list[str]
    rows: list[list[Any]]


class DatasetDetail(DatasetEntry):
    model_config = ConfigDict(extra="allow")

    columns: list[Column]
    preview: Preview = Field(description="The first rows.")
    read_options: dict[str, Any] = Field(description="The reading options, as given or detected.")
    suggestions: dict[str, Any] = Field(description="A guessed specification for each model, and the likelier model.")


def upload_limit(settings: Settings) -> int:
    return min(settings.max_upload or limits.MAX_UPLOAD_BYTES, limits.MAX_UPLOAD_BYTES)


def dataset_detail(services: Services, dataset_id: str) -> DatasetDetail:
    dataset = find_dataset(services, dataset_id)
    return DatasetDetail(**dataset.description | DatasetEntry.model_validate(dataset).model_dump())


def store_stream(services: Services, source: BinaryIO, file_name: str, options: dict[str, Any]) -> DatasetDetail:
    """Make a data set of an uploaded file, by way of a copy on disk that has its name."""
    name = printable(file_name.replace("\\", "/").rpartition("/")[2]).lstrip(".") or "data"
    with tempfile.TemporaryDirectory(prefix="sega-") as folder:
        copy = Path(folder, name.encode()[-200:].decode(errors="ignore"))
        with source, copy.open("wb") as target:
            shutil.copyfileobj(source, target, 1 << 22)
        return dataset_detail(services, add_dataset(services, copy, name, options))


def upload_router(settings: Settings) -> APIRouter:
    """The one route that takes a large body."""
    uploads = APIRouter(prefix=router.prefix, tags=router.tags, max_body_size=upload_limit(settings))

    @uploads.post("", status_code=201, responses=documented(507), dependencies=[LOADS_TABLE])
    def upload_dataset(
        services: Service, upload: Annotated[Upload, Form(media_type="multipart/form-data")]
    ) -> DatasetDetail:
        """Store a file. If it is ambiguous, the error's `field` names the reading option that settles it."""
        options = upload.model_dump(exclude={"file"}, exclude_defaults=True)
        return store_stream(services, upload.file.file, upload.file.filename or "", options)

    return uploads


@router.get("", response_model=Page[DatasetEntry])
def list_datasets(services: Service, window: Window) -> dict[str, Any]:
    """The newest first."""
    return window.of(services, sql.select(Dataset).where(Dataset.ready).order_by(Dataset.created_at.desc(), Dataset.id))


@router.get("/{dataset_id}", responses=documented(404))
def get_dataset(services: Service, dataset: StoredDataset) -> DatasetDetail:
    """Its columns, a preview, and guessed specifications."""
    return dataset_detail(services, dataset.id)


@router.patch("/{dataset_id}", responses=documented(404))
def rename_dataset(services: Service, dataset: StoredDataset, change: Rename) -> DatasetDetail:
    """Give it another name."""
    with services.sessions.begin() as session:
        session.execute(sql.update(Dataset).where(Dataset.id == dataset.id).values(name=change.name))
    return dataset_detail(services, dataset.id)


@router.post("/{dataset_id}/suggestions", responses=documented(404, 409), dependencies=[LOADS_TABLE])
def suggest_models(services: Service, dataset: StoredDataset, request: ChosenOutcome) -> dict[str, Any]:
    """For each model of an outcome, a guessed specification, or null if the column does not suit it."""
    n_distinct = {column["name"]: column["n_distinct"] for column in dataset.description["columns"]}
    with table_file(services, dataset.id) as path:
        return suggest_for(read(path), n_distinct, request.outcome)


@router.post("/{dataset_id}/reread", status_code=201, responses=documented(404, 507), dependencies=[LOADS_TABLE])
def reread_dataset(services: Service, dataset: StoredDataset, request: Reread) -> DatasetDetail:
    """Read the original upload with other options, as a new data set. The old one stays, since fits may use it."""
    options = request.options.model_dump(exclude_defaults=True)
    with services.storage.local_file(original_key(dataset.id)) as original, original.open("rb") as source:
        created = store_stream(services, source, dataset.file_name, options)
    return rename_dataset(services, find_dataset(services, created.id), Rename(name=dataset.name))


@router.delete("/{dataset_id}", status_code=204, responses=documented(404, 409))
def remove_dataset(
    services: Service,
    dataset: StoredDataset,
    force: Annotated[bool, Query(description="Also delete the fits that use it.")] = False,
) -> None:
    """Refused while fits use it, unless forced."""
    delete_dataset(services, dataset.id, with_fits=force)
