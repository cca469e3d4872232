"""`sega serve` and `sega fit` have every file that they need. check_install.py runs these on fresh installs."""

import json
import subprocess

from tests.service.compose import ROOT
from tests.service.harness import BIN, SEGA, clean_environment
from tests.service.samples import PROBIT, TRAVEL


def test_the_command_line_and_the_server_agree(probit_fit, tmp_path):
    (tmp_path / "spec.json").write_text(json.dumps(PROBIT))
    command = [SEGA, "fit", TRAVEL, "--spec", "spec.json", "--json"]
    run = subprocess.run(command, cwd=tmp_path, env=clean_environment(), capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert probit_fit["result"]["converged"]
    assert json.loads(run.stdout)["parameters"] == probit_fit["result"]["parameters"]


def test_the_page_and_all_its_files_are_served(server):
    static = ROOT / "frontend/sega_frontend/static"
    files = [f"/static/{path.relative_to(static)}" for path in static.rglob("*") if path.is_file()]
    others = [
        "/",
        "/fits/a",
        "/compare",
        "/docs",
        "/docs/start.js",
        "/vendor/plotly.min.js",
        "/vendor/swagger-ui.css",
    ]
    assert [path for path in files + others if server.api.get(server.url + path).status_code != 200] == []


def test_plotly_is_served_whole_after_a_hint_to_compile_it_in_the_background(server):
    hint, script = server.api.get(server.url + "/vendor/plotly.min.js").text.split("\n", 1)
    assert hint == "//# allFunctionsCalledOnLoad"
    # A fresh install may have a newer Plotly than these tests do.
    own = "import sys, plotly.offline; sys.stdout.buffer.write(plotly.offline.get_plotlyjs().encode())"
    assert script == subprocess.check_output([BIN / "python", "-c", own]).decode()


def test_a_report_is_written_for_the_other_model(server, tobit_fit):
    report = server.api.get(f"/fits/{tobit_fit['id']}/downloads/report.html")
    assert report.status_code == 200 and "sigma2" in report.text
