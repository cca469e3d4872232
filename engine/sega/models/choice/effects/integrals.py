"""What the effects need of a choice model: every alternative's probability and its slopes."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from sega.core.arrays import Floats
from sega.core.parameters import ParameterLayout
from sega.models.choice.encoding import Cases

MOST_POINTS, FEWEST_POINTS = 8192, 16


class Choices(NamedTuple):
    log_probability: Floats  # (cases, alternatives), −inf where one is not offered
    slopes: Floats  # (cases, whose probability, whose utility): of the log probability

    @property
    def probability(self) -> Floats:
        return np.exp(self.log_probability)


class Integrals(ABC):
    """For some cases, smooth in the parameters near `estimates`, and with `curve` from one case to the next."""

    def __init__(
        self, cases: Cases, layout: ParameterLayout, estimates: Floats, points: int, curve: bool = False
    ) -> None:
        self._regressors, self._layout, self._points = cases.regressors, layout, points

    @abstractmethod
    def __call__(self, parameters: Floats) -> Choices: ...

    @abstractmethod
    def of(self, parameters: Floats, alternative: int) -> Choices:
        """For one alternative that every case offers, without an axis for whose probability it is."""

    @staticmethod
    @abstractmethod
    def cost(n_alternatives: int, points: int) -> float:
        """Rough nanoseconds for all the probabilities of one case."""

    @classmethod
    def exact(
        cls, cases: Cases, layout: ParameterLayout, parameters: Floats, points: int, of: int | None = None
    ) -> Choices:
        """For a few cases that are offered everything. With `of`, only that alternative's slopes are needed."""
        return cls(cases, layout, parameters, points)(parameters)

    @classmethod
    def points_within(cls, budget: float, n_cases: int, n_alternatives: int, fewest: int = FEWEST_POINTS) -> int:
        points = MOST_POINTS
        while points > fewest and n_cases * cls.cost(n_alternatives, points) > budget:
            points //= 2
        return points


def normalised(logs: Floats) -> Floats:
    shifted = logs - logs.max(axis=1, keepdims=True)
    return shifted - np.log(np.exp(shifted).sum(axis=1, keepdims=True))


def with_own_slopes(slopes: Floats) -> Floats:
    """Raising every utility alike changes nothing, so each row sums to zero."""
    own = np.arange(slopes.shape[1])
    slopes[:, own, own] = 0
    slopes[:, own, own] = -slopes.sum(axis=2)
    return slopes
