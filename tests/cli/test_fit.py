import contextlib
import json
import os
import subprocess
import sys

import pytest

import sega
from sega.examples import EXAMPLES
from sega.files.options import ReadOptions
from sega_backend.cli import run
from tests.analysis.samples import PROBIT, probit_data, probit_fit, tobit_data

TRAVEL = EXAMPLES["travel_mode"]
SEGA = [sys.executable, "-c", "from sega_backend.cli import main; main()"]


@pytest.fixture
def fit(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        status = run(["fit", *map(str, arguments)])
        return status, *capsys.readouterr()

    return call


def test_json_is_the_librarys_result_and_flags_override_the_file(fit, tmp_path):
    probit_data().write_parquet("data.parquet")
    (tmp_path / "spec.json").write_text(json.dumps(PROBIT))
    status, out, _ = fit("data.parquet", "--spec", "spec.json", "--covariance", "iid", "--json", "--save", "fit.json")
    assert status == 0
    assert json.loads(out) == probit_fit(covariance="iid").to_dict() == sega.load("fit.json").to_dict()


def test_the_table_goes_to_standard_output_and_warnings_to_standard_error(fit):
    data = tobit_data().head(200).select("x", "latent")
    data[0, "x"] = None
    data.write_csv("data.csv", separator=";", decimal_comma=True, null_value="-99")
    status, out, err = fit(
        "data.csv", "--model", "tobit", "--formula", "latent ~ x", "--lower", "none", "--upper", "2",
        "--delimiter", ";", "--decimal", ",", "--missing", "-99",
    )  # fmt: skip
    assert status == 0 and "Pooled Tobit: latent ~ x" in out and "Lower limit: none. Upper limit: 2." in out
    assert "rows_dropped" in err and "Dropped" not in out


def test_lists_and_maps_as_flags(fit):
    probit_data().head(300).rename({f"time_{label}": f"{label}Minutes" for label in "abcd"}).write_csv("data.csv")
    common = ["data.csv", "--model", "mnp", "--formula", "choice ~ time", "--covariance", "iid", "--json"]
    first = fit(*common, "--alternatives", "d, c", "--alternatives", "b,a", "--columns", "time={alt}Minutes")
    second = fit(*common, "--alternatives", '["d", "c", "b", "a"]', "--columns", '{"time": "{alt}Minutes"}')
    assert first[1] == second[1] and json.loads(first[1])["covariance_labels"] == ["c", "b", "a"]


def test_every_key_and_reading_option_is_a_flag(fit, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    status, out, _ = fit("--help")
    assert status == 0
    for key in (*sega.Spec.model_fields, *ReadOptions.model_fields):
        assert f"-{key.replace('_', '-')} " in out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["absent.csv", "--spec", "spec.json"], "absent.csv"),
        ([TRAVEL.path], "needs 'model'"),
        ([TRAVEL.path, "--spec", "absent.json"], "Cannot open"),
        ([TRAVEL.path, "--spec", TRAVEL.path], "not valid JSON"),
        ([TRAVEL.path, "--spec", "spec.json", "--formula", "choice ~ cots"], "'cost'"),
        ([TRAVEL.path, "--spec", "spec.json", "--seed", "many"], "'seed' cannot be"),
        ([TRAVEL.path, "--spec", "spec.json", "--group", "individual"], "alone changes nothing"),
        ([TRAVEL.path, "--spec", "spec.json", "--alternatives", "[air"], "JSON"),
        ([TRAVEL.path, "--spec", "spec.json", "--save", "absent/fit.json"], "Cannot write"),
        ([TRAVEL.path, "--spec", "spec.json", "--save", "spec.json"], "is an input"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(fit, tmp_path, arguments, words):
    (tmp_path / "spec.json").write_text(json.dumps(TRAVEL.spec))
    status, out, err = fit(*arguments)
    assert (status, out) == (2, "") and words in err and len(err.splitlines()) == 1


def test_an_example_never_overwrites_an_edited_file(fit, tmp_path):
    assert run(["example", "travel_mode"]) == run(["example", "travel_mode"]) == 0
    (tmp_path / "travel_mode.json").write_text("mine")
    assert run(["example", "travel_mode"]) == 2 and (tmp_path / "travel_mode.json").read_text() == "mine"


def small_fit(folder):
    tobit_data().head(200).write_csv(folder / "data.csv")
    return ["fit", str(folder / "data.csv"), "--model", "tobit", "--formula", "y ~ x"]


def test_a_fit_loads_nothing_that_it_does_not_need(tmp_path):
    script = "import sys; from sega_backend.cli import run; run(sys.argv[1:]); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script, *small_fit(tmp_path)], capture_output=True, text=True)
    assert "Log-likelihood" in done.stdout
    heavy = {"rich", "plotly", "pandas", "fastapi", "celery", "sqlalchemy", "scipy.stats", "sega.inference"}
    assert not heavy & set(done.stdout.splitlines()[-1].split())


def test_a_terminal_gets_a_progress_bar(tmp_path):
    pty = pytest.importorskip("pty")
    reader, terminal = pty.openpty()
    command, shown = [*SEGA, *small_fit(tmp_path), "--json"], b""
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ) as child:
        os.close(terminal)
        with os.fdopen(reader, "rb", buffering=0) as screen, contextlib.suppress(OSError):
            while piece := screen.read(4096):
                shown += piece
        assert json.load(child.stdout)["converged"]
    assert b"%" in shown and b"iteration" in shown
