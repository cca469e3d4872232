"""Simulated data with known parameters, and fits of them that the tests share."""

from functools import cache

import numpy as np
import polars as pl

import sega
from sega.core.errors import Notice
from sega.core.record import Parameter, layout_of

BRANDS = ["a", "b", "c", "d"]
SIGMA = np.array([[1.0, 0.4, 0.2], [0.4, 1.3, 0.6], [0.2, 0.6, 0.9]])
PROBIT = {"model": "mnp", "formula": "choice ~ log(price) + time + deal | income + region", "alternatives": BRANDS}
TOBIT = {
    "model": "tobit",
    "formula": "y ~ log(price) + age + I(age ** 2) + x + female + x:female + C(site)",
    "group": "person",
    "random": "1 + x",
    "upper": 4,
}


def wide(name, matrix, labels=BRANDS):
    return {f"{name}_{label}": column for label, column in zip(labels, matrix.T, strict=True)}


@cache
def probit_data(n=2500):
    rng = np.random.default_rng(1)
    price, time = np.exp(rng.normal(0.5, 0.4, (n, 4))), rng.uniform(10, 60, (n, 4))
    deal, income, region = rng.random((n, 4)) < 0.3, rng.normal(50, 15, n), rng.integers(3, size=n)
    utility = -1.2 * np.log(price) - 0.02 * time + 0.5 * deal + np.outer(income - 50, [0, 0.01, -0.01, 0.005])
    utility += np.outer(region == 2, [0, 0.5, 0, -0.3])
    utility[:, 1:] += rng.multivariate_normal(np.zeros(3), SIGMA, n)
    return pl.DataFrame(
        {"choice": np.array(BRANDS)[utility.argmax(axis=1)], "income": income}
        | {"region": np.array(["east", "north", "west"])[region], "town": rng.integers(6, size=n)}
        | wide("price", price)
        | wide("time", time)
        | wide("deal", deal.astype(int))
    )


@cache
def probit_fit(**changes):
    return sega.fit(probit_data(), PROBIT | changes)


@cache
def tobit_data(n_groups=300, n_periods=6):
    rng = np.random.default_rng(2)
    person = np.repeat(np.arange(100, 100 + n_groups), n_periods)
    effects = rng.multivariate_normal([0, 0], [[0.8, 0.25], [0.25, 0.4]], n_groups)[person - 100]
    n = len(person)
    price, age, x = np.exp(rng.normal(0, 0.5, n)), rng.uniform(20, 70, n), rng.normal(size=n)
    female, site = rng.integers(2, size=n_groups)[person - 100], rng.integers(1, 4, size=n)
    latent = -1 - np.log(price) + 0.1 * age - 0.001 * age**2 + (0.6 + 0.3 * female + effects[:, 1]) * x
    latent += effects[:, 0] + 0.4 * (site == 3) + rng.normal(size=n)
    columns = {"person": person, "price": price, "age": age, "x": x, "female": female, "site": site}
    return pl.DataFrame(columns | {"y": latent.clip(0, 4), "latent": latent})


@cache
def tobit_fit(**changes):
    return sega.fit(tobit_data(), TOBIT | changes)


def estimates(result):
    return {parameter.name: parameter.estimate for parameter in result.parameters}


def restated(result, values=None, vcov=None, names=None):
    """`result` with other estimates, or another covariance of them."""
    values = result.estimates if values is None else values
    vcov = np.array(result.vcov) if vcov is None else vcov
    blank = dict.fromkeys(("mc_se", "z", "p_value", "lower", "upper"))
    parameters = tuple(
        Parameter(name=name, estimate=value, se=np.sqrt(variance), **blank)
        for name, value, variance in zip(names or layout_of(result).names, values, np.diag(vcov), strict=True)
    )
    return result.model_copy(update={"parameters": parameters, "vcov": tuple(map(tuple, vcov))})


def unconverged(result):
    warning = Notice(code="not_converged", message="The ascent stopped short of the maximum.")
    return result.model_copy(update={"converged": False, "warnings": (warning,)})


def at_boundary(result):
    first = layout_of(result).first_entry
    withheld = tuple(row.model_copy(update={"se": None}) for row in result.parameters[first:])
    warning = Notice(code="boundary", message="The maximum lies on the boundary of the covariance.")
    return result.model_copy(update={"parameters": result.parameters[:first] + withheld, "warnings": (warning,)})


def on_plateau(result):
    """The last covariance between two alternatives has no standard error."""
    *firm, loose, variance = result.parameters
    return result.model_copy(update={"parameters": (*firm, loose.model_copy(update={"se": None}), variance)})


def codes(answer):
    return {warning.code for warning in answer.warnings}
