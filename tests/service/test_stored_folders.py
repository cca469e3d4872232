"""A data folder from each release opens whole: every data set, result and trajectory, and the queue."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from sega.inference.catalog import UNIT_TABLES
from tests.service.harness import expect, serve
from tests.service.samples import assert_whole, iterations
from tests.service.stored_folder import STORED

CURVES = {"probit": {"variable": "price", "of": "a"}, "tobit": {"variable": "x"}}


def ask_everything(server, fit, variable):
    """Each analysis in the fit's menu. Its one attribute leaves willingness to pay nothing to value."""
    address, few = f"/fits/{fit['id']}", {"draws": 100}
    bodies = {
        "tests": {"hypothesis": f"{variable} = 0"},
        "functions": {"expressions": f"2 * {variable}"},
        "fit-measures": {},
        "elasticities": few | {"variable": variable, "over": "sample"},
        "shares": few | {"remove": ["c"]},
    }
    offered = set(expect(200, server.api.get(f"{address}/variables"))["analyses"])
    assert {"tests", "marginal-effects", "covariance", "predictions"} <= offered
    for name in offered - {"curves", "willingness-to-pay"}:
        if name in UNIT_TABLES:
            assert server.api.get(f"{address}/downloads/{name}.csv").status_code == 200
        else:
            assert expect(200, server.api.post(f"{address}/{name}", json=bodies.get(name, few)))["title"]


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_stored_folder_opens_whole(release, tmp_path):
    shutil.copytree(STORED / release, tmp_path / "data")
    with closing(sqlite3.connect(tmp_path / "data/sega.db")) as database:
        stored = dict(database.execute("SELECT name, result FROM fits"))
    with serve(tmp_path) as server:
        fits = {entry["name"]: server.fit(entry["id"]) for entry in expect(200, server.api.get("/fits"))["items"]}
        assert fits.keys() == {"probit", "tobit", "cancelled", "queued"}
        assert fits["cancelled"]["state"] == "cancelled" and iterations(server.events(fits["cancelled"]["id"]))
        assert server.wait(fits["queued"]["id"])["result"]["converged"]

        for name, curve in CURVES.items():
            fit = fits[name]
            for served, kept in zip(fit["result"]["parameters"], json.loads(stored[name])["parameters"], strict=True):
                assert served.items() >= kept.items()
            assert_whole(list(server.events(fit["id"])), fit["result"])
            request = curve | {"quantity": "probability", "grid": [0], "draws": 100}
            answer = expect(200, server.api.post(f"/fits/{fit['id']}/curves", json=request))
            assert 0 < answer["lower"][0] < answer["estimate"][0] < answer["upper"][0] < 1
            ask_everything(server, fit, curve["variable"])

            dataset = expect(200, server.api.get(f"/datasets/{fit['dataset_id']}"))
            again = expect(201, server.api.post(f"/datasets/{dataset['id']}/reread", json={"options": {}}))
            assert again["preview"] == dataset["preview"]
            refit = server.wait(server.start_fit(dataset["id"], fit["spec"]))["result"]
            for new, old in zip(refit["parameters"], fit["result"]["parameters"], strict=True):
                assert new["estimate"] == pytest.approx(old["estimate"], abs=0.25 * old["se"])
