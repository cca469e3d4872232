"""A folder's fit and averages, file by file on this machine, against those of one table."""

import pickle
import subprocess
import sys

import numpy as np
import polars as pl
import pytest

import sega
from sega.inference import averages
from sega.spread.choose import Local
from tests.estimation.support import CHOICE, PANEL, choices, equicorrelated, model_of
from tests.folders.support import CASES, assert_close, assert_same_fit, case, whole_fit, write_folder


@pytest.fixture(autouse=True)
def never_as_one_table(monkeypatch):
    monkeypatch.setattr("sega.files.reader.read_whole", None)


@pytest.mark.parametrize("name", CASES)
def test_every_model_agrees_with_one_table(name, tmp_path):
    frame, spec, unit = case(name)
    folder = write_folder(tmp_path, frame, unit)
    found, whole = sega.fit(folder, spec), whole_fit(name).model_copy(deep=True)
    assert_same_fit(found, whole)
    for variable in (*found.encoding["variables"].values(), *whole.encoding["variables"].values()):
        variable["usual"] = []  # percentiles, of which a folder's are approximate
    assert_close(found.encoding, whole.encoding)

    assert_close(whole.fit_measures(folder).model_dump(), whole.fit_measures(frame).model_dump())


@pytest.mark.parametrize("name", ["probit", "logit", "tobit", "binary", "ordered"])
def test_average_effects_agree_with_one_table(name, tmp_path):
    frame, _, unit = case(name)
    fit, folder = whole_fit(name), write_folder(tmp_path, frame, unit)
    found, whole = (fit.marginal_effects(data, draws=200) for data in (folder, frame))
    assert found.notes[:2] == whole.notes[:2]
    for mine, theirs in zip(found.effects, whole.effects, strict=True):
        assert mine.estimate == pytest.approx(theirs.estimate, rel=1e-6, abs=1e-12)
        assert mine.se == pytest.approx(theirs.se, rel=0.1)


def test_shares_and_elasticities_agree_when_a_whole_file_is_offered_nothing(tmp_path):
    frame = case("logit")[0].sort(pl.col("offered_c") + pl.col("offered_d"))
    fit, folder = whole_fit("logit"), write_folder(tmp_path, frame)
    assert not frame.head(100).select("offered_c", "offered_d").to_numpy().any()
    frame.head(100).write_parquet(folder / "0.parquet")
    frame = pl.concat([frame.head(100), frame])
    options = {"remove": ["a", "b"], "price": "price", "draws": 200}
    found, whole = (fit.shares(data, **options).model_dump() for data in (folder, frame))
    assert_close([found["shares"], found["surplus"]], [whole["shares"], whole["surplus"]])
    found, whole = (fit.elasticities("price", data, draws=200) for data in (folder, frame))
    assert_close([found.estimate, found.se, found.notes], [whole.estimate, whole.se, whole.notes])


def test_a_subsample_of_each_file_states_its_noise(tmp_path, monkeypatch):
    (frame, _, unit), fit = case("tobit"), whole_fit("tobit")
    [exact, *_] = fit.marginal_effects(frame).effects
    monkeypatch.setattr(averages, "ESTIMATE_BUDGET", 0)
    monkeypatch.setattr(averages, "FEWEST_FOR_ESTIMATE", 100)
    folder = write_folder(tmp_path, frame, unit)
    drawn = [fit.marginal_effects(folder, variables=["x"], draws=100, seed=seed).effects[0] for seed in range(16)]
    stated = np.sqrt(np.mean([effect.se**2 for effect in drawn]) - exact.se**2)
    assert np.std([effect.estimate - exact.estimate for effect in drawn]) == pytest.approx(stated, rel=0.5)


def test_one_file_in_a_folder_gives_that_files_digits(tmp_path):
    frame, spec, _ = case("tobit")
    assert sega.fit(write_folder(tmp_path, frame, count=1), spec) == whole_fit("tobit")


def test_threads_change_no_digit_among_many_files(tmp_path):
    frame, spec, unit = case("tobit")
    folder = write_folder(tmp_path, frame, unit, count=20)
    found = sega.fit(folder, spec, threads=3)
    assert found == sega.fit(folder, spec, threads=1)
    assert_same_fit(found, whole_fit("tobit"))


def test_a_run_that_moves_starts_again_and_changes_no_digit(tmp_path, monkeypatch):
    frame, spec, unit = case("binary")
    folder, plain = write_folder(tmp_path, frame, unit, count=2), Local.map
    expected = sega.fit(folder, spec)

    def moving(runner, name, function, runs, *others, **options):
        moved = pickle.loads(pickle.dumps(runs)) if name == "pass" else runs
        return plain(runner, name, function, moved, *others, **options)

    monkeypatch.setattr(Local, "map", moving)
    assert sega.fit(folder, spec) == expected


def test_the_edge_and_several_starts_work_file_by_file(tmp_path):
    frame = choices(1200, [[1, 1], [1, 1]], constants=[0, 0.3, 0.1])
    found, whole = (sega.fit(data, CHOICE | {"starts": 2}) for data in (write_folder(tmp_path, frame), frame))
    assert "boundary" in [notice.code for notice in found.warnings]
    for mine, theirs in zip(found.parameters, whole.parameters, strict=True):
        assert (mine.lower, mine.upper) == pytest.approx((theirs.lower, theirs.upper), abs=0.5 * theirs.se)


@pytest.mark.parametrize("name", CASES)
def test_a_models_outline_does_not_grow_with_its_units(name):
    frame, spec, unit = case(name)
    again = frame.with_columns(pl.col(unit).cast(pl.Int64) + 10**6) if unit else frame
    twice = pl.concat([frame, again], how="vertical_relaxed")
    small, large = (len(pickle.dumps(model_of(data, spec).outline())) for data in (frame, twice))
    assert large - small < 50


def test_a_fit_without_a_cluster_imports_no_dask(tmp_path):
    write_folder(tmp_path, choices(500, equicorrelated(1)))
    program = (
        f"import sys, sega_backend.cli, sega_worker.runner, sega; sega.fit(sys.argv[1], {CHOICE});"
        "print([name for name in ('dask', 'distributed') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", program, tmp_path], text=True) == "[]\n"


def test_other_methods_read_the_folder_as_one_table(tmp_path, monkeypatch):
    monkeypatch.undo()
    frame, spec = case("tobit")[0], PANEL | {"method": "quadrature"}
    assert sega.fit(write_folder(tmp_path, frame, "id"), spec) == sega.fit(frame, spec)
