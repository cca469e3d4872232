"""The compose file's services as processes, on PostgreSQL with two workers, and what they survive."""

import signal
import time
from contextlib import ExitStack

import pytest
from redis import Redis

import sega
from sega_worker.broker import FIT_QUEUE, FIT_TASK, create_celery, publish
from sega_worker.settings import Settings
from sega_worker.stream import stream_key
from tests.estimation.support import PANEL, panel
from tests.folders.support import assert_same_fit
from tests.service.compose import compose_up
from tests.service.harness import PATIENCE, expect, sega_process, wait_for
from tests.service.samples import ENDLESS, HASTY, LONG, QUICK, assert_resumed, assert_whole, unbroken, under_way


@pytest.fixture(scope="module")
def stack(tmp_path_factory, postgres):
    with compose_up(tmp_path_factory.mktemp("compose"), postgres, HASTY | {"SEGA_STREAM_SECONDS": 2}) as running:
        running.server.dataset = running.server.example("travel_mode")
        running.logs = lambda: "".join(worker.log for worker in running.workers)
        yield running


@pytest.fixture
def server(stack):
    return stack.server


@pytest.fixture
def redis(stack):
    with Redis.from_url(stack.redis_url) as client:
        yield client


def holder(stack, fit_id):
    def started():
        return [worker for worker in stack.workers if f"Fit {fit_id} started" in worker.log]

    return wait_for(started, "a worker to take the fit")[0]


def test_a_short_fit_does_not_wait_behind_a_long_one(stack, server):
    long = server.start_fit(server.dataset, ENDLESS)
    busy = holder(stack, long)
    for fit in map(server.wait, [server.start_fit(server.dataset, QUICK) for _ in range(3)]):
        assert fit["result"] == unbroken(QUICK) and holder(stack, fit["id"]) is not busy
    assert server.fit(long)["state"] == "running"
    assert server.api.delete(f"/fits/{long}").status_code == 204
    busy.wait_for_log(f"Fit {long} stopped")


def test_a_worker_without_the_servers_storage_is_refused(stack, tmp_path):
    env = stack.workers[0].env | {"SEGA_STORAGE_URL": tmp_path}
    with sega_process(["worker"], tmp_path, env) as stray:
        assert stray.popen.wait(PATIENCE) == 2 and "Set SEGA_STORAGE_URL" in stray.log


def test_duplicate_messages_run_nothing_twice(stack, server, redis):
    fit_id, _, events = under_way(server)
    with create_celery(Settings(redis_url=stack.redis_url)) as celery:
        publish(celery, [fit_id] * 2)
        list(events)
        fit = server.fit(fit_id)
        publish(celery, [fit_id])
    wait_for(lambda: redis.llen(FIT_QUEUE) == 0, "the duplicates to be taken")
    server.wait(server.start_fit(server.dataset, QUICK))
    assert server.fit(fit_id) == fit and (fit["state"], fit["attempts"]) == ("succeeded", 1)
    assert stack.logs().count(f"Fit {fit_id} started") == 1


def test_a_message_that_is_not_json_is_refused_unread(stack):
    with create_celery(Settings(redis_url=stack.redis_url)) as celery:
        celery.send_task(FIT_TASK, args=["0123456789abcdef"], serializer="pickle", ignore_result=True)
    wait_for(lambda: "Refusing to deserialize" in stack.logs(), "a worker to refuse it")


def test_an_expired_stream_is_replayed_from_the_result(server, redis):
    fit_id = server.start_fit(server.dataset, QUICK)
    live = list(server.events(fit_id))
    wait_for(lambda: not redis.exists(stream_key(fit_id)), "the stream to expire")
    assert_whole(list(server.events(fit_id)), unbroken(QUICK))
    assert_whole([*live[:4], *server.events(fit_id, live[3]["id"])], unbroken(QUICK))


def test_a_paused_worker_that_wakes_changes_nothing(stack, server):
    fit_id, seen, events = under_way(server)
    sleeper = holder(stack, fit_id)
    sleeper.signal_all(signal.SIGSTOP)
    try:
        seen += events
        fit = server.fit(fit_id)
    finally:
        sleeper.signal_all(signal.SIGCONT)
    sleeper.wait_for_log(f"Fit {fit_id} stopped")
    assert server.fit(fit_id) == fit
    assert_resumed(server, fit_id, seen, stack.logs)


