"""The OpenAPI document is valid and complete, and generated requests find no server error."""

import subprocess
import sys
from pathlib import Path

import pytest
from openapi_spec_validator import validate
from playwright.sync_api import sync_playwright

from tests.browser.chromium import launch
from tests.service.harness import PATIENCE, clean_environment, expect
from tests.service.samples import PROBIT

OPTIONS = (
    "--checks=not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance",
    "--phases=examples,fuzzing",
    "--max-examples=6",
    "--seed=0",
    "--exclude-method=DELETE",  # it would remove the fit that the other requests need
    "--exclude-path-regex=report.html$",  # slow, and it takes no input
    "--suppress-health-check=all",
    "--generation-database=none",
    f"--request-timeout={PATIENCE}",
)


@pytest.fixture(scope="module")
def document(server):
    return expect(200, server.api.get(f"{server.url}/openapi.json"))


def test_the_document_is_valid_and_every_operation_is_described(document):
    validate(document)
    schemas = document["components"]["schemas"]
    assert "HTTPValidationError" not in schemas
    for path, verbs in document["paths"].items():
        for operation in verbs.values():
            assert operation["description"] and operation["tags"], path
            for status, answer in operation["responses"].items():
                if status >= "400":
                    assert answer["content"]["application/json"]["schema"]["$ref"].endswith("/ErrorAnswer"), path
            if body := operation.get("requestBody", {}).get("content", {}).get("application/json"):
                assert "examples" in schemas[body["schema"]["$ref"].rpartition("/")[2]], path


def test_its_page_works_with_nothing_from_outside(server, document):
    errors, addresses = [], []
    with sync_playwright() as playwright, launch(playwright) as chromium:
        page = chromium.new_page()
        page.set_default_timeout(PATIENCE * 1000)
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("request", lambda request: addresses.append(request.url))
        page.goto(f"{server.url}/docs")
        page.get_by_text("/healthz", exact=True).click()
        page.get_by_role("button", name="Try it out").click()
        page.get_by_role("button", name="Execute").click()
        assert '"ok"' in page.locator(".live-responses-table").inner_text()
        assert page.locator(".opblock").count() == sum(map(len, document["paths"].values()))
    assert errors == [] and all(address.startswith((server.url, "data:")) for address in addresses)


def test_schemathesis_finds_no_server_error(server, tmp_path):
    """Requests carry a real fit's id and a real data set's, so that they get past the 404."""
    dataset = server.example("travel_mode")
    fit = server.wait(server.start_fit(dataset, PROBIT))["id"]
    pinned = {"path.fit_id": fit, "path.dataset_id": dataset, "body.dataset_id": dataset, "body.fit_ids[*]": fit}
    settings = "".join(f'"{name}" = "{value}"\n' for name, value in pinned.items())
    (tmp_path / "schemathesis.toml").write_text(f"[parameters]\n{settings}")
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/openapi.json", *OPTIONS]
    env = clean_environment({"no_proxy": "127.0.0.1"})
    run = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout[-6000:] + run.stderr + server.process.log[-3000:]
