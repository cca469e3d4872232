"""A choice model's probabilities and their responses, with tastes integrated out. Fixed tastes are one point.

NumPy is slow along a short innermost axis, so arrays are views of memory in which the points run fastest.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from sega.core.arrays import Floats, Integers
from sega.core.record import FitRecord, layout_of
from sega.core.roots import scaled_root
from sega.models.choice.design import Regressors
from sega.models.choice.effects.integrals import Integrals
from sega.models.choice.encoding import Cases, Encoding
from sega.models.choice.tastes import Tastes
from sega.numerics.generator import derive, uniforms
from sega.numerics.lattice import lattice

MOST_POINTS, FEWEST_POINTS = 8192, 16
INNER_POINTS = 16  # for the errors, within each point of tastes. Their own errors cancel over those points.
_EACH_CASE = 4  # tastes need this many times the errors' points, where errors cannot cancel over cases


class People(NamedTuple):
    """Points of tastes. Utility is `scale` times the sum of the `fixed` terms and the `random` ones."""

    fixed: Floats  # (coefficients,), zero at the random ones
    random: Floats  # (cases or 1, points, random terms)
    scale: Any

    @classmethod
    def of(cls, tastes: Tastes, means: Floats, deviations: Floats) -> "People":
        places = list(tastes.random)
        own, fixed, scale = tastes.random_values(means[places] + deviations), np.array(means), 1.0
        fixed[places] = 0
        if tastes.price is not None:  # money is worth −1 in its own units, and the price's coefficient scales all
            fixed[tastes.price], scale = -1, -means[tastes.price]
            if tastes.price in places:
                at = places.index(tastes.price)
                scale, own[..., at] = -own[..., at, None], 0
        return cls(fixed, own, scale)


class Columns:
    """Regressors, ready for many tastes."""

    def __init__(self, regressors: Regressors, tastes: Tastes) -> None:
        self._regressors, self._random = regressors, regressors.columns(tastes.random)

    def utilities(self, people: People) -> Floats:
        """(cases, points, alternatives)"""
        fixed = self._regressors.utilities(people.fixed)[:, None]
        if not self._random.size:
            return np.asarray(people.scale * fixed)
        found = np.empty((fixed.shape[2], len(fixed), people.random.shape[1])).transpose(1, 2, 0)
        np.matmul(self._random, people.random.mT, out=found.mT)
        found += fixed
        found *= people.scale
        return found


class Integration:
    """What one fit's integrals cost, and how they are set up. `points` are those of the tastes, if any vary."""

    def __init__(self, kind: type[Integrals], result: FitRecord) -> None:
        self.kind, self.layout, self.estimates = kind, layout_of(result), result.estimates
        self.tastes = Encoding.load(result.encoding).tastes

    def cost(self, width: int, points: int) -> float:
        """Rough nanoseconds for one case with `width` alternatives."""
        if not self.tastes.random:
            return self.kind.cost(width, points)
        return points * (self.kind.cost(width, INNER_POINTS) + len(self.tastes.random) * (width + 10))

    def points_within(
        self, budget: float, n_cases: int, width: int, fewest: int = FEWEST_POINTS, each_case: bool = False
    ) -> int:
        points, fewest = MOST_POINTS, fewest * (_EACH_CASE if each_case and self.tastes.random else 1)
        while points > fewest and n_cases * self.cost(width, points) > budget:
            points //= 2
        return points

    def people(self, parameters: Floats, normals: Floats) -> People:
        if self.tastes.random:
            root = scaled_root(self.layout.matrix(parameters, self.layout.blocks[-1]))
            normals = np.tensordot(root, normals.transpose(2, 0, 1), 1).transpose(1, 2, 0)
        return People.of(self.tastes, self.layout.coefficients(parameters), normals)

    def over(self, cases: Cases, points: int, curve: bool = False, exact: bool = False) -> "Integrator":
        """For `cases` and changed copies of them, which share their points.

        Along a `curve` the cases share them too. Otherwise each has its own, and errors cancel in an average.
        """
        models = np.array([len(cases) // 2]) if curve else np.arange(len(cases))
        streams, n_random = cases.units.places[models].astype(np.int64), len(self.tastes.random)
        normals = shifted_normals(streams, points if n_random else 1, n_random)
        return lambda changed: Mixture(self, changed, normals, models, points, exact)


class Mixture:
    """Smooth in the parameters, since the points and the order of integration are fixed at the estimates."""

    def __init__(
        self, integration: Integration, cases: Cases, normals: Floats, models: Integers, points: int, exact: bool
    ) -> None:
        self._integration, self._normals = integration, normals
        self._columns = self.columns(cases.regressors)
        self._shape = (len(cases), normals.shape[1], cases.offered.shape[1])
        self._integrals = integration.kind(
            np.repeat(cases.offered.T, normals.shape[1], axis=1).T, *self._plan(cases, models),
            INNER_POINTS if normals.size else points, exact and not normals.size,
        )  # fmt: skip

    def columns(self, regressors: Regressors) -> Columns:
        return Columns(regressors, self._integration.tastes)

    def people(self, parameters: Floats) -> People:
        return self._integration.people(parameters, self._normals)

    def probability(self, parameters: Floats) -> Floats:
        """(cases, alternatives)"""
        given = self._given(parameters, self.people(parameters))
        return np.einsum("irj->ij", self._integrals.probability(*given).reshape(self._shape)) / self._shape[1]

    def expected_maximum(self, parameters: Floats, people: People) -> Floats:
        """(cases, points): the mean over the errors of the highest utility."""
        return self._integrals.expected_maximum(*self._given(parameters, people)).reshape(self._shape[:2])

    def responses(self, parameters: Floats, moves: Sequence[Columns]) -> tuple[Floats, list[Floats]]:
        """The probabilities, and for each move ∂ log P / ∂x: (cases, whose probability, whose x)."""
        people = self.people(parameters)
        logs, slopes = self._integrals(*self._given(parameters, people))
        log_mean, shares = _posterior(logs.reshape(self._shape))
        slopes = slopes.reshape(*self._shape, -1) * shares[..., None]
        return np.exp(log_mean), [np.einsum("irjk,irk->ijk", slopes, move.utilities(people)) for move in moves]

    def of(self, parameters: Floats, alternative: int, move: Columns | None) -> tuple[Floats, Floats]:
        """log P of one alternative that every case offers, and ∂ log P / ∂x: (cases, whose x)."""
        people = self.people(parameters)
        logs, slopes = self._integrals.of(*self._given(parameters, people), alternative)
        log_mean, shares = _posterior(logs.reshape(self._shape[:2]))
        moved = 0 if move is None else move.utilities(people)
        return log_mean, np.einsum("ir,irk->ik", shares, slopes.reshape(self._shape) * moved)

    def _given(self, parameters: Floats, people: People) -> tuple[Floats, Floats]:
        return self._columns.utilities(people).reshape(-1, self._shape[2]), self._integration.layout.matrix(parameters)

    def _plan(self, cases: Cases, models: Integers) -> tuple[Callable[[], tuple[Floats, Floats]], Integers]:
        """What a simulator may tune itself to, and the stream of each case and point."""
        estimates, (n_cases, n_points, width) = self._integration.estimates, self._shape
        models = np.broadcast_to(models, n_cases)

        def anchor() -> tuple[Floats, Floats]:
            utilities, errors = self._given(estimates, self.people(estimates))
            return utilities.reshape(self._shape)[models].reshape(-1, width), errors

        return anchor, (cases.units.places[models, None].astype(np.int64) * n_points + np.arange(n_points)).ravel()


Integrator = Callable[[Cases], Mixture]


def shifted_normals(streams: Integers, n_points: int, n_terms: int) -> Floats:
    """(streams, points, terms): a lattice for each stream, shifted at random and folded into antithetic pairs."""
    shifts = uniforms(derive(2, streams[:, None], np.arange(n_terms)[:, None, None]))
    shifted = np.ascontiguousarray(lattice(n_points, n_terms).T)[:, None] + shifts
    folded = np.abs((shifted - np.floor(shifted)) * 2 - 1).clip(1e-12, 1 - 1e-12)
    return np.asarray(ndtri(folded)).transpose(1, 2, 0)


def _posterior(logs: Floats) -> tuple[Floats, Floats]:
    """The log of the mean over axis 1, and each point's share of it."""
    if logs.shape[1] == 1:
        return logs[:, 0], np.ones(logs.shape)
    top = logs.max(axis=1, keepdims=True)
    shares = np.exp(logs - np.where(top > -np.inf, top, 0))
    totals = shares.sum(axis=1, keepdims=True).clip(1)
    return (top + np.log(totals / logs.shape[1]))[:, 0], shares / totals
