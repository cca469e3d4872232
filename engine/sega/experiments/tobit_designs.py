"""Simulated panels, censored below at zero."""

import numpy as np
import polars as pl

from sega.core.arrays import Floats
from sega.core.covariance import Block
from sega.core.parameters import ParameterLayout
from sega.experiments.simulation import Simulation, symmetric

PAPER_PERIODS = 100
PAPER_COEFFICIENTS = {2: (0.0, 3.0, 2.0), 8: (-0.65, 1.18, -0.76, -1.11, -0.85, -0.57, -0.56, 0.18, -0.2)}
PAPER_OMEGA_ROWS = {
    2: ((1,), (0.2, 1), (-0.1, 0.4, 1)),
    8: (
        (1,),
        (0.3, 1),
        (-0.2, 0, 1),
        (-0.2, -0.3, 0, 1),
        (0.4, 0.4, -0.3, -0.3, 1),
        (-0.1, -0.1, 0.1, 0.2, 0, 1),
        (0, 0, -0.1, 0.1, 0, 0.1, 1),
        (0.3, 0.4, 0.1, 0.1, 0.5, -0.1, -0.1, 1),
        (-0.1, 0, 0.1, -0.3, 0.2, 0.2, -0.3, -0.1, 1),
    ),
}

STORE_VISITS = 10

PASTA_WEEKS = 62
PASTA_COEFFICIENTS = {"Intercept": -3.476, "price": -0.019, "lag_sales": 2.025}
PASTA_PROMOTIONS = {
    "back_page": 1.326, "front_page": 1.850, "interior_page": 1.998, "wrap_back": 1.169, "wrap_front": 0.999,
    "wrap_interior": 1.157, "front_end_cap": 2.020, "in_aisle": 2.171, "in_shelf": 2.063, "mid_aisle_end_cap": 2.091,
    "seasonal_aisle": 2.375, "rear_end_cap": 2.012, "secondary_location": 2.226, "side_aisle_end_cap": 2.018,
    "store_front": 1.790, "store_rear": 2.075,
}  # fmt: skip
PASTA_ERROR_VARIANCE = 2.266
PASTA_OMEGA_ROWS = ((0.040,), (0.002, 0.051), (-0.126, -0.012, 0.439))

# The paper does not give what follows, so these are our assumptions.
PROMOTION_RATE = 0.001  # of each promotion, per household and week
SEASONAL_SWING = 0.1  # the week effects are one sine wave a year
COMMON_PRICE_SHARE = 0.5  # of the index's variance; the rest is the household's own, or week dummies would absorb it
LAG_CAP = 2.0  # a lag coefficient above 1 would otherwise make a few households' sales explode


def paper_tobit(slopes: int, size: int, rng: np.random.Generator) -> Simulation:
    """An intercept and standard normal regressors, each with a random coefficient."""
    terms = [f"x{position}" for position in range(1, slopes + 1)]
    coefficients, omega = np.array(PAPER_COEFFICIENTS[slopes]), symmetric(PAPER_OMEGA_ROWS[slopes])
    own = _group_coefficients(coefficients, omega, size, rng)
    regressors = rng.standard_normal((slopes, size, PAPER_PERIODS))
    latent = own[0, :, None] + np.einsum("ki,kit->it", own[1:], regressors) + rng.standard_normal(regressors.shape[1:])
    frame = pl.DataFrame(
        {
            "group": np.repeat(np.arange(1, size + 1, dtype=np.int32), PAPER_PERIODS),
            "y": np.maximum(latent, 0).ravel(),
            **{term: values.ravel() for term, values in zip(terms, regressors, strict=True)},
        }
    )
    right = " + ".join(terms)
    spec = {"model": "tobit", "formula": f"y ~ {right}", "group": "group", "random": f"1 + {right}"}
    return Simulation(frame, spec, _truth(dict(zip(["Intercept", *terms], coefficients, strict=True)), 1.0, omega))


