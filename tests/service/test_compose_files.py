"""The Dockerfile and the compose file, read but not run by Docker."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from sega_worker.settings import Settings
from tests.service.compose import ROOT, read_compose, read_dockerfile


@pytest.mark.parametrize(
    "command",
    [
        ["check-jsonschema", "--builtin-schema", "vendor.compose-spec", "docker-compose.yml"],
        pytest.param(
            ["hadolint", "Dockerfile"], marks=pytest.mark.skipif(sys.platform != "linux", reason="Linux only")
        ),
    ],
    ids=lambda command: command[0],
)
def test_linters_pass(command):
    program = shutil.which(command[0], path=Path(sys.executable).parent)
    run = subprocess.run([program, *command[1:]], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


def test_every_name_in_the_compose_file_exists():
    compose = read_compose()
    for service in compose["services"].values():
        for other, need in service.get("depends_on", {}).items():
            assert ("healthcheck" in compose["services"][other]) == (need["condition"] == "service_healthy")
        assert {volume.split(":")[0] for volume in service.get("volumes", [])} <= compose["volumes"].keys()
        settings = {name[5:].lower() for name in service.get("environment", {}) if name.startswith("SEGA_")}
        assert settings <= Settings.model_fields.keys()


@pytest.mark.parametrize("address", [None, "0.0.0.0"])
def test_only_the_web_port_is_published_and_the_server_knows_where(address):
    services = read_compose(**{"SEGA_PUBLISHED_ON": address} if address else {})["services"]
    ports = {name: service["ports"] for name, service in services.items() if "ports" in service}
    assert ports == {"api": [f"{address or '127.0.0.1'}:8000:8000"]}
    assert services["api"]["environment"]["SEGA_PUBLISHED_ON"] == (address or "127.0.0.1")


def test_the_image_copies_what_exists_and_drops_root_before_it_compiles():
    steps = read_dockerfile()
    sources = {name for key, rest in steps if key == "COPY" and "--from" not in rest for name in rest.split()[:-1]}
    let_in = {line[1:] for line in (ROOT / ".dockerignore").read_text().split() if line.startswith("!")}
    assert sources == let_in and all((ROOT / name).exists() for name in sources)
    assert steps.index(("USER", "10001")) < steps.index(("RUN", "python -m sega_worker.warm_up"))
    assert [rest for key, rest in steps if key == "USER"] == ["10001"]
