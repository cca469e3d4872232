"""Specifications of different lengths for the example data sets, and what the library makes of them."""

import json
from contextlib import closing
from functools import cache
from http.client import HTTPConnection

import numpy as np
import polars as pl

import sega
from sega.examples import EXAMPLES
from tests.service.harness import PATIENCE, expect, wait_for

TRAVEL = EXAMPLES["travel_mode"].path
PROBIT = sega.Spec.parse(EXAMPLES["travel_mode"].spec).to_dict()
TOBIT = sega.Spec.parse(EXAMPLES["rand_health"].spec).to_dict()

QUICK = PROBIT | {"covariance": "iid"}
LONG = {"model": "mnp", "formula": "choice ~ price", "tolerance": 0.005}  # on `simulated()`: a few seconds
ENDLESS = PROBIT | {"method": "sega-paper", "iterations": 10**7}
LONG_CURVE = {"quantity": "elasticity", "variable": "wait", "of": "bus", "draws": 10_000, "grid": list(range(500))}

HASTY = {"SEGA_LEASE_SECONDS": 3, "SEGA_CHECKPOINT_SECONDS": 0, "SEGA_THREADS": 1}


@cache
def simulated():
    """Simulated choices among eight brands: enough work for a fit to be interrupted."""
    generator = np.random.default_rng(0)
    prices = generator.normal(size=(40_000, 8)).round(3)
    chosen = (generator.normal(size=prices.shape) - prices).argmax(axis=1)
    columns = {f"price_b{brand}": column for brand, column in enumerate(prices.T)}
    return pl.DataFrame({"choice": [f"b{brand}" for brand in chosen], **columns})


def unbroken(spec):
    """The library's result, as JSON."""
    return _unbroken(json.dumps(spec))


@cache
def _unbroken(spec):
    return sega.fit(simulated() if json.loads(spec) == LONG else TRAVEL, json.loads(spec)).to_dict()


def iterations(events):
    return [event["data"]["iteration"] for event in events if event["event"] == "progress"]


def assert_whole(events, result):
    """The events trace the result's trajectory from its first point to its last, once, and then end."""
    seen, path = iterations(events), result["trajectory"]
    assert seen == sorted(set(seen))
    assert seen[0] == path["iterations"][0] and seen[-1] >= path["iterations"][-1]
    assert {iteration for iteration in path["iterations"] if iteration < 100} <= set(seen)
    rows = dict(zip(path["iterations"], path["values"], strict=True))
    for report in (event["data"] for event in events if event["event"] == "progress"):
        if report["iteration"] in rows:
            assert [float(f"{value:.6g}") for value in report["parameters"].values()] == rows[report["iteration"]]
    assert [event for event in events if event["event"] == "done"] == [events[-1]]
    assert events[-1]["data"] == {"state": "succeeded"}


def under_way(server):
    """Start a long fit, and follow it past its first checkpoints.

    Returns its id, the events so far, and the open stream of the rest.
    """
    dataset = expect(201, server.api.post("/datasets", files={"file": ("brands.csv", simulated().write_csv())}))
    fit_id = server.start_fit(dataset["id"], LONG)
    events = server.events(fit_id)
    seen = [next(events)]
    while seen[-1]["data"]["iteration"] < 5:
        seen.append(next(events))
    return fit_id, seen, events


def ask_for_long_curve(server, fit_id):
    """Send the request, and leave its connection open until the block ends."""
    client = HTTPConnection("127.0.0.1", server.port, timeout=PATIENCE)
    client.request(
        "POST", f"/api/v1/fits/{fit_id}/curves", json.dumps(LONG_CURVE), {"Content-Type": "application/json"}
    )
    return closing(client)


def assert_resumed(server, fit_id, events, read_log):
    """The fit went on from a checkpoint, ended once, and has the digits of an unbroken run."""
    fit = server.wait(fit_id)
    assert (fit["state"], fit["attempts"]) == ("succeeded", 2)
    assert fit["result"] == unbroken(LONG)
    assert_whole(events, fit["result"])
    assert wait_for(lambda: read_log().count(f"Fit {fit_id} succeeded"), "the worker's log") == 1
    assert f"Fit {fit_id} resumes from the checkpoint of attempt 1" in read_log()