def test_a_worker_that_is_told_to_stop_hands_its_fit_over(stack, server):
    fit_id, seen, events = under_way(server)
    leaver = holder(stack, fit_id)
    leaver.popen.terminate()
    leaver.popen.wait(PATIENCE)
    assert f"Fit {fit_id} is queued again" in leaver.log
    leaver.start()
    assert_resumed(server, fit_id, [*seen, *events], stack.logs)
    assert f"Fit {fit_id} lost its worker" not in server.process.log


def test_a_fit_goes_on_while_the_api_is_dead(stack, server):
    fit_id, seen, events = under_way(server)
    server.process.kill()
    events.close()
    server.restart()
    assert_whole([*seen, *server.events(fit_id, seen[-1]["id"])], unbroken(LONG))
    assert server.fit(fit_id)["attempts"] == 1


def test_redis_restarted_empty(stack, server, redis):
    running = [server.start_fit(server.dataset, ENDLESS) for _ in stack.workers]
    watching = server.events(running[0])
    early = next(event for event in watching if event["event"] == "progress")
    holder(stack, running[1])
    waiting = server.start_fit(server.dataset, QUICK)
    stack.redis.kill()
    expect(503, server.api.get(f"{server.url}/healthz"))
    accepted_meanwhile = server.start_fit(server.dataset, QUICK)
    stack.redis.start()

    # A viewer who comes after the loss is shown the path from its first iteration, while the fit still runs.
    first = next(event for event in server.events(running[0]) if event["event"] == "progress")
    assert first["id"] == early["id"]
    for fit_id in running:
        assert expect(202, server.api.post(f"/fits/{fit_id}/cancel"))["attempts"] == 1
    assert list(watching)[-1]["data"] == {"state": "cancelled"}
    for fit in map(server.wait, (waiting, accepted_meanwhile)):
        assert (fit["result"], fit["attempts"]) == (unbroken(QUICK), 1)

    # A cancelled fit has no result, but its path outlives its stream too.
    wait_for(lambda: f"Fit {running[0]} stopped" in stack.logs() and not redis.exists(stream_key(running[0])), "expiry")
    assert next(server.events(running[0]))["id"] == early["id"]


def test_a_fit_outlasts_a_database_that_is_away_for_longer_than_its_lease(stack, server, postgres):
    fit_id = server.start_fit(server.dataset, ENDLESS)
    holder(stack, fit_id)
    with postgres.outage("sega"):
        assert expect(503, server.api.get(f"/fits/{fit_id}"))["error"]["code"] == "service_unavailable"
        expect(503, server.api.get(f"{server.url}/healthz"))
        time.sleep(HASTY["SEGA_LEASE_SECONDS"] + 0.5)
    assert server.wait(server.start_fit(server.dataset, QUICK))["state"] == "succeeded"
    time.sleep(4)  # long enough for the reaper to have acted, had the lease not been renewed
    assert (server.fit(fit_id)["state"], server.fit(fit_id)["attempts"]) == ("running", 1)
    expect(202, server.api.post(f"/fits/{fit_id}/cancel"))


def test_the_cluster_profile_fits_on_dask_with_the_whole_tables_warnings(stack, server, tmp_path):
    """Last in this file, since it replaces the workers."""
    frame = panel(30_000, 6, [[1]]).sample(fraction=1, shuffle=True, seed=0)
    frame = frame.with_columns(frame["x"].scatter(100_000, None))
    frame.write_parquet(path := tmp_path / "panel.parquet")
    for worker in stack.workers:
        worker.kill()
    with ExitStack() as running:
        for service in ("scheduler", "dask-worker", "worker"):
            process = running.enter_context(stack.start(service, f"{service}-3", SEGA_SCHEDULER=stack.scheduler))
            running.callback(process.kill)
        found = server.wait(server.start_fit(server.upload(path), PANEL))
        assert "runs on the cluster, in 2 file(s)" in process.log and "instead" not in process.log
        found, expected = sega.Result.model_validate(found["result"]), sega.fit(frame, PANEL)
        assert_same_fit(found, expected)
        assert found.warnings == expected.warnings and "row 100001" in found.warnings[0].message

        other = QUICK | {"method": "sml"}
        assert server.wait(server.start_fit(server.dataset, other))["result"] == unbroken(other)
        wait_for(lambda: not list(stack.volume.glob("checkpoints/*/rows")), "the pieces to go")
