"""redis-py and Celery end up in the one database that SEGA_REDIS_URL names, on a real Redis."""

import ssl
import tempfile

import pytest
from redis import Redis

from sega import SegaError
from sega_worker.broker import FIT_QUEUE, connect_redis, create_celery, publish
from sega_worker.settings import Settings
from tests.service.harness import redis_server

PASSWORD, QUOTED = "p;a/s@s", "p%3Ba%2Fs%40s"


@pytest.fixture(scope="module")
def places():
    with (
        tempfile.TemporaryDirectory() as folder,
        redis_server(folder, "--unixsocket", f"{folder}/socket", "--requirepass", PASSWORD) as process,
    ):
        yield {"host": process.url.split("/")[2], "socket": f"{folder}/socket", "password": QUOTED}


@pytest.mark.parametrize(
    ("url", "database"),
    [
        ("redis://:{password}@{host}/1", 1),
        ("redis://:{password}@{host}?db=2", 2),
        ("redis://{host}/0?db=3&password={password}", 3),
        ("redis://default:{password}@{host}/4?socket_timeout=9&health_check_interval=30&socket_keepalive=true", 4),
        ("redis://:{password}@{host}/5?protocol=3&decode_responses=false&retry_on_timeout=yes&client_name=a", 5),
        ("unix://:{password}@{socket}?db=6&socket_keepalive=true", 6),
        ("unix://{socket}?virtual_host=7&password={password}", 7),
    ],
)
def test_queue_results_and_streams_share_a_database_whatever_celerys_variables_say(places, monkeypatch, url, database):
    for name in ("BROKER_URL", "BROKER_READ_URL", "BROKER_WRITE_URL", "RESULT_BACKEND", "LOADER", "CONFIG_MODULE"):
        monkeypatch.setenv(f"CELERY_{name}", "memory://")
    settings = Settings(redis_url=url.format(**places))
    with create_celery(settings) as celery, connect_redis(settings) as redis:
        publish(celery, ["a"])
        celery.backend.set("result", "kept")
        redis.xadd("stream", {"data": "x"}, "1-0")
        assert redis.xread({"stream": "0-0"}) == [["stream", [("1-0", {"data": "x"})]]]
        with celery.connection_for_read() as reader:
            assert reader.default_channel.client.llen(FIT_QUEUE) == 1
    with Redis(unix_socket_path=places["socket"], password=PASSWORD, db=database) as plain:
        assert plain.exists(FIT_QUEUE, "result", "stream") == 3


@pytest.mark.parametrize(
    ("ending", "remedy"),
    [
        ("/zero", "Write it as"),
        ("/0?socket_timeout=soon", "values of any options"),
        ("/0?visibility_timeout=5", "Remove the option 'visibility_timeout'"),
        ("/0?ssl_cert_reqs=none", "rediss://"),
    ],
)
def test_what_cannot_be_used_is_refused_at_once(ending, remedy):
    with pytest.raises(SegaError, match=remedy) as refusal:
        connect_redis(Settings(redis_url=f"redis://:hush@127.0.0.1{ending}"))
    assert "hush" not in refusal.value.message


@pytest.mark.parametrize(
    ("query", "mode"),
    [("", ssl.CERT_REQUIRED), ("&ssl_cert_reqs=none", ssl.CERT_NONE), ("&ssl_cert_reqs=CERT_NONE", ssl.CERT_NONE)],
)
def test_tls_options_reach_every_client(query, mode):
    """Nothing connects."""
    settings = Settings(redis_url=f"rediss://127.0.0.1/0?ssl_ca_certs=%2Fca.pem{query}")
    with create_celery(settings) as celery:
        clients = celery.connection_for_write().ssl, celery.backend.connparams
    for options in (*clients, connect_redis(settings).get_connection_kwargs()):
        assert (options["ssl_cert_reqs"], options["ssl_ca_certs"]) == (mode, "/ca.pem")
