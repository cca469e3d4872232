"""Simulated data for every kind of model, written as folders."""

from functools import cache

import numpy as np
import polars as pl
import pytest

import sega
from sega.experiments.designs import simulate
from tests.estimation.support import CHOICE, PANEL, choices, equicorrelated, panel

OMEGA = [[1, 0.2], [0.2, 0.5]]


def write_folder(path, frame, by=None, count=3):
    """Files of unequal sizes, in the frame's order. Rows that share a value of `by` stay together."""
    path.mkdir(parents=True, exist_ok=True)
    places = frame[by].rank("min").to_numpy() - 1 if by else np.arange(frame.height)
    numbers = (count * (places / frame.height) ** 1.5).astype(int)
    for number in np.unique(numbers):
        frame.filter(numbers == number).write_parquet(path / f"part-{number}.parquet")
    return path


def outcomes():
    frame = panel(900, 8, OMEGA)
    return frame.with_columns(
        low=pl.col("y").floor(),
        high=pl.col("y").floor() + 1,
        level=pl.col("y").round().clip(-1, 2),
        town=pl.col("id") % 45,
        weight=1 + pl.col("id") % 3 / 2,
        copies=1 + pl.col("id") % 2,
        store=pl.col("id") // 8,
    )


def many_labels():
    generator = np.random.default_rng(0)
    items = np.array([generator.choice(110, 4, replace=False) for _ in range(6000)])
    prices = generator.normal(size=items.shape)
    utilities = generator.gumbel(size=items.shape) - prices
    chosen = utilities == utilities.max(axis=1, keepdims=True)
    columns = {"item": items, "price": prices, "chosen": chosen, "trip": np.repeat(np.arange(len(items)), 4)}
    return pl.DataFrame({name: column.ravel() for name, column in columns.items()})


def simulated(design, size):
    found = simulate(design, size)
    return found.frame, found.spec


LONG_LOGIT = {"model": "mnl", "formula": "chosen ~ price", "case": "trip", "alternative": "item"}
CASES = {
    "probit": lambda: (choices(3000, equicorrelated(2)), CHOICE | {"weights": "weight", "cluster": "town"}),
    "factor probit": lambda: (simulate("probit-factor-25", 1500).frame, CHOICE | {"covariance": "iid"}),
    "logit": lambda: (
        choices(3000, equicorrelated(3), offered_share=0.7),
        {"model": "mnl", "formula": "choice ~ price | income", "available": "offered", "cluster": "town"},
    ),
    "logit with many labels": lambda: (many_labels(), LONG_LOGIT),
    "mixed logit": lambda: simulated("logit-tastes-4", 300),
    "mixed probit": lambda: simulated("probit-tastes", 300),
    "tobit": lambda: (outcomes(), PANEL | {"formula": "y ~ x + C(season)", "random": "1 + x", "cluster": "town"}),
    "wide tobit": lambda: (outcomes(), {"model": "tobit", "formula": "y ~ x + C(store)", "lower": -5}),
    "binary": lambda: (outcomes(), PANEL | {"model": "binary", "formula": "I(y > 0) ~ x + group_mean(x)"}),
    "ordered": lambda: (outcomes(), PANEL | {"model": "ordered", "formula": "level ~ poly(x, 2)", "weights": "weight"}),
    "interval": lambda: (
        outcomes(),
        PANEL | {"model": "interval", "formula": "cbind(low, high) ~ x", "frequency": "copies"},
    ),
}


@cache
def case(name):
    """The frame, its specification, and the column that names its units."""
    frame, spec = CASES[name]()
    return frame, spec, spec.get("group") or spec.get("case")


@cache
def whole_fit(name):
    return sega.fit(*case(name)[:2])


def assert_same_fit(found, whole):
    """Within Monte Carlo error."""
    assert found.converged and whole.converged
    for name in ("n_units", "n_rows", "n_observations", "n_clusters", "fingerprint"):
        assert getattr(found, name) == getattr(whole, name)
    assert_close(found.summary, whole.summary)
    assert [notice.code for notice in found.warnings] == [notice.code for notice in whole.warnings]
    assert found.loglik == pytest.approx(whole.loglik, abs=1e-6 + 5 * np.hypot(found.loglik_mc_se, whole.loglik_mc_se))
    for mine, theirs in zip(found.parameters, whole.parameters, strict=True):
        noise = np.hypot(mine.mc_se or 0, theirs.mc_se or 0)
        assert mine.name == theirs.name
        assert mine.estimate == pytest.approx(theirs.estimate, abs=5 * noise + 1e-4 * theirs.se)
        assert mine.se == pytest.approx(theirs.se, rel=0.03 if noise else 1e-4)


def assert_close(found, expected, path=""):
    """Nested JSON, to rounding."""
    if isinstance(expected, dict):
        assert found.keys() == expected.keys(), path
        for key in expected:
            assert_close(found[key], expected[key], f"{path}/{key}")
    elif isinstance(expected, list | tuple):
        assert len(found) == len(expected), path
        for mine, theirs in zip(found, expected, strict=True):
            assert_close(mine, theirs, path)
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-12), path
    else:
        assert found == expected, path
