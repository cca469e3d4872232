import json

import numpy as np
import polars as pl
import pytest

import sega
from sega.experiments.designs import DESIGNS, simulate
from sega.fitting import prepare
from sega_backend.cli import run


def test_an_unknown_design_lists_every_design(tmp_path, capsys):
    assert run(["simulate", "unknown", str(tmp_path / "data.csv")]) == 2
    listed = capsys.readouterr().err
    assert all(name in listed for name in DESIGNS)


@pytest.mark.parametrize("design", DESIGNS)
def test_the_truth_names_the_parameters_of_the_specification(design):
    simulation = simulate(design, 50 if design in ("tobit-2", "tobit-8") else 3000)
    spec = sega.Spec.parse(simulation.spec)
    assert list(prepare(simulation.frame, spec).layout.names) == list(simulation.truth)


def test_the_seed_fixes_the_data():
    first, again, other = (simulate("tobit-pasta", 50, seed).frame for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize(
    ("design", "size", "keys"),
    [("probit-3", 8000, {}), ("probit-misspecified", 100_000, {"method": "exact"}), ("tobit-2", 150, {})],
)
def test_a_fit_recovers_the_truth(design, size, keys):
    """For the misspecified design that checks the pseudo-true value, which is far from the one that made the data."""
    simulation = simulate(design, size)
    result = sega.fit(simulation.frame, simulation.spec | keys)
    assert max(abs(result[name].estimate - value) / result[name].se for name, value in simulation.truth.items()) < 3.5


def test_the_pasta_panel_is_nearly_all_zeros_and_lags_its_own_sales():
    frame = simulate("tobit-pasta", 2000).frame
    assert 0.98 < (frame["sales"] == 0).mean() < 0.99
    past = pl.sum_horizontal(pl.col("sales").shift(lag, fill_value=0).over("household") for lag in range(1, 5))
    np.testing.assert_allclose(frame["lag_sales"], frame.select((past / 4).clip(0, 2)).to_series())


@pytest.mark.parametrize("name", ["data.csv", "data.parquet"])
def test_simulate_writes_what_fit_reads(tmp_path, capsys, name):
    assert run(["simulate", "probit-2", str(tmp_path / name), "--size", "500", "--seed", "3"]) == 0
    assert "500 simulated rows" in capsys.readouterr().out
    simulation = simulate("probit-2", 500, 3)
    assert json.loads((tmp_path / "data.truth.json").read_text()) == simulation.truth
    assert run(["fit", str(tmp_path / name), "--spec", str(tmp_path / "data.spec.json"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["loglik"] == sega.fit(simulation.frame, simulation.spec).loglik
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["probit-4", "data.csv"], "probit-6"),
        (["probit-2", "data.txt"], ".parquet"),
        (["probit-2", "nowhere/data.csv"], "Cannot write"),
        (["tobit-pasta", "data.csv", "--size", "1000000000"], "must lie between"),
    ],
)
def test_simulate_refuses_bad_input(tmp_path, monkeypatch, capsys, arguments, words):
    monkeypatch.chdir(tmp_path)
    assert run(["simulate", *arguments]) == 2
    assert words in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
