import os
import sys

import pytest

from tests.service.harness import Process, free_port


def pytest_make_parametrize_id(val, argname):
    """Bytes make poor test ids, and an archive's time stamp would differ between parallel workers."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture
def s3(tmp_path, monkeypatch):
    """A client of a moto server on loopback. The environment points every child at it, and at nothing else."""
    import boto3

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
