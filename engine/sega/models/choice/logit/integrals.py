"""The logit's probabilities and their slopes, in closed form."""

import numpy as np

from sega.core.arrays import Flags, Floats
from sega.models.choice.effects.integrals import Choices, Integrals, with_own_slopes


class Softmax(Integrals):
    def __call__(self, utilities: Floats, errors: Floats) -> Choices:
        logs = log_softmax(utilities, self._offered)
        slopes = np.multiply(-np.exp(logs.T), self._offered.T[:, None], order="C")
        return Choices(logs, with_own_slopes(slopes.transpose(2, 0, 1)))

    def probability(self, utilities: Floats, errors: Floats) -> Floats:
        odds = np.exp(_below_best(utilities, self._offered)[0])
        return np.asarray(odds / odds.sum(axis=0)).T

    def of(self, utilities: Floats, errors: Floats, alternative: int) -> Choices:
        logs = log_softmax(utilities, self._offered)
        slopes = -np.exp(logs)
        slopes[:, alternative] = 0
        slopes[:, alternative] = -slopes.sum(axis=1)
        return Choices(logs[:, alternative], slopes)

    def expected_maximum(self, utilities: Floats, errors: Floats) -> Floats:
        gaps, best = _below_best(utilities, self._offered)
        return np.asarray(best + np.log(np.exp(gaps).sum(axis=0)))

    @staticmethod
    def cost(n_alternatives: int, points: int) -> float:
        return n_alternatives * (30 + 8 * n_alternatives)


def log_softmax(utilities: Floats, offered: Flags) -> Floats:
    """(cases, alternatives), −inf where one is not offered."""
    gaps = _below_best(utilities, offered)[0]
    return np.asarray(gaps - np.log(np.exp(gaps).sum(axis=0))).T


def _below_best(utilities: Floats, offered: Flags) -> tuple[Floats, Floats]:
    """Reducing over a short last axis is slow, so the alternatives go first."""
    gaps = np.ascontiguousarray(np.where(offered.T, utilities.T, -np.inf))
    best = gaps.max(axis=0)
    gaps -= best
    return gaps, best
