"""The highest likelihood of the `mode` data at a singular Σ and at any Σ, in float64 and with none of SEGA's code.

    python benchmarks/mode_maxima.py mode.csv

With four alternatives, Σ has a root of three columns. Given the first two normals, the chosen alternative wins on an
interval of the third, so a probability is a double integral of a difference of Φs. At rank two it is a single one.
"""

import sys

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import ndtr, ndtri

Floats = NDArray[np.float64]
LABELS = ["bus", "car", "carpool", "rail"]


def loglik(parameters: Floats, frame: pl.DataFrame, rank: int, nodes: int) -> float:
    cost, time = (frame.select(f"{name}.{label}" for label in LABELS).to_numpy() for name in ("cost", "time"))
    utilities = parameters[0] * cost + parameters[1] / 10 * time + np.append(0, parameters[2:5])
    root = np.zeros((4, rank))
    root[1:][np.tril_indices(3, m=rank)] = np.append(1, parameters[5:])
    root = root @ np.linalg.qr(np.cos(np.arange(rank**2) ** 2).reshape(rank, rank))[0]  # so that no slope is zero
    axis = ndtri((np.arange(nodes) + 0.5) / nodes)
    given = np.stack(np.meshgrid(*[axis] * (rank - 1)), axis=-1).reshape(-1, rank - 1)
    total = 0.0
    for chosen, label in enumerate(LABELS):
        own, rivals = utilities[(frame["choice"] == label).to_numpy()], np.arange(4) != chosen
        slopes = root[chosen] - root[rivals]
        ends = -((own[:, [chosen]] - own[:, rivals])[:, None] + given @ slopes[:, :-1].T) / slopes[:, -1]
        lower = ends[..., slopes[:, -1] > 0].max(axis=-1, initial=-np.inf)
        upper = ends[..., slopes[:, -1] < 0].min(axis=-1, initial=np.inf)
        total += np.log((ndtr(upper) - ndtr(lower)).clip(1e-300).mean(axis=1)).sum()
    return total


if __name__ == "__main__":
    data, generator = pl.read_csv(sys.argv[1]), np.random.default_rng(0)
    for rank, coarse, fine, starts in ((2, 300, 100_000, 12), (3, 40, 400, 1)):
        for _ in range(starts):
            roots = generator.normal(size=4) if rank == 2 else [0.3, 1, -0.8, 1, 0.7]
            start = np.array([-0.4, -0.5, 1.7, -1.3, 0.3, *roots])
            best = minimize(lambda at: -loglik(at, data, rank, coarse), start)  # noqa: B023
            print(f"rank {rank}: {loglik(best.x, data, rank, fine):.3f}", flush=True)
