"""The paper's sandwich: unit scores by Fisher's identity and the information by Louis', from independent draws.

Both are freed of their bias of order 1/S. Louis' covariance divides by S − 1, and the meat pairs only distinct draws.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.core.design import Design
from sega.core.passes import by_cluster, sum_over
from sega.numerics.generator import derive

_STREAM = 2**33
_MOST_DRAWS_AT_ONCE = 2000
_NUMBERS_AT_ONCE = 400_000

# Given one key per unit and a count: augmented scores (units, parameters, count), and minus the augmented Hessian,
# weighted and summed over units and draws.
Sampler = Callable[[Integers, int], tuple[Floats, Floats]]


class Posterior(ABC):
    """The latent variables given the data, at one value of the reported parameters."""

    n_parameters: int

    @abstractmethod
    def kinds(self) -> Integers:
        """One code per unit. Units of a kind have latent variables of one shape, and are drawn together."""

    @abstractmethod
    def size(self, unit: int) -> int:
        """Latent variables, roughly."""

    @abstractmethod
    def sampler(self, units: Integers, weights: Floats) -> Sampler: ...


def fisher_louis(
    posterior: Posterior, design: Design, draws: int, seed: int, heartbeat: Callable[[float], None]
) -> tuple[Floats, Floats]:
    """The information and the meat in the reported parameters, with weights scaled to a mean of one."""
    all_weights = design.weights / design.mean_weight
    # Without clusters, the units that one stands for are independent of each other.
    apart = np.ones(design.n_units) if design.frequencies is None or design.clusters is not None else design.frequencies
    clusters = np.zeros(design.n_units, int) if design.clusters is None else design.clusters
    count = int(clusters.max()) + 1

    def measure(units: Integers) -> list[Any]:
        weights = all_weights[units]
        sample = posterior.sampler(units, weights)
        sums: list[Any] = [0.0] * 3
        for first in range(0, draws, _MOST_DRAWS_AT_ONCE):
            scores, complete = sample(derive(seed, _STREAM + first, units), min(_MOST_DRAWS_AT_ONCE, draws - first))
            parts = (scores.sum(axis=2), scores @ scores.transpose(0, 2, 1), complete)
            sums = [total + part for total, part in zip(sums, parts, strict=True)]
        means = sums[0] / draws
        spreads = (sums[1] - draws * means[:, :, None] * means[:, None, :]) / (draws - 1)
        missing, noise = np.tensordot(np.stack([weights, weights**2 / apart[units] / draws]), spreads, 1)
        means *= weights[:, None]
        squares = means.T @ (means / apart[units, None])
        return [sums[2] / draws - missing, noise, squares, by_cluster(means, clusters[units], count)]

    batches = _batches(posterior, min(draws, _MOST_DRAWS_AT_ONCE))
    information, noise, squares, totals = sum_over(batches, measure, heartbeat)
    total = totals.sum(axis=0)
    if design.clusters is None:
        return information, squares - noise - np.outer(total, total) / design.n_counted
    return information, (totals.T @ totals - noise - np.outer(total, total) / count) * count / (count - 1)


def _batches(posterior: Posterior, draws: int) -> Sequence[Integers]:
    kinds = posterior.kinds()
    order = np.argsort(kinds, kind="stable")
    batches = []
    for units in np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1):
        width = posterior.n_parameters + posterior.size(units[0])
        most = max(1, _NUMBERS_AT_ONCE // (width * max(draws, width)))
        batches += [units[first : first + most] for first in range(0, len(units), most)]
    return batches
