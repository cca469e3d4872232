"""A worker that shares no folder with the server: data sets and checkpoints go through a local S3-compatible store."""

import os
import sys
from contextlib import ExitStack

import boto3
import pytest

from tests.service.harness import Process, expect, free_port, redis_server, sega_process, serve, wait_for
from tests.service.samples import HASTY, assert_resumed, under_way


@pytest.fixture
def s3(tmp_path, monkeypatch):
    """A client of a moto server on loopback. The environment points every child at it, and at nothing else."""
    port = free_port()
    for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
        monkeypatch.delenv(name)
    for name, value in {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_ACCESS_KEY_ID": "testing",
        "AWS_SECRET_ACCESS_KEY": "testing",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "no_proxy": "127.0.0.1",
    }.items():
        monkeypatch.setenv(name, value)
    with Process([sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port], tmp_path / "s3") as moto:
        moto.wait_for_log("Running on")
        client = boto3.Session().client("s3")
        client.create_bucket(Bucket="research")
        yield client


def test_a_fit_moves_between_workers_through_the_store(s3, postgres, tmp_path):
    def keys():
        return [entry["Key"] for entry in s3.list_objects_v2(Bucket="research").get("Contents", [])]

    with ExitStack() as stack:
        env = HASTY | {
            "SEGA_STORAGE_URL": "s3://research/sega",
            "SEGA_DATABASE_URL": postgres.new_database(),
            "SEGA_REDIS_URL": stack.enter_context(redis_server(tmp_path / "redis")).url,
        }
        server = stack.enter_context(serve(tmp_path / "api", env, ["--no-worker"]))
        first = stack.enter_context(sega_process(["worker"], tmp_path / "first", env))
        fit_id, seen, events = under_way(server)
        wait_for(lambda: f"sega/checkpoints/{fit_id}/1.npz" in keys(), "a checkpoint")
        first.kill()
        second = stack.enter_context(sega_process(["worker"], tmp_path / "second", env))
        assert_resumed(server, fit_id, [*seen, *events], lambda: second.log)
        assert not list(tmp_path.glob("*/data/**/*.parquet"))

        uploaded = server.fit(fit_id)["dataset_id"]
        assert f"sega/datasets/{uploaded}/table.parquet" in keys()
        again = expect(201, server.api.post(f"/datasets/{uploaded}/reread", json={"options": {}}))
        for dataset in (uploaded, again["id"]):
            assert server.api.delete(f"/datasets/{dataset}", params={"force": True}).status_code == 204
        wait_for(lambda: keys() == [], "an empty store", timeout=30)
