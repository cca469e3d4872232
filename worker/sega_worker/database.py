"""Connecting to SQLite or PostgreSQL, and bringing the schema up to date."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sql
from sqlalchemy.exc import ArgumentError, DBAPIError
from sqlalchemy.orm import Session, sessionmaker

from sega.core.errors import SegaError
from sega_worker.settings import Settings
from sega_worker.tables import Base, Dataset

Sessions = sessionmaker[Session]

VERSION_TABLE = "sega_version"  # Alembic's usual one may be another program's
_MIGRATION_LOCK = 0x5E6A
_FIRST_REVISION = "0001"


def connect(settings: Settings) -> sql.Engine:
    url = _database_url(settings)
    if url.get_backend_name() != "sqlite":
        from sega_worker import postgres

        return postgres.create_engine(url)
    engine = sql.create_engine(url, max_overflow=-1, connect_args={"timeout": 30})
    sql.event.listen(engine, "connect", _configure_sqlite)
    return engine


def open_sessions(engine: sql.Engine) -> Sessions:
    return sessionmaker(engine, expire_on_commit=False)


def migrate(engine: sql.Engine) -> None:
    """Apply every migration that is missing, all or none. Safe to repeat, and to run from two places at once."""
    from alembic import command, config, util

    with _explaining(engine), engine.begin() as connection:
        postgresql = engine.name == "postgresql"
        connection.exec_driver_sql(
            f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})" if postgresql else "BEGIN IMMEDIATE"
        )
        setup = config.Config(attributes={"connection": connection, "version_table": VERSION_TABLE})
        setup.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
        if _predates_version_table(connection):
            _leave_alembics_table(connection)
            command.stamp(setup, _FIRST_REVISION)
        try:
            command.upgrade(setup, "head")
        except util.CommandError:
            message = "The database was written by a newer SEGA. Upgrade, or use another data folder or database."
            raise SegaError("newer_format", message) from None


def newest_dataset(engine: sql.Engine) -> str | None:
    """Its id, if there is one. This is a worker's first call, so it also explains a database that is away."""
    with _explaining(engine), engine.connect() as connection:
        if not sql.inspect(connection).has_table(Dataset.__tablename__):
            return None
        return connection.scalar(
            sql.select(Dataset.id).where(Dataset.ready).order_by(Dataset.created_at.desc()).limit(1)
        )


def _predates_version_table(connection: sql.Connection) -> bool:
    """Whether release 0.1.0 made the tables. It noted their revision in `alembic_version`."""
    inspector = sql.inspect(connection)
    if inspector.has_table(VERSION_TABLE):
        return False
    taken = [name for name in Base.metadata.tables if inspector.has_table(name)]
    if taken and not ("fits" in taken and inspector.has_index("fits", "ix_fits_queue")):
        message = (
            f"Another program has a table '{taken[0]}' in this database. Give SEGA a database of its own, or a schema, "
            "by ending SEGA_DATABASE_URL with ?options=-csearch_path%3DSCHEMA."
        )
        raise SegaError("bad_setting", message, "database_url")
    return bool(taken)


def _leave_alembics_table(connection: sql.Connection) -> None:
    """Take out our row, and drop the table only if that was all it held."""
    old = sql.Table("alembic_version", sql.MetaData(), sql.Column("version_num", sql.Text))
    if sql.inspect(connection).has_table(old.name):
        was_ours = connection.execute(old.delete().where(old.c.version_num == _FIRST_REVISION)).rowcount
        if was_ours and not connection.execute(old.select()).all():
            old.drop(connection)


def _database_url(settings: Settings) -> sql.URL:
    if settings.database_url is None:
        return sql.URL.create("sqlite", database=str(settings.data_dir / "sega.db"))
    try:
        url = sql.make_url(settings.database_url)
    except (ArgumentError, ValueError):
        url = sql.URL.create("unknown")
    if url.get_backend_name() in ("postgres", "postgresql", "sqlite"):
        return url
    message = "SEGA_DATABASE_URL is not valid. Write it as postgresql://user:password@host/database."
    raise SegaError("bad_setting", message, "database_url")


def _configure_sqlite(connection: Any, _: Any) -> None:
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA foreign_keys = ON")


@contextmanager
def _explaining(engine: sql.Engine) -> Iterator[None]:
    try:
        yield
    except DBAPIError as error:
        place = engine.url.set(query={}).render_as_string(hide_password=True)
        cause = str(error.orig).splitlines()[0]
        message = f"Cannot use the database at {place}: {cause}. Check that it runs, and SEGA_DATABASE_URL."
        raise SegaError("service_unavailable", message) from None
