"""The progress stream stays small and whole, on a real Redis."""

import json
import time

import numpy as np
import pytest
from redis import Redis

from sega.core.monitor import Monitor
from sega_worker.redis_address import CLIENT_OPTIONS
from sega_worker.stream import StreamWriter, replay, stream_key
from tests.service.harness import redis_server


@pytest.fixture
def redis(tmp_path):
    with redis_server(tmp_path) as process, Redis.from_url(process.url, **CLIENT_OPTIONS) as client:
        yield client


def monitor_for(redis):
    monitor = Monitor(lambda report: writer.write(report))
    monitor.names = ("b",)
    writer = StreamWriter(redis, "a", 600, lambda: replay(monitor.names, monitor.trajectory()))
    return monitor


def climb(monitor, iterations):
    for iteration in iterations:
        monitor.record(iteration, np.array([float(iteration)]), 0.5, float("nan"), None)


def stored(redis):
    """The iterations of the `progress` events, each checked against its parameter."""
    reports = [json.loads(fields["data"]) for key, fields in redis.xrange(stream_key("a")) if key.endswith("-0")]
    assert all(report["parameters"] == {"b": report["iteration"]} and report["loglik"] is None for report in reports)
    return [report["iteration"] for report in reports]


def test_many_reports_leave_a_bounded_stream_with_no_gap(redis):
    monitor = monitor_for(redis)
    climb(monitor, range(100_000))
    monitor.announce("standard errors")
    iterations = np.array(stored(redis))
    assert list(iterations[:100]) == list(range(100)) and iterations[-1] == 99_999
    assert redis.xlen(stream_key("a")) < 1000
    assert (np.diff(iterations) <= 2 + iterations[:-1] / 100).all()
    assert 0 < redis.ttl(stream_key("a")) <= 600


def test_a_long_phase_replaces_its_report(redis):
    monitor = monitor_for(redis)
    climb(monitor, range(3))
    for fraction in (0.6, 0.7, 0.8):
        time.sleep(0.21)
        monitor.announce("standard errors", fraction)
    entries = redis.xrange(stream_key("a"))
    assert len(entries) == 4 and json.loads(entries[-1][1]["data"])["fraction"] == 0.8


def test_a_lost_stream_is_rebuilt(redis):
    monitor = monitor_for(redis)
    climb(monitor, range(30))
    redis.flushall()
    climb(monitor, range(30, 40))
    assert stored(redis) == list(range(40))


def test_a_second_attempt_repeats_nothing(redis):
    climb(monitor_for(redis), range(30))
    climb(monitor_for(redis), range(50))
    assert stored(redis) == list(range(50))
