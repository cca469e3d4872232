"""`sega serve` loses nothing when its own processes are killed or interrupted."""

import os
import shutil
import signal
import sqlite3
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from tests.service.harness import alive, serve, wait_for
from tests.service.samples import (
    ENDLESS,
    HASTY,
    LONG,
    QUICK,
    ask_for_long_curve,
    assert_resumed,
    assert_whole,
    unbroken,
    under_way,
)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serve(tmp_path_factory.mktemp("recovery"), HASTY) as running:
        running.dataset = running.example("travel_mode")
        yield running


def part(server, word):
    """The server's own child whose command holds `word`."""
    children = psutil.Process(server.process.popen.pid).children()
    return next(child for child in children if alive(child) and word in " ".join(child.cmdline()))


def pool_child(server):
    return next(child for child in part(server, "sega_worker").children() if alive(child))


def assert_recovered(server, fit_id, events):
    assert_resumed(server, fit_id, events, lambda: server.process.log)


@pytest.mark.parametrize("victim", [pool_child, lambda server: part(server, "sega_worker")], ids=["child", "worker"])
def test_a_killed_worker(server, victim):
    fit_id, seen, events = under_way(server)
    child = pool_child(server)
    victim(server).kill()
    assert_recovered(server, fit_id, [*seen, *events])
    assert not alive(child)


def test_a_killed_broker(server):
    fit_id, seen, events = under_way(server)
    waiting = server.start_fit(server.dataset, QUICK)
    part(server, "valkey").kill()
    accepted_meanwhile = server.start_fit(server.dataset, QUICK)
    assert_whole([*seen, *events], unbroken(LONG))
    assert_whole(list(server.events(fit_id)), unbroken(LONG))
    for fit in map(server.wait, (fit_id, waiting, accepted_meanwhile)):
        assert (fit["state"], fit["attempts"]) == ("succeeded", 1)


@pytest.mark.parametrize("how", ["kill everything", "kill the server", "ctrl-c"])
def test_a_restart_on_the_same_folder(server, how):
    analysis = (
        ask_for_long_curve(server, server.wait(server.start_fit(server.dataset, QUICK))["id"])
        if how == "ctrl-c"
        else None
    )
    fit_id, seen, events = under_way(server)
    waiting = server.start_fit(server.dataset, QUICK)
    family = server.process.family()
    broker_folder = Path(part(server, "valkey").cwd())
    if how == "kill everything":
        server.process.kill()
    else:
        os.killpg(server.process.popen.pid, signal.SIGINT if how == "ctrl-c" else signal.SIGKILL)
    status = server.process.popen.wait(60)
    if how == "ctrl-c":
        assert status == 0 and "Traceback" not in server.process.log
        assert row(server, fit_id) == ("queued", 0)
        with analysis as client:
            assert client.getresponse().status == 503
    wait_for(lambda: not any(map(alive, family)), "every process to end", timeout=30)
    assert how == "kill everything" or not broker_folder.exists()
    shutil.rmtree(broker_folder, ignore_errors=True)
    events.close()

    server.restart()
    assert_recovered(server, fit_id, [*seen, *server.events(fit_id, seen[-1]["id"])])
    assert_whole(list(server.events(fit_id)), unbroken(LONG))
    assert server.wait(waiting)["result"] == unbroken(QUICK)


def row(server, fit_id):
    with closing(sqlite3.connect(server.process.folder / "data/sega.db")) as database:
        return database.execute("SELECT state, losses FROM fits WHERE id = ?", [fit_id]).fetchone()


def test_a_fit_that_keeps_killing_its_worker_fails_with_a_reason(server):
    fit_id = server.start_fit(server.dataset, ENDLESS)
    for attempt in (1, 2, 3):
        server.process.wait_for_log(rf"Fit {fit_id} started \(attempt {attempt}\)")
        pool_child(server).kill()
    fit = server.wait(fit_id)
    assert (fit["state"], fit["attempts"], fit["error"]["code"]) == ("failed", 3, "worker_lost")
    assert "memory" in fit["error"]["message"]
    assert list(server.events(fit_id))[-1]["data"] == {"state": "failed"}
    assert server.wait(server.start_fit(server.dataset, QUICK))["state"] == "succeeded"


def test_a_fit_goes_on_when_its_checkpoints_cannot_be_written(server):
    child = pool_child(server)
    child.suspend()
    try:
        fit_id = server.start_fit(server.dataset, QUICK)
        (server.process.folder / f"data/storage/checkpoints/{fit_id}/1.npz.part").mkdir(parents=True)
    finally:
        child.resume()
    assert server.wait(fit_id)["result"] == unbroken(QUICK)
    assert f"Fit {fit_id} goes on without a new checkpoint" in server.process.log
