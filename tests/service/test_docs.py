"""The REST and deployment pages agree with the service."""

import os
import re
import shutil
import subprocess

from sega_backend.api.errors import STATUS
from sega_worker.settings import Settings
from tests.service.compose import ROOT
from tests.service.harness import PATIENCE, expect
from tests.service.samples import TRAVEL

REST = (ROOT / "docs/rest.md").read_text()


def test_the_examples_run(server, tmp_path):
    script = "".join(re.findall(r"```sh\n(.*?)```", REST, re.DOTALL)).replace("http://127.0.0.1:8000", server.url)
    shutil.copy(TRAVEL, tmp_path)
    run = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script],
        cwd=tmp_path,
        env=os.environ | {"no_proxy": "127.0.0.1"},
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert run.returncode == 0, run.stdout[-1000:] + run.stderr
    assert "event: done" in run.stdout and "'converged': True" in run.stdout and "'valid': True" in run.stdout
    assert "tabular" in (tmp_path / "table.tex").read_text()


def test_every_route_and_status_is_listed(server):
    paths = expect(200, server.api.get(f"{server.url}/openapi.json"))["paths"]
    routes = {
        (verb.upper(), re.sub(r"\{\w+_id\}", "{id}", path.removeprefix("/api/v1")))
        for path, verbs in paths.items()
        for verb in verbs
    }
    assert set(re.findall(r"^\| `([A-Z]+) (\S+)` \|", REST, re.MULTILINE)) == routes
    rows = re.findall(r"^\| (\d+) \| (.*)", REST, re.MULTILINE)
    assert {code: int(status) for status, codes in rows for code in re.findall(r"`(\w+)`", codes)} == STATUS


def test_every_setting_is_listed():
    listed = re.findall(r"^\| `SEGA_(\w+)`", (ROOT / "docs/deployment.md").read_text(), re.MULTILINE)
    assert {name.lower() for name in listed} == Settings.model_fields.keys()
