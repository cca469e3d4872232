"""The database's tables. A change here needs a migration."""

import secrets
from enum import StrEnum
from typing import Any, ClassVar

from sqlalchemy import JSON, Double, ForeignKey, Index, MetaData, String, Text
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, relationship
from sqlalchemy.sql.functions import FunctionElement


class State(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


UNFINISHED = (State.QUEUED, State.RUNNING)


class Now(FunctionElement[float]):
    """Seconds since 1970 by the database's clock, the one clock that every machine shares."""

    type = Double()
    inherit_cache = True


@compiles(Now, "sqlite")
def _now_in_sqlite(*_: Any, **__: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


@compiles(Now, "postgresql")
def _now_in_postgresql(*_: Any, **__: Any) -> str:
    return "CAST(EXTRACT(EPOCH FROM clock_timestamp()) AS double precision)"


def new_id() -> str:
    return secrets.token_hex(8)


class Base(DeclarativeBase):
    metadata = MetaData(naming_convention={"pk": "pk_%(table_name)s", "fk": "fk_%(table_name)s_%(column_0_name)s"})
    type_annotation_map: ClassVar = {dict[str, Any]: JSON(none_as_null=True), float: Double, str: Text}


class Dataset(Base):
    __tablename__ = "datasets"

    id: Mapped[str] = mapped_column(String(16), primary_key=True, default=new_id)
    name: Mapped[str]
    file_name: Mapped[str]
    options: Mapped[dict[str, Any]]  # the reading options that were given
    created_at: Mapped[float] = mapped_column(default=Now())
    ready: Mapped[bool] = mapped_column(default=False)  # false while its files are being written or removed
    n_rows: Mapped[int]
    n_columns: Mapped[int]
    description: Mapped[dict[str, Any]] = mapped_column(deferred=True)


class Fit(Base):
    __tablename__ = "fits"
    __table_args__ = (Index("ix_fits_queue", "state", "queued_at"), Index("ix_fits_dataset", "dataset_id"))

    id: Mapped[str] = mapped_column(String(16), primary_key=True, default=new_id)
    dataset_id: Mapped[str] = mapped_column(ForeignKey("datasets.id"))
    name: Mapped[str]
    spec: Mapped[dict[str, Any]]
    state: Mapped[str] = mapped_column(default=State.QUEUED)
    created_at: Mapped[float] = mapped_column(default=Now())
    queued_at: Mapped[float] = mapped_column(default=Now())
    started_at: Mapped[float | None]
    finished_at: Mapped[float | None]

    attempt: Mapped[int] = mapped_column(default=0)  # rises with each claim, and fences the holder's writes
    losses: Mapped[int] = mapped_column(default=0)  # attempts whose worker vanished
    worker: Mapped[str | None]
    lease_until: Mapped[float | None]

    error: Mapped[dict[str, Any] | None]
    headline: Mapped[dict[str, Any] | None]  # the part of the result that lists show
    result: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)
    partial_path: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)  # the trajectory, with no result

    dataset: Mapped[Dataset] = relationship(lazy="joined", innerjoin=True)
