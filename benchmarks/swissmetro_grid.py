"""Standard errors of the reference case `swissmetro_constants`, by a trapezoid rule over its three tastes.

    python benchmarks/swissmetro_grid.py ../shared/reference

It imports nothing of SEGA. The grid is fixed in the tastes, so only their density depends on the means and Ω.
Derivatives are taken at the stored estimates, in units of the stored errors.
"""

import json
import sys
from itertools import combinations_with_replacement
from pathlib import Path
from typing import Any

import numba
import numpy as np
import polars as pl

ALTERNATIVES = ["SM", "TRAIN", "CAR"]
COST = 1  # the fixed coefficient's place among the parameters
MEANS, OMEGA = [0, 2, 3], np.array([[9, 7, 8], [7, 4, 5], [8, 5, 6]])  # places of time's, TRAIN's and CAR's
STEP = 0.01


@numba.njit(fastmath=True, error_model="numpy")
def on_grid(attributes: Any, chosen: Any, cost: float, times: Any, train: Any, car: Any) -> Any:
    """One person's likelihood at each node, and its log's two derivatives in the cost's coefficient.

    `attributes` is (cases, time, cost and availability, alternatives); `train` and `car` are exponentiated constants.
    """
    found = np.zeros((3, len(times), len(train)))
    found[0] = 1
    for row in range(len(times)):
        for case, choice in enumerate(chosen):
            minutes, costs, offered = attributes[case]
            utilities = times[row] * minutes + cost * costs - 1e9 * (1 - offered)
            odds, dearer = np.exp(utilities - utilities.max()), costs - costs[choice]
            for node in range(len(train)):
                own = (odds[0], odds[1] * train[node], odds[2] * car[node])
                total = own[0] + own[1] + own[2]
                mean = (own[0] * dearer[0] + own[1] * dearer[1] + own[2] * dearer[2]) / total
                square = (own[0] * dearer[0] ** 2 + own[1] * dearer[1] ** 2 + own[2] * dearer[2] ** 2) / total
                found[0, row, node] *= own[choice] / total
                found[1, row, node] -= mean
                found[2, row, node] -= square - mean**2
    return found.reshape(3, -1)


def integrate(people: list[Any], values: Any, units: Any, spacing: float, time_spacing: float, width: float) -> Any:
    """The log-likelihood, each person's score, and Louis' Hessian."""
    axes = (np.arange(low * width, high * width, spacing) for low, high in ((-14, 13), (-22, 23)))
    train, car = (axis.ravel() for axis in np.meshgrid(*axes))
    stretched = np.arange(-5.4, 4.8, time_spacing)  # nodes crowd near zero, where long trips make the likelihood steep
    times = 0.003 * np.sinh(stretched)
    nodes = np.column_stack([np.repeat(times, len(train)), np.tile(train, len(times)), np.tile(car, len(times))])
    volumes = np.repeat(0.003 * np.cosh(stretched) * time_spacing * spacing**2, len(train))

    def log_density(step: Any) -> Any:
        omega, gaps = (values + step)[OMEGA], nodes - (values + step)[MEANS]
        return -(np.sum(gaps @ np.linalg.inv(omega) * gaps, axis=1) + np.log(np.linalg.det(2 * np.pi * omega))) / 2

    steps, prior = np.diag(units) * STEP, np.exp(log_density(0)) * volumes
    slopes = np.column_stack([log_density(step) - log_density(-step) for step in steps]) / (2 * STEP)
    loglik, scores, hessian, mass, pull = 0.0, [], np.zeros_like(steps), np.zeros(len(nodes)), np.zeros(len(nodes))
    for attributes, chosen in people:
        likelihood, slope, bend = on_grid(attributes, chosen, values[COST], times, np.exp(train), np.exp(car))
        total = likelihood @ prior
        posterior, slope = likelihood * prior / total, slope * units[COST]
        loglik, mass, pull = loglik + np.log(total), mass + posterior, pull + posterior * slope
        scores.append(posterior @ slopes + (posterior @ slope) * (np.arange(len(values)) == COST))
        hessian[COST, COST] += posterior @ (slope**2 + bend * units[COST] ** 2)
    hessian += slopes.T @ (slopes * mass[:, None]) - np.transpose(scores) @ np.array(scores)
    hessian[COST] += pull @ slopes
    hessian[:, COST] += pull @ slopes
    for one, other in combinations_with_replacement(range(len(values)), 2):
        corners = sum(a * b * log_density(a * steps[one] + b * steps[other]) for a in (1, -1) for b in (1, -1))
        hessian[one, other] = hessian[other, one] = hessian[one, other] + mass @ corners / (2 * STEP) ** 2
    return loglik, np.array(scores), hessian


def main(folder: Path) -> None:
    stored = json.loads((folder / "panels.json").read_text())["swissmetro_constants"]["expect"]["parameters"]
    values, units = (np.array([row[key] for row in stored.values()]) for key in ("estimate", "se_hessian"))
    tame: list[Any] = []
    wild: list[Any] = []
    for rows in pl.read_csv(folder / "data/swissmetro.csv").partition_by("ID"):
        columns = [rows.select(f"{name}_{kind}" for name in ALTERNATIVES).to_numpy() for kind in ("TT", "CO", "AV")]
        spans = [np.ma.ptp(np.ma.array(column, mask=columns[2] == 0), axis=1).max() for column in columns[:2]]
        chosen = np.array([ALTERNATIVES.index(name) for name in rows["mode"]])
        attributes = np.ascontiguousarray(np.stack(columns, axis=1), float)
        (wild if spans[0] > 400 or spans[1] > 170 else tame).append((attributes, chosen))
    logliks, scores, hessians = zip(
        integrate(tame, values, units, 0.88, 0.088, 1), integrate(wild, values, units, 0.72, 0.04, 1.5), strict=True
    )
    moves = np.vstack(scores) @ np.linalg.inv(-sum(hessians))
    print(f"log-likelihood {sum(logliks):.3f}; the largest Newton step is {np.abs(moves.sum(axis=0)).max():.3f} SE")
    for (name, row), error in zip(stored.items(), np.linalg.norm(moves, axis=0) * units, strict=True):
        print(f"{name:42} stored {row['se']:.6g}, on the grid {error:.6g} ({error / row['se']:.2f} times)")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
