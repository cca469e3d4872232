"""Simulated choices. Log-price differences against the base are standard normal in every design."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from sega.core.arrays import Floats
from sega.core.parameters import ParameterLayout
from sega.experiments.simulation import Simulation, symmetric
from sega.models.choice.probit.sigma import Sigma

PAPER_INTERCEPTS = {2: (0.5, -0.5), 3: (0.5, -0.5, -0.2), 6: (-0.5, -0.3, -0.1, 0.1, 0.3, 0.5)}
PAPER_PRICE = -0.8

PASTA_BRANDS = (
    "Barilla", "Mueller", "Creamette", "Ronzoni", "SanGiorgio", "NoYolks", "HodgsonMills", "HealthyHarvest",
    "DaVinci", "Dececco",
)  # fmt: skip
PASTA_PRICE = -0.335
PASTA_INTERCEPTS = (-0.392, -0.410, -0.396, -0.584, -1.517, -1.593, -7.845, -3.777, -6.687)
PASTA_SIGMA_ROWS = (
    (1.0,),
    (0.378, 1.080),
    (0.451, 0.399, 0.972),
    (0.445, 0.518, 0.445, 1.161),
    (0.377, 0.452, 0.355, 0.410, 2.309),
    (0.400, 0.394, 0.418, 0.428, 0.183, 2.092),
    (0.010, 0.095, 0.116, 0.046, 0.219, 0.023, 15.600),
    (0.096, 0.182, 0.253, 0.295, 0.191, 0.223, -0.019, 3.326),
    (0.026, 0.031, 0.128, 0.088, 0.069, 0.073, 0.111, 0.178, 8.882),
)


@dataclass(frozen=True)
class Market:
    """The true model: utilities, differenced against the first label, are intercept + price × log price + N(0, Σ)."""

    labels: tuple[str, ...]
    price: float
    intercepts: Floats
    sigma: Floats

    def truth(self) -> dict[str, float]:
        names = ("log(price)", *(f"Intercept[{label}]" for label in self.labels[1:]))
        layout = ParameterLayout(names, (Sigma(self.labels[1:], base=self.labels[0]),))
        values = layout.pack(np.array([self.price, *self.intercepts]), self.sigma)
        return dict(zip(layout.names, values.tolist(), strict=True))


def paper_market(differences: int) -> Market:
    sigma = (np.eye(differences) + 1) / 2
    return Market(_labels(differences + 1), PAPER_PRICE, np.array(PAPER_INTERCEPTS[differences]), sigma)


def paper_probit(differences: int, size: int, rng: np.random.Generator) -> Simulation:
    return simulate_market(paper_market(differences), size, rng)


def pasta_probit(size: int, rng: np.random.Generator) -> Simulation:
    return simulate_market(
        Market(PASTA_BRANDS, PASTA_PRICE, np.array(PASTA_INTERCEPTS), symmetric(PASTA_SIGMA_ROWS)), size, rng
    )


def factor_probit(count: int, size: int, rng: np.random.Generator) -> Simulation:
    """Alternatives on a circle of two factors, so that neighbours are the closest substitutes."""
    position = np.arange(count)
    angle = 2 * np.pi * (7 * position % count) / count
    loadings = 0.5 * np.column_stack([np.cos(angle), np.sin(angle)])
    undifferenced = loadings @ loadings.T + np.diag(0.3 + 0.05 * (position % 5))
    difference = np.column_stack([-np.ones(count - 1), np.eye(count - 1)])
    sigma = difference @ undifferenced @ difference.T
    market = Market(_labels(count), PAPER_PRICE, np.linspace(-0.5, -1.0, count - 1), sigma / sigma[0, 0])
    return simulate_market(market, size, rng, covariance="factor", factors=2)


def error_scale(first_difference: Floats) -> Floats:
    """The misspecified design multiplies each case's errors by this function of its first log-price difference."""
    return 0.1 + 0.5 * first_difference**2


def _labels(count: int) -> tuple[str, ...]:
    return tuple(f"a{position}" for position in range(count))


def simulate_market(
    market: Market, size: int, rng: np.random.Generator, heteroskedastic: bool = False, **keys: Any
) -> Simulation:
    shape = (len(market.intercepts), size)
    prices = np.exp(rng.standard_normal(shape)).round(5)  # short in a CSV file; the utilities use the rounded prices
    utilities = np.linalg.cholesky(market.sigma) @ rng.standard_normal(shape)
    if heteroskedastic:
        utilities *= error_scale(np.log(prices[0]))
    utilities += market.intercepts[:, None] + market.price * np.log(prices)
    choices = np.where(utilities.max(axis=0) > 0, utilities.argmax(axis=0) + 1, 0)
    columns = {f"price.{label}": price for label, price in zip(market.labels, [np.ones(size), *prices], strict=True)}
    frame = pl.DataFrame({"choice": pl.Series(market.labels).gather(choices), **columns})
    spec = {"model": "mnp", "formula": "choice ~ log(price)", "alternatives": list(market.labels), **keys}
    return Simulation(frame, spec, market.truth())
