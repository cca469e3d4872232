"""Small simulated data sets with every complication."""

from functools import cache

import numpy as np
import polars as pl

import sega
from sega.fitting import prepare


@cache
def choices(n_alternatives=4, n_cases=600):
    """Weighted and clustered, with choice sets that vary and a base that is sometimes missing."""
    rng = np.random.default_rng(3)
    labels = list("abcde"[:n_alternatives])
    cost, income = rng.normal(size=(n_cases, n_alternatives)), rng.normal(size=n_cases)
    offered = rng.random(cost.shape) < 0.85
    offered[offered.sum(axis=1) < 2] = True
    utilities = -0.8 * cost + 0.2 * np.outer(income, np.arange(n_alternatives)) + 0.8 * rng.normal(size=cost.shape)
    columns = {
        "choice": np.array(labels)[np.where(offered, utilities, -np.inf).argmax(axis=1)],
        "income": income,
        "weight": rng.uniform(1, 4, n_cases),
        "town": np.arange(n_cases) // 5,
    }
    for position, label in enumerate(labels):
        columns |= {f"cost.{label}": 100 * cost[:, position], f"open.{label}": offered[:, position].astype(int)}
    spec = {"model": "mnp", "formula": "choice ~ cost | income", "available": "open", "alternatives": labels}
    return pl.DataFrame(columns), spec | {"weights": "weight", "cluster": "town"}


@cache
def panel(n_groups=120):
    """Unbalanced, weighted and clustered, and censored on both sides."""
    rng = np.random.default_rng(4)
    group = np.repeat(np.arange(n_groups), rng.integers(1, 9, n_groups))
    effects = rng.normal(size=(n_groups, 2)) @ [[1.0, 0.3], [0, 0.8]]
    x, z = rng.normal(size=(2, len(group)))
    latent = 1 + effects[group, 0] + (1 + effects[group, 1]) * x - 0.5 * z + 0.7 * rng.normal(size=len(group))
    columns = {"y": 10 * latent.clip(0, 3), "x": x, "z": 1000 * z, "id": group, "town": group // 2}
    frame = pl.DataFrame(columns | {"weight": rng.uniform(1, 4, n_groups)[group]})
    spec = {"model": "tobit", "formula": "y ~ x + z", "group": "id", "random": "1 + x", "upper": 30}
    return frame, spec | {"weights": "weight", "cluster": "town"}


def fit(sample, **keys):
    return sega.fit(sample[0], sample[1] | keys, threads=1)


def design_and_spec(sample, **keys):
    spec = sega.Spec.parse(sample[1] | keys)
    return prepare(sample[0], spec), spec


def layout_of(design, spec):
    return design.layout


def column(result, name):
    return np.array([getattr(parameter, name) for parameter in result.parameters], float)


def codes(result):
    return [warning.code for warning in result.warnings]
