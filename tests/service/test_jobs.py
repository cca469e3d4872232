"""The rules of a fit's row, on both databases."""

from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sql
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from sega import SegaError
from sega_worker.database import connect, migrate, open_sessions
from sega_worker.jobs import Jobs
from sega_worker.settings import Settings
from sega_worker.tables import Base, Dataset, Fit

FAULT = SegaError("some_fault", "It broke.")


@pytest.fixture(params=["sqlite", "postgresql"])
def engine(request, tmp_path):
    url = request.getfixturevalue("postgres").new_database() if request.param == "postgresql" else None
    engine = connect(Settings(data_dir=tmp_path, database_url=url))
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
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []


def test_a_database_from_a_newer_release_is_refused(engine):
    with engine.begin() as connection:
        connection.execute(sql.text("UPDATE alembic_version SET version_num = '9999'"))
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