def store_tobit(n_dummies: int, size: int, rng: np.random.Generator) -> Simulation:
    """A random intercept, and an effect of the store, which is drawn anew for each visit."""
    effects, omega = np.append(0, rng.normal(0, 0.3, n_dummies)), np.array([[0.5]])
    price, stores = rng.standard_normal((size, STORE_VISITS)), rng.integers(n_dummies + 1, size=(size, STORE_VISITS))
    latent = _group_coefficients(np.array([0.2]), omega, size, rng).T - 0.5 * price + effects[stores]
    columns = {"sales": np.maximum(rng.normal(latent), 0).round(4), "price": price, "store": stores}
    households = np.repeat(np.arange(1, size + 1, dtype=np.int32), STORE_VISITS)
    frame = pl.DataFrame({"household": households} | {name: values.ravel() for name, values in columns.items()})
    dummies = {f"C(store)[T.{store}]": effects[store] for store in range(1, n_dummies + 1)}
    spec = {"model": "tobit", "formula": "sales ~ price + C(store)", "group": "household"}
    return Simulation(frame, spec, _truth({"Intercept": 0.2, "price": -0.5} | dummies, 1.0, omega))


def pasta_tobit(size: int, rng: np.random.Generator, binary: bool = False) -> Simulation:
    """Week by week, since sales feed the next weeks' lag. Every household starts with no past sales.

    If `binary`, sales are 1 in every week with a purchase, and the truth is in units of the error's spread.
    """
    omega = symmetric(PASTA_OMEGA_ROWS)
    own = _group_coefficients(np.array(list(PASTA_COEFFICIENTS.values())), omega, size, rng)
    week_effects = SEASONAL_SWING * np.sin(2 * np.pi * np.arange(PASTA_WEEKS) / 52)
    sales, price, lag = (np.zeros((size, PASTA_WEEKS)) for _ in range(3))
    promotions = {name: np.zeros((size, PASTA_WEEKS), np.int8) for name in PASTA_PROMOTIONS}
    for week in range(PASTA_WEEKS):
        common = np.sqrt(COMMON_PRICE_SHARE) * rng.standard_normal()
        price[:, week] = rng.normal(common, np.sqrt(1 - COMMON_PRICE_SHARE), size).round(4)
        lag[:, week] = np.minimum(sales[:, max(week - 4, 0) : week].sum(axis=1) / 4, LAG_CAP)
        latent = own[0] + own[1] * price[:, week] + own[2] * lag[:, week] + week_effects[week]
        for name, effect in PASTA_PROMOTIONS.items():
            reached = rng.choice(size, rng.binomial(size, PROMOTION_RATE), replace=False)
            promotions[name][reached, week] = 1
            latent[reached] += effect
        latent = rng.normal(latent, np.sqrt(PASTA_ERROR_VARIANCE))
        sales[:, week] = latent > 0 if binary else np.maximum(latent, 0)
    columns: dict[str, np.ndarray] = {"sales": sales, "price": price, "lag_sales": lag, **promotions}
    frame = pl.DataFrame(
        {
            "household": np.repeat(np.arange(1, size + 1, dtype=np.int32), PASTA_WEEKS),
            "week": np.tile(np.arange(1, PASTA_WEEKS + 1, dtype=np.int8), size),
            **{name: values.ravel() for name, values in columns.items()},
        }
    )
    spec = {
        "model": "binary" if binary else "tobit",
        "formula": f"sales ~ price + lag_sales + {' + '.join(PASTA_PROMOTIONS)} + C(week)",
        "group": "household",
        "random": "1 + price + lag_sales",
    }
    weeks = {f"C(week)[T.{week + 1}]": week_effects[week] for week in range(1, PASTA_WEEKS)}
    truth = _truth(PASTA_COEFFICIENTS | PASTA_PROMOTIONS | weeks, PASTA_ERROR_VARIANCE, omega)
    if binary:
        variance = truth.pop("sigma2")
        truth = {name: value / variance ** (1 if "Omega" in name else 0.5) for name, value in truth.items()}
    return Simulation(frame, spec, truth)


def _group_coefficients(means: Floats, omega: Floats, size: int, rng: np.random.Generator) -> Floats:
    """(random terms, groups)."""
    return means[:, None] + np.linalg.cholesky(omega) @ rng.standard_normal((len(means), size))


def _truth(coefficients: dict[str, float], error_variance: float, omega: Floats) -> dict[str, float]:
    """The first coefficients are the random ones."""
    names = tuple(coefficients)
    layout = ParameterLayout(names, (Block(names[: len(omega)]),), has_error_variance=True)
    values = layout.pack(np.array(list(coefficients.values())), omega, error_variance=np.array(error_variance))
    return dict(zip(layout.names, values.tolist(), strict=True))
