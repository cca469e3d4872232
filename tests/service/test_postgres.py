"""SEGA as one of several users of a PostgreSQL, behind a pooler, and when it freezes."""

import asyncio
from contextlib import contextmanager

import httpx
import pytest
import sqlalchemy as sql

from sega_backend.api.app import create_app
from sega_worker import postgres as connections
from sega_worker.database import connect, migrate
from sega_worker.jobs import Jobs
from sega_worker.services import Services
from sega_worker.settings import Settings
from tests.service.postgres import pgbouncer

IDLING = sql.text("SHOW idle_in_transaction_session_timeout")


@contextmanager
def engine_for(url):
    engine = connect(Settings(database_url=url))
    yield engine
    engine.dispose()


@pytest.mark.parametrize(("more", "idling"), [("", "10s"), ("%20-cidle_in_transaction_session_timeout%3D1min", "1min")])
def test_the_users_options_hold(postgres, more, idling):
    with engine_for(f"{postgres.new_database()}?connect_timeout=9&options=-csearch_path%3Down{more}") as engine:
        with engine.begin() as connection:
            connection.execute(sql.text("CREATE SCHEMA own; CREATE TABLE public.datasets (theirs text)"))
            assert connection.scalar(IDLING) == idling
            assert connection.connection.driver_connection.info.get_parameters()["connect_timeout"] == "9"
        migrate(engine)
        assert set(sql.inspect(engine).get_table_names("own")) == {"datasets", "fits", "sega_version"}


def test_behind_a_pooler_that_shares_one_connection(postgres):
    with pgbouncer(postgres.new_database()) as url, engine_for(url) as one, engine_for(url) as other:
        migrate(one)
        # psycopg would prepare a statement at its fifth use, under a name that both clients choose.
        assert [Jobs(engine, 1).waiting() for engine in (one, other) for _ in range(8)] == [[]] * 16
        with one.begin() as connection:
            assert connection.scalar(IDLING) == "10s"
        with other.execution_options(isolation_level="AUTOCOMMIT").connect() as connection:
            assert connection.scalar(IDLING) == "0"


def test_a_frozen_database_gives_503_until_it_thaws(postgres, tmp_path, monkeypatch):
    url = f"{postgres.new_database()}?connect_timeout=2"
    services = Services(Settings(data_dir=tmp_path, database_url=url, redis_url=f"unix://{tmp_path}/unused"))
    migrate(services.engine)
    transport = httpx.ASGITransport(create_app(services, stopping=lambda: False))

    async def statuses(*paths):
        async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as client:
            answers = await asyncio.wait_for(asyncio.gather(*map(client.get, paths)), 60)
        return [answer.status_code for answer in answers]

    with services.engine.connect() as busy, monkeypatch.context() as patch:
        assert asyncio.run(statuses("/api/v1/fits")) == [200]
        patch.setattr(connections, "SILENCE_SECONDS", 0.5)
        with postgres.frozen():
            assert asyncio.run(statuses("/api/v1/fits", "/healthz")) == [503, 503]
            with pytest.raises(sql.exc.OperationalError, match="has not answered"):
                busy.execute(sql.select(1))
    assert asyncio.run(statuses("/api/v1/fits")) == [200]
    services.engine.dispose()
