"""The paper's sandwich: unit scores by Fisher's identity and the information by Louis', from independent draws.

Both are freed of their bias of order 1/S. Louis' covariance divides by S − 1, and the meat pairs only distinct draws.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sega.ascent.sandwich import add_by_cluster
from sega.core.arrays import Floats, Integers
from sega.core.design import Design
from sega.numerics.generator import derive
from sega.numerics.threads import map_in_order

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
    all_weights = design.weights / design.weights.mean()

    def measure(units: Integers) -> tuple[Floats, Floats, Floats]:
        weights = all_weights[units]
        sample = posterior.sampler(units, weights)
        sums: list[Any] = [0.0] * 3
        for first in range(0, draws, _MOST_DRAWS_AT_ONCE):
            scores, complete = sample(derive(seed, _STREAM + first, units), min(_MOST_DRAWS_AT_ONCE, draws - first))
            parts = (scores.sum(axis=2), scores @ scores.transpose(0, 2, 1), complete)
            sums = [total + part for total, part in zip(sums, parts, strict=True)]
        means = sums[0] / draws
        spreads = (sums[1] - draws * means[:, :, None] * means[:, None, :]) / (draws - 1)
        missing, noise = np.tensordot(np.stack([weights, weights**2 / draws]), spreads, 1)
        return sums[2] / draws - missing, noise, means * weights[:, None]

    size = posterior.n_parameters
    information, noise, squares = np.zeros((3, size, size))
    totals = np.zeros((1 if design.clusters is None else int(design.clusters.max()) + 1, size))
    batches = _batches(posterior, min(draws, _MOST_DRAWS_AT_ONCE))
    for done, (units, answer) in enumerate(zip(batches, map_in_order(measure, batches), strict=True)):
        information += answer[0]
        noise += answer[1]
        squares += answer[2].T @ answer[2]
        add_by_cluster(totals, np.zeros_like(units) if design.clusters is None else design.clusters[units], answer[2])
        if done % 16 == 0:
            heartbeat(done / len(batches))
    total = totals.sum(axis=0)
    if design.clusters is None:
        return information, squares - noise - np.outer(total, total) / design.n_units
    count = len(totals)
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
