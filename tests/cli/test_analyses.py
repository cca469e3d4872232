import json
from pathlib import Path

import polars as pl
import pytest

from sega_backend.cli import run
from tests.analysis.samples import probit_data, probit_fit, tobit_data, tobit_fit, unconverged


@pytest.fixture
def sega(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    probit_fit().save("probit.json")
    tobit_fit().save("tobit.json")
    probit_data().head(5).write_csv("cases.csv")
    tobit_data().head(12).write_csv("rows.csv")
    return lambda *arguments: (run(arguments), *capsys.readouterr())


@pytest.mark.parametrize(
    ("arguments", "answer"),
    [
        (["test", "probit.json", "--hypothesis", "time = 0"], lambda: probit_fit().test("time = 0")),
        (
            ["curve", "tobit.json", "--quantity", "mean", "--variable", "x", "--grid", "-1,2", "--at", "site=3"],
            lambda: tobit_fit().curve("mean", "x", grid=[-1, 2], at={"site": "3"}),
        ),
        (
            ["elasticities", "probit.json", "--variable", "price", "--data", "cases.csv", "--draws", "100"],
            lambda: probit_fit().elasticities("price", "cases.csv", draws=100),
        ),
        (
            [
                "shares",
                "probit.json",
                "--data",
                "cases.csv",
                "--changes",
                "price[a]*2",
                "--remove",
                "b",
                "--draws",
                "100",
            ],
            lambda: probit_fit().shares("cases.csv", changes=["price[a] * 2"], remove=["b"], draws=100),
        ),
        (["marginal-effects", "tobit.json", "--level", "0.9"], lambda: tobit_fit().marginal_effects(level=0.9)),
    ],
)
def test_commands_give_the_librarys_answers(sega, arguments, answer):
    status, out, _ = sega(*arguments, "--json")
    assert status == 0 and json.loads(out) == answer().model_dump(mode="json")


def test_a_files_ending_chooses_its_format(sega):
    assert sega("show", "probit.json", "-o", "table.tex") == (0, "", "")
    assert Path("table.tex").read_text(encoding="utf-8") == probit_fit().render("latex")


def test_a_table_takes_its_options_and_a_report_takes_saved_answers(sega):
    options = ["--stars", "--keep", "time,income", "--labels", "time=Minutes", "--star-levels", "0.05", "--names", "A"]
    status, out, _ = sega("table", "probit.json", *options)
    assert status == 0 and "Minutes" in out and "deal" not in out and "* p < 0.05." in out
    assert sega("functions", "probit.json", "--expressions", "mine = time / deal", "-o", "a.json")[0] == 0
    assert sega("willingness-to-pay", "probit.json", "--price", "price", "--draws", "100", "-o", "b.json")[0] == 0
    assert sega("report", "probit.json", "--analysis", "a.json", "--analysis", "b.json", "-o", "r.html")[0] == 0
    body = Path("r.html").read_text(encoding="utf-8").partition("<script>")[0]
    assert ">mine<" in body and "Willingness to pay" in body and "Wald" not in body


def test_predictions_are_csv_with_warnings_apart(sega):
    unconverged(tobit_fit()).save("tobit.json")
    Path("rows.csv").write_text(Path("rows.csv").read_text() + "7,,30,0,1,1,0,0\n")
    status, out, err = sega("predict", "tobit.json", "--data", "rows.csv")
    table = pl.read_csv(out.encode())
    assert status == 0 and len(table) == 12 and set(table["warnings"]) == {"not_converged"}
    assert "not_converged" in err and "Dropped 1 row" in err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["show", "cases.csv"], "not a SEGA result"),
        (["test", "probit.json"], "'hypothesis' is needed"),
        (["shares", "probit.json"], "--data"),
        (["group-effects", "probit.json", "--data", "cases.csv"], "needs random effects"),
        (["predict", "probit.json", "--data", "cases.csv", "-o", "cases.csv"], "is an input"),
        (["test", "probit.json", "--hypothesis", "time = 0", "--figure", "test.html"], "no figure"),
        (["table", "probit.json", "--format", "word"], "needs a file"),
        (["report", "probit.json", "--analysis", "tobit.json", "-o", "r.html"], "not a saved answer"),
        (["compare", "probit.json", "tobit.json"], "cannot be compared"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(sega, arguments, words):
    status, out, err = sega(*arguments)
    assert (status, out) == (2, "") and words in err and len(err.splitlines()) == 1
