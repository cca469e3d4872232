"""Compile the default estimators' kernels ahead of the first fit."""

import numpy as np

from sega.fitting import fit


def warm_up() -> None:
    """Fit a tiny simulated model of each kind. With the kernels already cached, this only loads them."""
    import polars as pl

    generator = np.random.default_rng(0)
    prices, errors = generator.normal(size=(2, 3, 120))
    columns = {"id": np.arange(120) // 4, "y": np.maximum(prices[0] + errors[0], 0), "x": prices[0]}
    columns |= {"choice": np.argmax(errors - prices, axis=0)} | {f"price_{index}": prices[index] for index in range(3)}
    frame = pl.DataFrame(columns)
    fit(frame, {"model": "mnp", "formula": "choice ~ price", "covariance": "iid"})
    fit(frame, {"model": "mnl", "formula": "choice ~ price", "group": "id", "random": "price"})
    fit(frame, {"model": "tobit", "formula": "y ~ x", "group": "id"})
