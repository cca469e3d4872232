"""Uploads are read in a child process, whose limits and death the server survives."""

import os
import threading

import openpyxl
import pytest

import sega
from sega_worker import reading
from sega_worker.settings import Settings
from tests.data.support import panel
from tests.service.harness import expect

TRAVEL = sega.EXAMPLES["travel_mode"].path


def test_a_child_serves_again_after_a_refusal(tmp_path):
    (tmp_path / "empty").touch()
    with pytest.raises(sega.SegaError) as caught:
        reading.read_apart(tmp_path / "empty", {}, tmp_path / "table", Settings())
    assert caught.value.code == "empty_table"
    (child,) = reading._idle
    assert reading.read_apart(TRAVEL, {}, tmp_path / "table", Settings())["n_rows"] == 840
    assert reading._idle == [child]
    assert sega.read(tmp_path / "table").frame.equals(sega.read(TRAVEL).frame)


@pytest.fixture
def endless(tmp_path):
    """A file that never opens."""
    os.mkfifo(tmp_path / "pipe")
    return tmp_path / "pipe"


@pytest.mark.parametrize("cap", [{"max_read_seconds": 0.05}, {"max_read_memory": "1MiB", "max_read_seconds": 20}])
def test_a_cap_ends_the_reading(endless, tmp_path, cap):
    with pytest.raises(sega.SegaError, match=f"SEGA_{next(iter(cap)).upper()}") as caught:
        reading.read_apart(endless, {}, tmp_path / "table", Settings(**cap))
    assert caught.value.code == "file_too_large"


def test_a_child_that_dies_gives_an_error(endless, tmp_path):
    reading.start_reader()
    threading.Timer(0.2, reading._idle[0].process.kill).start()
    with pytest.raises(sega.SegaError, match="reader stopped"):
        reading.read_apart(endless, {}, tmp_path / "table", Settings())


def test_an_awkward_upload_keeps_its_ids_and_notices(server, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["person", "x", "y"])
    for person, x, y in panel().select("person", "x", "y").rows():
        book.active.append([f"1.{person - 100}", f"{x}%", y])
    book.active["XFD1048576"] = "note"
    book.save(tmp_path / "book.xlsx")
    spec = {"model": "tobit", "formula": "y ~ x", "group": "person"}
    request = {"dataset_id": server.upload(tmp_path / "book.xlsx"), "spec": spec}
    checked = expect(200, server.api.post("/fits/check", json=request))
    assert checked["n_units"] == 150
    for phrase in ("XFD1048576", "34%", "'1.10'"):
        assert sum(phrase in notice["message"] for notice in checked["warnings"]) == 1
