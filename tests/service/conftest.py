import pytest

from tests.service.harness import serve
from tests.service.postgres import postgres_server
from tests.service.samples import PROBIT, TOBIT


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    """One server for the tests that leave it as they found it."""
    env = {"SEGA_MAX_UPLOAD": "20MiB", "SEGA_MAX_FIT_MEMORY": "520MiB", "SEGA_THREADS": 1}
    with serve(tmp_path_factory.mktemp("shared folder"), env) as running:
        yield running


@pytest.fixture(scope="package")
def travel(server):
    return server.example("travel_mode")


@pytest.fixture(scope="package")
def probit_fit(server, travel):
    return server.wait(server.start_fit(travel, PROBIT))


@pytest.fixture(scope="package")
def tobit_fit(server):
    return server.wait(server.start_fit(server.example("rand_health"), TOBIT))


@pytest.fixture(scope="package")
def postgres():
    with postgres_server() as running:
        yield running
