"""Simulated panels of choices, by people whose tastes for standard normal attributes are correlated."""

import numpy as np
import polars as pl

from sega.core.covariance import Block
from sega.core.parameters import ParameterLayout
from sega.experiments.simulation import Simulation
from sega.models.choice.probit.sigma import Sigma

CHOICES_EACH = 10


def random_tastes(
    model: str, n_alternatives: int, n_tastes: int, size: int, rng: np.random.Generator, correlation: float = 0.5
) -> Simulation:
    """Means alternate in sign, and standard deviations run from 0.6 to 1.2. `correlation` is that of neighbours."""
    terms, places = tuple(f"x{place + 1}" for place in range(n_tastes)), np.arange(n_tastes)
    labels, shape = [f"a{place}" for place in range(n_alternatives)], (n_alternatives, size, CHOICES_EACH)
    means, deviations = np.linspace(1.0, 0.5, n_tastes) * (-1) ** places, np.linspace(0.6, 1.2, n_tastes)
    omega = np.outer(deviations, deviations) * correlation ** np.abs(places[:, None] - places)
    tastes = means[:, None] + np.linalg.cholesky(omega) @ rng.standard_normal((n_tastes, size))
    utilities = rng.gumbel(size=shape) if model == "mnl" else rng.normal(0, np.sqrt(0.5), shape)
    columns: dict[str, np.ndarray] = {}
    for term, taste in zip(terms, tastes, strict=True):
        values = rng.standard_normal(shape).round(3)
        utilities += values * taste[:, None]
        columns |= {f"{term}.{label}": own.ravel() for label, own in zip(labels, values, strict=True)}
    choices = pl.Series(labels).gather(utilities.argmax(axis=0).ravel())
    frame = pl.DataFrame({"person": np.arange(size).repeat(CHOICES_EACH), "choice": choices, **columns})

    errors = (Sigma(tuple(labels[1:]), base=labels[0]),) if model == "mnp" else ()
    structure = "full" if correlation else "diagonal"
    layout = ParameterLayout(terms, (*errors, Block(terms, structure)))
    truth = layout.pack(means, *(block.unlisted() for block in errors), omega)
    random = " + ".join(terms)
    spec = {"model": model, "formula": f"choice ~ {random} | 0", "alternatives": labels, "group": "person"}
    spec |= {"random": random, "random_covariance": structure}
    return Simulation(frame, spec, dict(zip(layout.names, truth.tolist(), strict=True)))
