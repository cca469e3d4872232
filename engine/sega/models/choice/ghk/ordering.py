"""The order in which GHK integrates a case's rivals. It changes no probability, and cuts the noise severalfold."""

import math

import numpy as np

from sega.core.arrays import Flags, Floats, Integers
from sega.numerics.compiler import kernel, subroutine


def rival_order(utilities: Floats, covariances: Floats, chosen: Integers, offered: Flags) -> Integers:
    """`rivals` for `kernel.Cases`, whose other fields these arguments are."""
    n_cases, n_alternatives = utilities.shape
    order = np.empty((n_cases, n_alternatives - 1), np.int8)
    _fill_order(utilities, covariances, chosen, offered, np.zeros((n_alternatives, n_alternatives + 2)), order)
    return order


@kernel
def _fill_order(
    utilities: Floats, covariances: Floats, choices: Integers, offered: Flags, moments: Floats, order: Integers
) -> None:
    """Genz's rule: take next the rival that binds most, once the earlier ones stand at their truncated means.

    `moments` is room for each rival's row of the Cholesky factor, then its conditional mean and variance.
    """
    n_alternatives = offered.shape[1]
    mean, variance = n_alternatives, n_alternatives + 1
    for case in range(len(offered)):
        chosen, rivals = choices[case], order[case]
        covariance = covariances[min(case, len(covariances) - 1)]
        size = 0
        for rival in range(n_alternatives):
            if rival != chosen and offered[case, rival]:
                rivals[size] = rival
                size += 1
                moments[rival, mean] = utilities[case, rival] - utilities[case, chosen]
                moments[rival, variance] = _differenced(covariance, chosen, rival, rival)
        for row in range(size, n_alternatives - 1):
            rivals[row] = -1
        for row in range(size - 1):
            best, bound = row, math.inf
            for place in range(row, size):
                candidate = -moments[rivals[place], mean] / math.sqrt(moments[rivals[place], variance])
                if candidate < bound:
                    best, bound = place, candidate
            rivals[row], rivals[best] = rivals[best], rivals[row]
            pivot = rivals[row]
            draw = -_rough_hazard(bound)
            inverse_sd = 1 / math.sqrt(moments[pivot, variance])
            for place in range(row + 1, size):
                rival = rivals[place]
                loading = _differenced(covariance, chosen, rival, pivot)
                for column in range(row):
                    loading -= moments[rival, column] * moments[pivot, column]
                loading *= inverse_sd
                moments[rival, row] = loading
                moments[rival, mean] += loading * draw
                moments[rival, variance] = max(moments[rival, variance] - loading * loading, 1e-12)


@subroutine
def _differenced(covariance: Floats, chosen: int, first: int, second: int) -> float:
    return (
        covariance[first, second] - covariance[first, chosen] - covariance[chosen, second] + covariance[chosen, chosen]
    )


@subroutine
def _rough_hazard(bound: float) -> float:
    """φ/Φ to about one digit, which is all that an ordering needs."""
    return max(
        (math.sqrt(bound * bound + 4.0) - bound) / 2 - 0.2 / (1.0 + max(-bound, 0.0)) - 0.13 * max(bound, 0.0), 0.0
    )
