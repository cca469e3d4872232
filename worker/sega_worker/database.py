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
from sega_worker.tables import Dataset

Sessions = sessionmaker[Session]

_MIGRATION_LOCK = 0x5E6A


def connect(settings: Settings) -> sql.Engine:
    url = _database_url(settings)
    if url.get_backend_name() == "postgresql":
        # A paused process must not keep a row locked against those who take over from it.
        options = {"connect_timeout": 5, "options": "-c idle_in_transaction_session_timeout=10s"}
        return sql.create_engine(url, pool_pre_ping=True, max_overflow=20, connect_args=options)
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
        setup = config.Config(attributes={"connection": connection})
        setup.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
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


def _database_url(settings: Settings) -> sql.URL:
    if settings.database_url is None:
        return sql.URL.create("sqlite", database=str(settings.data_dir / "sega.db"))
    try:
        url = sql.make_url(settings.database_url)
    except (ArgumentError, ValueError):
        url = sql.URL.create("unknown")
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite":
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
        place = engine.url.render_as_string(hide_password=True)
        cause = str(error.orig).splitlines()[0]
        message = f"Cannot use the database at {place}: {cause}. Check that it runs, and SEGA_DATABASE_URL."
        raise SegaError("service_unavailable", message) from None
