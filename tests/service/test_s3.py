"""A worker that shares no folder with the server: data sets and checkpoints go through a local S3-compatible store."""

from contextlib import ExitStack

from tests.service.harness import expect, redis_server, sega_process, serve, wait_for
from tests.service.samples import HASTY, assert_resumed, under_way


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
