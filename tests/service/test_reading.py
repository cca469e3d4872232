"""Uploads are read in a child process, whose limits and death the server survives."""

import os
import threading

import pytest

import sega
from sega_worker import reading
from sega_worker.settings import Settings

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
