"""Long analyses hold up nothing else, and end when nobody waits for them."""

import asyncio
import threading
import time
from contextlib import ExitStack

import pytest

from sega import SegaError
from sega.core import limits
from sega.core.threads import map_in_order
from sega.result import result_from_dict
from sega_backend.api import analysing
from sega_worker.settings import Settings
from tests.service.harness import expect, wait_for
from tests.service.samples import LONG_CURVE, QUICK, ask_for_long_curve


class Endless:
    """Work in pieces, which goes on until it is let go."""

    def __init__(self):
        self.starts, self.is_running, self.may_end = 0, False, threading.Event()

    def __call__(self):
        self.starts, self.is_running = self.starts + 1, True
        try:
            assert any(map_in_order(lambda _: self.may_end.wait(0.005), range(20_000)))
            return self
        finally:
            self.is_running = False


async def stays():
    return False


@pytest.fixture
def analyses(monkeypatch):
    monkeypatch.setattr(analysing, "SHORT_SECONDS", 0.1)
    return lambda **settings: analysing.Analyses(Settings(**settings), stopping=lambda: False)


@pytest.mark.parametrize("threads", [1, 2])
def test_long_ones_run_singly_and_short_ones_pass_them(analyses, threads):
    async def scenario(turns, works):
        waiting = [asyncio.create_task(turns.run(work, stays)) for work in works]
        await asyncio.to_thread(
            wait_for, lambda: all(w.starts for w in works) and sum(w.is_running for w in works) == 1, "one to be left"
        )
        assert await turns.run(lambda: "short", stays) == "short"
        for work in works:
            work.may_end.set()
        return await asyncio.gather(*waiting)

    works = [Endless() for _ in range(4)]
    assert asyncio.run(scenario(analyses(threads=threads), works)) == works
    assert sorted(work.starts for work in works) == [1, 2, 2, 2]


def test_time_and_the_queue_are_bounded(analyses, monkeypatch):
    async def scenario(turns, work):
        errors = await asyncio.gather(turns.run(work, stays), turns.run(work, stays), return_exceptions=True)
        return [error.code for error in errors], work.is_running, await turns.run(lambda: "next", stays)

    monkeypatch.setattr(analysing, "MOST_ACCEPTED", 1)
    outcome = asyncio.run(scenario(analyses(max_analysis_seconds=1), Endless()))
    assert outcome == (["too_large", "service_unavailable"], False, "next")


def test_draws_that_memory_cannot_hold_are_refused(probit_fit, monkeypatch):
    monkeypatch.setattr(limits, "machine_memory", lambda: 2**27)
    with pytest.raises(SegaError, match="fewer draws") as refusal:
        result_from_dict(probit_fit["result"]).curve(**LONG_CURVE)
    assert (refusal.value.code, refusal.value.field) == ("too_large", "draws")


def test_the_server_works_beside_long_analyses_and_rests_when_their_clients_go(server, probit_fit):
    with ExitStack() as clients:
        waiting = [clients.enter_context(ask_for_long_curve(server, probit_fit["id"])) for _ in range(4)]
        dataset = server.example("travel_mode")
        expect(201, server.api.post(f"/datasets/{dataset}/reread", json={"options": {}}))
        assert server.wait(server.start_fit(dataset, QUICK))["state"] == "succeeded"
        expect(200, server.api.post(f"/fits/{probit_fit['id']}/tests", json={"hypothesis": "wait = 0"}))
        for client in waiting:
            client.sock.setblocking(False)
            with pytest.raises(BlockingIOError):  # no answer yet
                client.sock.recv(1)

    def rests():
        before = sum(process.cpu_times()[:2])
        time.sleep(1)
        return sum(process.cpu_times()[:2]) - before < 0.05

    process = server.process.family()[0]
    wait_for(lambda: server.process.log.count("its client has gone") == 4, "the cancellations")
    wait_for(rests, "the work to stop", timeout=30)
    assert "Traceback" not in server.process.log
