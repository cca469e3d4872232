"""Connections to PostgreSQL that leave the user's options alone, pass through PgBouncer, and never wait for ever."""

import time
from collections.abc import Generator
from typing import Any

import psycopg
import sqlalchemy as sql

CONNECT_SECONDS = 5
SILENCE_SECONDS = 15  # longer than a paused process can hold a row

# A paused process must not keep a row locked against those who take over from it. This is set for each transaction,
# because a pooler refuses start-up options, and would hand a session's setting on to its other clients.
_LIMIT_IDLING = (
    "SELECT set_config('idle_in_transaction_session_timeout', '10s', true) "
    "WHERE current_setting('idle_in_transaction_session_timeout') = '0'"
)


def create_engine(url: sql.URL) -> sql.Engine:
    engine = sql.create_engine(
        url.set(drivername="postgresql+psycopg"), pool_pre_ping=True, max_overflow=20, pool_timeout=SILENCE_SECONDS
    )
    sql.event.listen(engine, "do_connect", _connect)
    sql.event.listen(engine, "begin", _limit_idling)
    return engine


class _Impatient(psycopg.Connection[Any]):
    """Gives up on a silent server. No setting does: a frozen one keeps no time, and its machine still answers TCP."""

    def wait(self, gen: Any, *arguments: Any, **options: Any) -> Any:
        return super().wait(self._unless_silent(gen), *arguments, **options)

    def _unless_silent(self, exchange: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        heard_at = time.monotonic()
        try:
            wanted = next(exchange)
            while time.monotonic() - heard_at < SILENCE_SECONDS:
                if ready := (yield wanted):  # psycopg also wakes us ten times a second with nothing ready
                    heard_at = time.monotonic()
                wanted = exchange.send(ready)
        except StopIteration as end:
            return end.value
        self.pgconn.finish()
        raise psycopg.OperationalError(f"the database has not answered for {SILENCE_SECONDS} seconds")


def _connect(_dialect: Any, _record: Any, arguments: Any, options: dict[str, Any]) -> _Impatient:
    # A prepared statement stays with one server connection, which a pooler does not promise.
    defaults: dict[str, Any] = {"connect_timeout": CONNECT_SECONDS, "prepare_threshold": None}
    return _Impatient.connect(*arguments, **defaults | options)


def _limit_idling(connection: sql.Connection) -> None:
    if connection.get_execution_options().get("isolation_level") != "AUTOCOMMIT":
        connection.exec_driver_sql(_LIMIT_IDLING)
