"""What the effects need of a choice model: every alternative's probability and its slopes, given the utilities."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sega.core.arrays import Flags, Floats, Integers


class Choices(NamedTuple):
    log_probability: Floats  # (rows, alternatives), −inf where one is not offered
    slopes: Floats  # (rows, whose probability, whose utility): of the log probability


class Integrals(ABC):
    """A row is a case with given tastes. `errors` is the fit's first covariance, for a model whose errors have one.

    A simulator is smooth in the utilities and errors near `anchor()`, and rows with one stream share their points.
    `exact` asks for every slope in full precision, for a few rows that are offered everything.
    """

    def __init__(
        self, offered: Flags, anchor: Callable[[], tuple[Floats, Floats]], streams: Integers, points: int,
        exact: bool = False,
    ) -> None:  # fmt: skip
        self._offered = offered

    @abstractmethod
    def __call__(self, utilities: Floats, errors: Floats) -> Choices: ...

    @abstractmethod
    def probability(self, utilities: Floats, errors: Floats) -> Floats: ...

    @abstractmethod
    def of(self, utilities: Floats, errors: Floats, alternative: int) -> Choices:
        """For one alternative that every row offers, without an axis for whose probability it is."""

    @abstractmethod
    def expected_maximum(self, utilities: Floats, errors: Floats) -> Floats:
        """(rows,): of the utilities with their errors, up to a constant."""

    @staticmethod
    @abstractmethod
    def cost(n_alternatives: int, points: int) -> float:
        """Rough nanoseconds for all the probabilities of one row."""


def normalised(logs: Floats) -> Floats:
    shifted = logs - logs.max(axis=1, keepdims=True)
    return shifted - np.log(np.exp(shifted).sum(axis=1, keepdims=True))


def with_own_slopes(slopes: Floats) -> Floats:
    """Raising every utility alike changes nothing, so each row sums to zero."""
    own = np.arange(slopes.shape[1])
    slopes[:, own, own] = 0
    slopes[:, own, own] = -slopes.sum(axis=2)
    return slopes
