"""Each release's public surface is still there, and the files that it saved still open."""

import json
import shutil

import numpy as np
import polars as pl
import pytest

import sega
from sega_backend import cli
from tests.released.surface import HERE, NEEDS, SPECS, STUDY, answers, surface

RELEASES = [HERE / "0.1.0", HERE / "0.2.0"]


def breaks(released, current):
    found = []
    for owner, facts in released.items():
        if owner not in current:
            found.append(f"{owner} has gone")
            continue
        changed = set(facts) ^ set(current[owner])
        found += [f"{owner}: {fact}" for fact in sorted(changed) if fact.startswith(NEEDS) != (fact in facts)]
    return found


def test_only_a_loss_or_a_new_demand_is_a_break():
    released = {"fit": ["data", "needs data", "seed=0"], "load": []}
    assert breaks(released, {"fit": ["data", "seed=0", "threads"], "load": [], "table": ["needs fits"]}) == []
    assert breaks(released, {"fit": ["data", "seed=1", "needs spec"]}) == [
        "fit: needs spec",
        "fit: seed=0",
        "load has gone",
    ]


@pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
def test_the_surface_only_grows(folder):
    assert breaks(json.loads((folder / "surface.json").read_text()), surface(folder, answers(folder))) == []


@pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
@pytest.mark.parametrize("name", SPECS)
def test_a_saved_result_opens_whole_and_agrees_with_a_new_fit(folder, name):
    stored, saved = json.loads((folder / f"{name}.json").read_text()), sega.load(folder / f"{name}.json")
    assert saved.model_dump(mode="json", exclude_unset=True) == stored
    again = sega.fit(folder / f"{name}.csv", saved.spec, threads=1)
    assert again.converged and again.fingerprint == saved.fingerprint
    for new, old in zip(again.parameters, saved.parameters, strict=True):
        assert new.name == old.name and new.estimate == pytest.approx(old.estimate, abs=0.25 * old.se)
    new, old = (fit.predict(folder / f"{name}.csv").select(pl.selectors.float()).to_numpy() for fit in (again, saved))
    assert np.abs(new - old).mean() < 0.02


@pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
def test_a_study_file_is_summarised_without_fitting_again(folder, tmp_path, capsys):
    copy = shutil.copy(folder / "study.jsonl", tmp_path)
    assert cli.run([*STUDY, "--replications", "2", "--json", str(copy)]) == 0
    header, *records = map(json.loads, (folder / "study.jsonl").read_text().splitlines())
    (method,) = json.loads(capsys.readouterr().out)["methods"]
    biases = np.mean([record["estimates"] for record in records], axis=0) - list(header["truth"].values())
    assert [parameter["bias"] for parameter in method["parameters"]] == pytest.approx(biases)
    assert (tmp_path / "study.jsonl").read_bytes() == (folder / "study.jsonl").read_bytes()


def test_a_study_from_the_first_release_resumes_and_marks_the_new_fits(tmp_path):
    copy = tmp_path / "study.jsonl"
    shutil.copy(RELEASES[0] / "study.jsonl", copy)
    assert cli.run([*STUDY, "--replications", "3", str(copy)]) == 0
    versions = [json.loads(line).get("version") for line in copy.read_text().splitlines()]
    assert versions == ["0.1.0", None, None, sega.__version__]
