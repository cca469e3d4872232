"""The manual's examples run, and print what the manual shows."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sega
from sega.inference.catalog import ANALYSES, UNIT_TABLES
from sega.inference.requests import Banded
from sega.presentation.reproduce import snippets
from sega_backend.cli import run
from tests.analysis.samples import tobit_data
from tests.service.harness import serve

DOCS = Path(__file__).parents[2] / "docs"
NUMBER = r"-?\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?"


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def agree(shown, printed):
    """The same words, and the leading numbers as near as Monte Carlo error on another machine allows."""
    words = [re.sub(rf"{NUMBER}|[-\s]", "", line) for line in (shown, printed)]
    numbers = [
        [float(text.replace(",", "")) for text in re.findall(NUMBER, line)[: 1 if "<" in line else 2]]
        for line in (shown, printed)
    ]
    return words[0] == words[1] and numbers[0] == pytest.approx(numbers[1], rel=0.2 if "  [" in shown else 0.1)


@pytest.mark.parametrize(
    "page",
    ["python.md", "publishing.md", *sorted(path.name for path in DOCS.glob("walk*")), "stata-and-r.md", "../README.md"],
)
def test_python_examples(page, capsys):
    names, printed = {}, []
    for language, text in blocks(page):
        if language == "python":
            exec(text, names)
            printed = capsys.readouterr().out.splitlines()
        elif language == "text":
            for shown in text.splitlines():
                assert any(agree(shown, line) for line in printed), "\n".join([shown, "is not in", *printed])
    assert names["result"].converged


def test_command_line_examples(capsys):
    script = "".join(text for _, text in blocks("command-line.md")).replace("\\\n", "")
    for line in script.splitlines():
        arguments = shlex.split(line)[1:]
        assert run(arguments) == 0, line
        written = Path(arguments[arguments.index("-o") + 1]).read_bytes() if "-o" in arguments else None
        assert capsys.readouterr().out or written, line


def test_every_quantity_option_and_public_name_is_listed():
    rows = (DOCS / "effects.md").read_text(encoding="utf-8").splitlines()
    for name, analysis in (ANALYSES | UNIT_TABLES).items():
        [row] = [row for row in rows if row.startswith((f"| `{name}` |", f"| `downloads/{name}.csv` |"))]
        options = analysis.request.model_fields.keys() - Banded.model_fields.keys()
        assert set(re.findall(r"`(\w+)`", row.split("|")[-2])) == options
    library = (DOCS / "python.md").read_text(encoding="utf-8")
    assert all(f"| `{name}" in library for name in sega.__all__ if name != "__version__")


@pytest.mark.skipif(not (shutil.which("bash") and shutil.which("curl")), reason="needs bash and curl")
def test_the_three_snippets_reproduce_a_fit():
    name, options = '-my "$data"; it\'s.csv', {"delimiter": ";", "missing": ["-99", "n/a"]}
    tobit_data().head(200).rename({"x": "it's $x"}).write_csv(name, separator=";")
    spec = sega.Spec.parse({"model": "tobit", "formula": "latent ~ `it's $x`", "lower": None, "upper": 2})
    expected = sega.fit(sega.read(name, **options), spec).loglik
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with serve() as server:
        calls = snippets(spec, name, options, server.url)
        shell = ["bash", "-euo", "pipefail", "-c", f"{calls['cli']}\n{calls['curl']}"]
        done = subprocess.run(shell, env=os.environ | {"PATH": path, "no_proxy": "127.0.0.1"}, capture_output=True)
    assert done.returncode == 0, done.stderr
    names = {}
    exec(calls["python"], names)
    served = json.loads(done.stdout.splitlines()[-1])["result"]["loglik"]
    assert names["result"].loglik == sega.load("result.json").loglik == served == expected
