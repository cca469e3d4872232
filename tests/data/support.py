"""Tidy data, mostly simulated, and ways to compare designs and to catch refusals."""

import numpy as np
import polars as pl
import pytest

import sega
from sega import fitting
from sega.examples import EXAMPLES

TRAVEL = EXAMPLES["travel_mode"].spec
MODES = ["air", "bus", "car"]
WIDE = {"model": "mnp", "formula": "choice ~ price | income"}
LONG = {"model": "mnp", "formula": "chosen ~ price | income", "case": "person", "alternative": "mode"}
POOLED = {"model": "tobit", "formula": "y ~ x + age"}
PANEL = POOLED | {"group": "person"}


def travel():
    return pl.read_csv(EXAMPLES["travel_mode"].path)


def wide(n=600, seed=0):
    random = np.random.default_rng(seed)
    prices, income = random.uniform(1, 4, (n, 3)).round(4), random.normal(size=n).round(4)
    errors = random.normal(size=(n, 3)) * [0.8, 0.6, 1.0]
    utilities = [0.6, 0.3, 0.0] - prices + np.outer(income, [0.0, -0.4, 0.3]) + errors
    columns = {f"price_{mode}": prices[:, position] for position, mode in enumerate(MODES)}
    choice = np.array(MODES)[utilities.argmax(axis=1)]
    return pl.DataFrame({"person": np.arange(n) + 101, "choice": choice, "income": income, **columns})


def long(n=600, seed=0):
    frame = wide(n, seed)
    rows = [
        frame.select("person", "income", mode=pl.lit(mode), price=f"price_{mode}", chosen=pl.col("choice") == mode)
        for mode in MODES
    ]
    return pl.concat(rows).sort("person", "mode").with_columns(pl.col("chosen").cast(pl.Int64))


def panel(sizes=(5,) * 150, effect_sd=0.8, seed=0):
    """y is censored at 0, and `latent` is 0.5 + x − 0.02 (age − 40) + effect + a standard normal error."""
    random = np.random.default_rng(seed)
    group = np.repeat(np.arange(len(sizes)), sizes)
    week = np.concatenate([np.arange(size) for size in sizes]) + 1
    x, age = random.normal(size=len(group)).round(4), random.integers(20, 60, len(sizes))[group] + week
    effects = effect_sd * random.normal(size=len(sizes))
    latent = (0.5 + x - 0.02 * (age - 40) + effects[group] + random.normal(size=len(group))).round(4)
    region = np.array(["east", "north", "south"])[random.integers(0, 3, len(group))]
    columns = {"person": group + 101, "week": week, "x": x, "age": age, "region": region}
    return pl.DataFrame(columns | {"latent": latent, "y": latent.clip(0)})


def put(frame, where, **values):
    """`frame` with some cells replaced."""
    changes = (pl.when(where).then(pl.lit(value)).otherwise(name).alias(name) for name, value in values.items())
    return frame.with_columns(changes)


def row(*positions):
    return pl.int_range(pl.len()).is_in(positions)


def prepare(data, spec, **changes):
    return fitting.prepare(data, sega.Spec.parse(spec | changes))


def refusal(data, spec, code, *phrases, **changes):
    with pytest.raises(sega.SegaError) as caught:
        prepare(data, spec, **changes)
    return said(caught.value, code, *phrases)


def said(error, code, *phrases):
    assert error.code == code, error.message
    for phrase in phrases:
        assert phrase in error.message, error.message
    return error


def warning(design, code):
    (message,) = (notice.message for notice in design.warnings if notice.code == code)
    return message


def dense(sparse):
    matrix = np.zeros((len(sparse.starts) - 1, sparse.n_columns))
    matrix[np.repeat(np.arange(len(matrix)), np.diff(sparse.starts)), sparse.columns] = sparse.values
    return matrix


def arrays(design):
    if hasattr(design, "regressors"):
        return [design.choices, design.weights, *vars(design.regressors).values()]
    return [design.outcome, design.censoring, design.weights, dense(design.fixed), design.random, design.group_starts]


def assert_same(design, expected):
    """The same numbers go to the estimator, so the fit is the same."""
    assert design.coefficient_names == expected.coefficient_names
    for found, wanted in zip(arrays(design), arrays(expected), strict=True):
        np.testing.assert_array_equal(found, wanted)
