"""The highest probit likelihood at a Σ of a given rank, in float64 and with none of SEGA's code.

    python benchmarks/exact_maxima.py mode|heating FILE RANK STARTS

Σ has a root of RANK columns. Given all but the last of those normals, the chosen alternative wins on an interval of the
last. So at rank two a probability is a single integral of a difference of Φs, and at rank three a double one.
"""

import sys

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import ndtr, ndtri

Floats = NDArray[np.float64]
# The outcome, the alternatives, and each attribute with a unit that makes its coefficient about one.
DATA = {
    "mode": ("choice", ["bus", "car", "carpool", "rail"], {"cost": 1, "time": 10}),
    "heating": ("depvar", ["gc", "gr", "er", "ec", "hp"], {"ic": 1000, "oc": 1000}),
}
NODES = {2: (40, 300, 100_000), 3: (15, 40, 400)}  # on each axis, by rank: for two climbs, and to measure the top


def loglik(parameters: Floats, attributes: Floats, choices: NDArray[np.int64], rank: int, nodes: int) -> float:
    """`attributes` is (cases, alternatives, 2). The parameters are their coefficients, the constants and the root."""
    count = attributes.shape[1]
    utilities = attributes @ parameters[:2] + np.append(0, parameters[2 : count + 1])
    root = np.zeros((count, rank))
    root[1:][np.tril_indices(count - 1, m=rank)] = np.append(1, parameters[count + 1 :])
    root = root @ np.linalg.qr(np.cos(np.arange(rank**2) ** 2).reshape(rank, rank))[0]  # so that no slope is zero
    axis = ndtri((np.arange(nodes) + 0.5) / nodes)
    given = np.stack(np.meshgrid(*[axis] * (rank - 1)), axis=-1).reshape(-1, rank - 1)
    total = 0.0
    for chosen in range(count):
        own, rivals = utilities[choices == chosen], np.arange(count) != chosen
        slopes = root[chosen] - root[rivals]
        lower, upper = np.full((len(own), len(given)), -np.inf), np.full((len(own), len(given)), np.inf)
        for leads, slope in zip((own[:, [chosen]] - own[:, rivals]).T, slopes, strict=True):
            ends = -(leads[:, None] + given @ slope[:-1]) / slope[-1]
            lower, upper = (np.maximum(lower, ends), upper) if slope[-1] > 0 else (lower, np.minimum(upper, ends))
        total += np.log((ndtr(upper) - ndtr(lower)).clip(1e-300).mean(axis=1)).sum()
    return total


def random_start(count: int, rank: int, generator: np.random.Generator) -> Floats:
    """With these constants the alternative whose loadings lie nearest to the normals wins, so each has a chance."""
    root = np.tril(generator.normal(size=(count - 1, rank)))
    root[0, 0] = 1
    return np.concatenate([[0, 0], -np.sum(root**2, axis=1) / 2, root[np.tril_indices(count - 1, m=rank)][1:]])


if __name__ == "__main__":
    (outcome, labels, units), frame = DATA[sys.argv[1]], pl.read_csv(sys.argv[2])
    columns = [frame.select(f"{name}.{label}" for label in labels).to_numpy() / unit for name, unit in units.items()]
    data = np.stack(columns, axis=-1), np.array([labels.index(label) for label in frame[outcome]])
    rank, generator = int(sys.argv[3]), np.random.default_rng(0)
    *climbs, fine = NODES[rank]
    for _ in range(int(sys.argv[4])):
        best = random_start(len(labels), rank, generator)
        for nodes in climbs:
            best = minimize(lambda at, count: -loglik(at, *data, rank, count), best, (nodes,), tol=0.01).x
        print(f"{loglik(best, *data, rank, fine):.3f}", flush=True)
