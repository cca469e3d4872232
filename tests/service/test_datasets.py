"""Uploads, and what becomes of those that go wrong."""

import gzip
import random
import socket
import sys
from pathlib import Path

import psutil
import pytest

from tests.service.harness import expect, wait_for
from tests.service.samples import QUICK, TRAVEL


def holdings(server):
    """The data sets that the API lists, and the files behind them, half-written ones included."""
    data = server.process.folder / "data"
    files = {*data.glob("storage/datasets/**/*"), *data.glob("sega-scratch/**/*")}
    return expect(200, server.api.get("/datasets"))["total"], files


def upload(server, content, name="data.csv", **options):
    return server.api.post("/datasets", files={"file": (name, content)}, data=options)


def test_upload_rename_and_delete(server):
    before = holdings(server)
    created = expect(201, upload(server, gzip.compress(TRAVEL.read_bytes()), "../../voyagé.csv.gz"))
    assert (created["name"], created["n_rows"]) == ("voyagé.csv.gz", 840)
    assert [column["name"] for column in created["columns"]] == TRAVEL.read_text().splitlines()[0].split(",")
    address = f"/datasets/{created['id']}"
    assert expect(200, server.api.patch(address, json={"name": "Trips"})) == created | {"name": "Trips"}
    assert expect(200, server.api.get("/datasets"))["items"][0]["name"] == "Trips"
    assert server.api.delete(address).status_code == 204
    expect(404, server.api.get(address))
    assert holdings(server) == before


def test_reading_options_at_upload_and_afterwards(server):
    content = b"y;x\n1;-99\n2;5\n3;-98\n"

    def missing(dataset):
        return dataset["columns"][1]["n_missing"]

    first = expect(201, upload(server, content, missing=["-99", "-98"], delimiter="semicolon"))
    second = expect(201, server.api.post(f"/datasets/{first['id']}/reread", json={"options": {"missing": ["-99"]}}))
    assert (missing(first), missing(second)) == (2, 1)
    assert expect(200, server.api.get(f"/datasets/{first['id']}")) == first
    assert expect(422, upload(server, content, decimal="x"))["error"]["field"] == "decimal"


def test_a_data_set_in_use_is_deleted_only_on_confirmation(server):
    dataset = server.example("travel_mode")
    fit = server.wait(server.start_fit(dataset, QUICK))
    assert "1 fit uses" in expect(409, server.api.delete(f"/datasets/{dataset}"))["error"]["message"]
    assert server.fit(fit["id"]) == fit
    expect(200, server.api.get(f"/datasets/{dataset}"))
    assert server.api.delete(f"/datasets/{dataset}", params={"force": True}).status_code == 204
    expect(404, server.api.get(f"/fits/{fit['id']}"))


@pytest.mark.parametrize(
    "content",
    [b"", b"PAR1 not really PAR1", gzip.compress(b"a,b\n1,2\n" * 999)[:-20]],
    ids=["empty", "parquet", "gzip"],
)
def test_an_unreadable_file_leaves_nothing(server, content):
    before = holdings(server)
    assert "sega-scratch" not in expect(422, upload(server, content))["error"]["message"]
    assert holdings(server) == before


def start_upload(server, length):
    connection = socket.create_connection(("127.0.0.1", server.port))
    connection.sendall(
        b"POST /api/v1/datasets HTTP/1.1\r\nHost: localhost\r\nContent-Type: multipart/form-data; boundary=B\r\n"
        + f"Content-Length: {length}\r\n\r\n".encode()
        + b'--B\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\na,b\n'
    )
    return connection


def test_an_upload_past_the_limit_is_refused_before_it_is_sent(server):
    with start_upload(server, 21 * 2**20) as connection:
        assert connection.makefile("rb").readline().split()[1] == b"413"
    assert expect(200, server.api.get("/session"))["limits"]["max_upload_bytes"] == 20 * 2**20
    assert "20 MiB" in expect(413, upload(server, b"1" * 21 * 2**20))["error"]["message"]


@pytest.mark.skipif(sys.platform != "linux", reason="open files are read from /proc")
def test_a_broken_upload_leaves_nothing(server):
    before, api = holdings(server), psutil.Process(server.process.popen.pid)

    def spooling():
        return any("sega-scratch" in str(link.resolve()) for link in Path(f"/proc/{api.pid}/fd").iterdir())

    with start_upload(server, 10 * 2**20) as connection:
        connection.sendall(b"1,2\n" * 2**20)
        wait_for(spooling, "the upload to reach the disk")
    wait_for(lambda: not spooling(), "the spooled file to be closed")
    assert holdings(server) == before


def test_a_body_that_stops_short_of_its_last_boundary_is_not_stored(server):
    before = holdings(server)
    body = b'--B\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\na,b\n1,2\n3,4\n'
    answer = server.api.post("/datasets", content=body, headers={"Content-Type": "multipart/form-data; boundary=B"})
    assert answer.status_code in (400, 422) and holdings(server) == before


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can change another process's limits")
def test_a_full_disk_leaves_nothing(server):
    """A cap on the size of the server's files makes its writes fail part-way, as a full disk does."""
    generator = random.Random(0)
    rows = "x,y\n" + "".join(f"{generator.random()!r},{generator.random()!r}\n" for _ in range(100_000))
    content = rows.encode()
    before, api = holdings(server), psutil.Process(server.process.popen.pid)
    usual = api.rlimit(psutil.RLIMIT_FSIZE)
    api.rlimit(psutil.RLIMIT_FSIZE, (2**20, usual[1]))
    try:
        assert expect(507, upload(server, content))["error"]["code"] == "disk_full"
    finally:
        api.rlimit(psutil.RLIMIT_FSIZE, usual)
    assert holdings(server) == before
    assert expect(201, upload(server, content))["n_rows"] == 100_000


def test_a_storage_that_fails_leaves_nothing(server, travel):
    before, folder = holdings(server), server.process.folder / "data/storage/datasets"
    aside = folder.rename(folder.with_name("aside"))
    folder.touch()
    try:
        expect(503, upload(server, TRAVEL.read_bytes()))
    finally:
        folder.unlink()
        aside.rename(folder)
    assert holdings(server) == before
