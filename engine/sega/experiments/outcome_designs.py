"""Simulated panels whose outcome is a coarse view of a latent index: binary, ordered or in brackets."""

from typing import Any

import numpy as np
import polars as pl

from sega.core.covariance import Block
from sega.core.parameters import ParameterLayout
from sega.experiments.simulation import Simulation, symmetric

COEFFICIENTS = {"Intercept": -0.3, "x1": 0.8, "x2": -0.5, "x3": 0.4}
OMEGA_ROWS = ((1,), (0.2, 0.5), (-0.15, 0.1, 0.4), (0.1, -0.1, 0.1, 0.3))
TREATMENT = 0.5  # the effect of a dummy that half the groups have
CUTS = np.array([-1.5, -0.5, 0.5, 1.8])


def coarse_panel(model: str, link: str, n_rows: int, n_effects: int, size: int, rng: np.random.Generator) -> Simulation:
    """An intercept and three standard normal regressors, of which the first `n_effects` have random coefficients."""
    names, omega = list(COEFFICIENTS), symmetric(OMEGA_ROWS[:n_effects])
    own = np.tile(list(COEFFICIENTS.values()), (size, 1))
    own[:, :n_effects] += rng.standard_normal((size, n_effects)) @ np.linalg.cholesky(omega).T
    regressors, treated = rng.standard_normal((len(names) - 1, size, n_rows)).round(4), rng.integers(0, 2, size)
    errors = (rng.logistic if link == "logit" else rng.normal)(size=(size, n_rows))
    index = (own[:, 0] + TREATMENT * treated)[:, None] + np.einsum("ik,kit->it", own[:, 1:], regressors)
    latent = (index + errors).ravel()

    coefficients, level = COEFFICIENTS | {"treated": TREATMENT}, np.searchsorted(CUTS, latent)
    outcome: dict[str, Any] = {"y": (latent > 0).astype(np.int8)}
    if model == "ordered":
        outcome, intercept = {"y": level + 1}, coefficients.pop("Intercept")
        coefficients |= {f"cut[{below}|{below + 1}]": cut - intercept for below, cut in enumerate(CUTS, 1)}
    elif model == "interval":
        ends = np.concatenate([[np.nan], CUTS, [np.nan]])
        outcome = {"low": ends[level], "high": ends[level + 1]}
    columns = {
        "group": np.repeat(np.arange(1, size + 1, dtype=np.int32), n_rows),
        **outcome,
        **{name: values.ravel() for name, values in zip(names[1:], regressors, strict=True)},
        "treated": np.repeat(treated, n_rows),
    }
    spec = {
        "model": model,
        "formula": f"{'y' if 'y' in outcome else 'cbind(low, high)'} ~ {' + '.join(names[1:])} + treated",
        "group": "group",
        "random": " + ".join(["1", *names[1:n_effects]]),
    } | ({"link": link} if link == "logit" else {})
    layout = ParameterLayout(tuple(coefficients), (Block(tuple(names[:n_effects])),), model == "interval")
    variance = np.array(1.0) if layout.has_error_variance else None
    values = layout.pack(np.array(list(coefficients.values())), omega, error_variance=variance)
    truth = dict(zip(layout.names, values.tolist(), strict=True))
    return Simulation(pl.DataFrame(columns, nan_to_null=True), spec, truth)
