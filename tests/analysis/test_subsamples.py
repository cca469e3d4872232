"""Averages from subsamples agree with those from every unit, also for what is rare."""

import numpy as np
import polars as pl
import pytest

import sega
from sega.inference import averages
from tests.analysis.samples import wide

N = 12_000


def rarely_offered():
    rng = np.random.default_rng(0)
    price, offered = rng.normal(size=(N, 3)), rng.random((N, 3)) < [1, 1, 0.004]
    choice = np.where(offered, rng.gumbel(size=(N, 3)) - price, -np.inf).argmax(axis=1)
    data = {"y": np.array(list("abc"))[choice]} | wide("price", price, "abc") | wide("open", offered * 1, "abc")
    result = sega.fit(data, {"model": "mnl", "formula": "y ~ price", "available": "open"})
    return lambda seed: result.shares(data, seed=seed, draws=200).shares[2].baseline


def rare_level():
    rng = np.random.default_rng(0)
    x, site = rng.normal(size=N), np.where(rng.random(N) < 0.002, "rare", "usual")
    data = pl.DataFrame({"x": x, "site": site, "y": np.maximum(1 + x * (site == "rare") + rng.normal(size=N), 0)})
    result = sega.fit(data, {"model": "tobit", "formula": "y ~ I(x * (site == 'rare'))"})
    return lambda seed: result.marginal_effects(data, variables=["x"], seed=seed, draws=200).effects[0]


@pytest.mark.parametrize("design", [rarely_offered, rare_level])
def test_a_subsample_does_not_miss_what_is_rare(design, monkeypatch):
    ask = design()
    monkeypatch.setattr(averages, "BAND_BUDGET", 1e15)
    whole = ask(0)
    for name, value in {"BAND_BUDGET": 1, "ESTIMATE_BUDGET": 1, "FEWEST_FOR_ESTIMATE": 600}.items():
        monkeypatch.setattr(averages, name, value)
    for seed in range(3):
        part = ask(seed)
        assert part.estimate == pytest.approx(whole.estimate, abs=0.02 * whole.se)
        assert part.se == pytest.approx(whole.se, rel=0.03)
