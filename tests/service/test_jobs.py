"""The rules of a fit's row, on both databases."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sql
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from sega import SegaError
from sega_worker.database import VERSION_TABLE, connect, migrate, open_sessions
from sega_worker.jobs import Jobs
from sega_worker.settings import Settings
from sega_worker.tables import Base, Dataset, Fit
from tests.service.compose import ROOT

FAULT = SegaError("some_fault", "It broke.")


def refuse_returning(_connection, _cursor, statement, *_):
    assert "RETURNING" not in statement, "SQLite has RETURNING only from 3.35"


@pytest.fixture(scope="module")
def postgres_url(postgres):
    return postgres.new_database()


@pytest.fixture(params=["sqlite", "postgresql"])
def engine(request, tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3.dbapi2, "sqlite_version_info", (3, 26, 0))  # SQLAlchemy then leaves RETURNING out
    url = request.getfixturevalue("postgres_url") if request.param == "postgresql" else None
    engine = connect(Settings(data_dir=tmp_path, database_url=url))
    if request.param == "sqlite":
        sql.event.listen(engine, "before_cursor_execute", refuse_returning)
    else:
        with engine.begin() as connection:
            connection.execute(sql.text("DROP SCHEMA public CASCADE; CREATE SCHEMA public"))
    migrate(engine)
    yield engine
    engine.dispose()


@pytest.fixture
def jobs(engine):
    with open_sessions(engine).begin() as session:
        dataset = Dataset(name="data", file_name="data.csv", n_rows=1, n_columns=1, options={}, description={})
        session.add(Fit(id="a", dataset=dataset, name="fit", spec={"model": "mnp"}))
    return Jobs(engine, lease_seconds=600)


def test_migrations_build_the_declared_tables_and_can_be_repeated(engine):
    migrate(engine)
    with engine.connect() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
        assert compare_metadata(context, Base.metadata) == []


def test_no_statement_asks_for_returning():
    sources = [*ROOT.glob("worker/**/*.py"), *ROOT.glob("backend/**/*.py")]
    assert sources and not [path for path in sources if ".returning(" in path.read_text()]


def note_revisions(engine, revisions):
    """Put Alembic's usual table in place of ours."""
    with engine.begin() as connection:
        connection.execute(sql.text(f"DROP TABLE {VERSION_TABLE}"))
        connection.execute(sql.text("CREATE TABLE alembic_version (version_num VARCHAR(32) PRIMARY KEY)"))
        for revision in revisions:
            connection.execute(sql.text(f"INSERT INTO alembic_version VALUES ('{revision}')"))


def noted_revisions(engine):
    with engine.connect() as connection:
        if sql.inspect(connection).has_table("alembic_version"):
            return connection.scalars(sql.text("SELECT version_num FROM alembic_version")).all()
    return None


@pytest.mark.parametrize(("before", "after"), [(["0001"], None), (["0001", "theirs"], ["theirs"]), ([], [])])
def test_the_first_releases_revision_moves_to_our_own_table(engine, jobs, before, after):
    note_revisions(engine, before)
    migrate(engine)
    migrate(engine)
    assert noted_revisions(engine) == after and jobs.state("a") == "queued"


@pytest.mark.parametrize("revision", ["theirs", "0001"])
def test_another_programs_revision_is_left_alone(engine, revision):
    note_revisions(engine, [revision])
    Base.metadata.drop_all(engine)
    migrate(engine)
    assert noted_revisions(engine) == [revision] and Jobs(engine, 1).waiting() == []


def test_another_programs_table_is_not_taken_for_ours(engine):
    note_revisions(engine, ["0001"])
    Fit.__table__.drop(engine)
    with pytest.raises(SegaError, match="Another program has a table 'datasets'"):
        migrate(engine)
    assert noted_revisions(engine) == ["0001"]


def test_a_database_from_a_newer_release_is_refused(engine):
    with engine.begin() as connection:
        connection.execute(sql.text(f"UPDATE {VERSION_TABLE} SET version_num = '9999'"))
    with pytest.raises(SegaError, match="newer SEGA"):
        migrate(engine)


def test_one_of_many_claims_wins(jobs):
    with ThreadPoolExecutor(8) as pool:
        claims = [claim for claim in pool.map(lambda n: jobs.claim("a", f"worker {n}"), range(8)) if claim]
    assert [(claim.attempt, claim.spec) for claim in claims] == [(1, {"model": "mnp"})]


def test_only_an_expired_lease_is_reaped_and_its_holder_is_fenced(jobs):
    old = jobs.claim("a", "one")
    assert jobs.reap() == ([], [])
    jobs.expire_leases()
    assert jobs.reap() == (["a"], [])
    new = jobs.claim("a", "two")
    assert not (jobs.holds(old) or jobs.renew(old) or jobs.fail(old, FAULT))
    assert jobs.renew(new) and jobs.fail(new, FAULT)
    assert not jobs.cancel("a")
    assert jobs.state("a") == "failed"


def test_orderly_stops_do_not_count_against_a_fit(jobs):
    for _ in range(5):
        jobs.claim("a", "one")
        assert jobs.release("another") == []
        assert jobs.release("one") == ["a"]
    outcomes = []
    for _ in range(3):
        jobs.claim("a", "one")
        jobs.expire_leases()
        outcomes.append(jobs.reap())
    assert outcomes == [(["a"], []), (["a"], []), ([], ["a"])]
