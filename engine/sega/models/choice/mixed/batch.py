"""Some groups' choices, laid out for the kernel, and the calls into it."""

import threading
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.models.choice.design import Regressors
from sega.models.choice.ghk.kernel import workspace as recursion_room
from sega.models.choice.ghk.ordering import rival_order
from sega.models.choice.mixed import kernel
from sega.models.choice.mixed.kernel.arrays import BLOCK, Errors, Panel, Parameters, Proposals, Scores, workspace
from sega.models.choice.tastes import Tastes
from sega.models.mixing.kernel.arrays import mixing_room
from sega.models.mixing.sites import Sites, fit_sites, steadied
from sega.numerics.generator import derive
from sega.numerics.lattice import lattice

_MOST_DOUBLINGS = 10  # of a block of points
_WIDENING, _FUNNEL_WIDENING = 0.3, 0.6  # shared out among the effects
_STEADINESS = 4.0  # 1 makes the score quietest, and the Hessian wants more
_ARRANGEMENTS = 256
_ADAPTING_STREAM = 2**41


class Population(NamedTuple):
    means: Floats  # of the latent coefficients
    root: Floats  # of Ω
    covariance: Floats | None = None  # of a probit's errors, against any base
    pair_variances: Floats = np.empty(0)  # of their differences, when scores in those are wanted

    @property
    def parameters(self) -> Floats:
        return np.concatenate([self.means, self.pair_variances])


class Anchor(NamedTuple):
    """What is held while the parameters move."""

    parameters: Floats
    sites: Sites
    order: Integers  # of a probit's rivals


class Batch:
    def __init__(
        self, regressors: Regressors, choices: Integers, group_starts: Integers, groups: Integers, tastes: Tastes,
        n_coefficients: int,
    ) -> None:  # fmt: skip
        self._groups, self._tastes, self._sizes = groups, tastes, group_starts[groups + 1] - group_starts[groups]
        starts = np.append(0, np.cumsum(self._sizes))
        self._cases = np.repeat(group_starts[groups] - starts[:-1], self._sizes) + np.arange(starts[-1])
        self._regressors, self._chosen = regressors, choices[self._cases].astype(np.int64)
        own = regressors.take(self._cases)
        cases, rivals = np.nonzero(own.offered & (np.arange(own.offered.shape[1]) != self._chosen[:, None]))

        def differences(position: int) -> Floats:
            column = own.columns([position])[..., 0]
            return column[cases, rivals] - column[cases, self._chosen[cases]]

        entries: list[tuple[Integers, Integers, Floats]] = [(np.empty(0, np.int64), np.empty(0, np.int32), np.empty(0))]
        for position in sorted(set(range(n_coefficients)) - set(tastes.random)):
            values = differences(position)
            rows = np.flatnonzero(values)
            entries.append((rows, np.full(len(rows), position, np.int32), values[rows]))
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        by_row = np.argsort(rows, kind="stable")
        self._panel = Panel(
            starts,
            _starts(cases, len(self._cases)),
            np.stack([differences(position) for position in tastes.random], axis=1, dtype=np.float32),
            _starts(rows, len(cases)),
            columns[by_row],
            values[by_row],
        )
        n_effects = len(tastes.random)
        # A funnel's mouth lies far outside its moments. Heavy tails cost more with every further effect.
        self._widening = _WIDENING / max(n_effects, 10) + has_funnels(tastes) * _FUNNEL_WIDENING / max(n_effects, 2)
        self._rivals = rivals.astype(np.int8)  # only a probit reads them
        self._most_rows = int(np.diff(self._panel.case_starts[starts]).max())

    def anchor(self, population: Population, points: int, root: Floats | None = None) -> Anchor:
        """Proposals that suit `population`, whose root must be invertible. Scores will be taken near `root`."""
        n_groups, n_effects = len(self._sizes), len(population.root)
        modes, factors = np.zeros((n_groups, n_effects)), np.zeros((n_groups, n_effects, n_effects))
        arguments = self._arguments(np.arange(n_groups), population, self._order(population, modes), False)
        kernel.find_modes(*arguments[:-1], modes, factors)
        order, parameters = self._order(population, modes), population.parameters

        def draw(members: Integers, sites: Sites, count: int) -> Floats:
            keys = derive(_ADAPTING_STREAM, count, self._groups[members])[None]
            return self.draw(population, Anchor(parameters, sites, order), keys, count, members)

        random = np.array(self._tastes.random)
        sites, unexplained = fit_sites(modes, factors, population.root, random, len(parameters), draw, points)
        if root is not None and has_funnels(self._tastes):
            sites = steadied(sites, _STEADINESS * unexplained, root, random)
        return Anchor(parameters, sites, order)

    def score(self, population: Population, anchor: Anchor, keys: Integers, points: int) -> Scores:
        """Each group takes at least `points`."""
        doublings = np.minimum(anchor.sites.doublings + _doublings(points), _MOST_DOUBLINGS)
        return self._integrate(np.arange(len(self._sizes)), population, anchor, keys, doublings, 0)

    def draw(self, population: Population, anchor: Anchor, keys: Integers, points: int, members: Integers) -> Floats:
        """As `sites.Draw` gives them. `anchor` has the sites of the `members` alone."""
        doublings = np.full(len(members), _doublings(points))
        found = self._integrate(members, population, anchor, keys, doublings, points // BLOCK).points
        return found.reshape(len(members), -1, points)

    def _integrate(
        self, members: Integers, population: Population, anchor: Anchor, keys: Integers, doublings: Integers, kept: int
    ) -> Scores:
        n_effects, n_parameters = len(population.root), len(anchor.parameters)
        moves = np.append(population.parameters - anchor.parameters, 1)
        lattices = _lattices(int(doublings.max()), n_effects)
        proposals = Proposals(anchor.sites.slopes, anchor.sites.spreads, moves, self._widening, doublings, *lattices)
        scores = Scores(
            np.empty(keys.shape),
            np.empty((*keys.shape, n_parameters + n_effects**2)),
            np.empty((len(members), n_parameters + n_effects + 1, kept, BLOCK), np.float32),
        )
        arguments, root = self._arguments(members, population, anchor.order), np.ascontiguousarray(population.root)
        kernel.score_groups(*arguments, root, proposals, np.ascontiguousarray(keys), scores)
        return scores

    def _arguments(self, members: Integers, population: Population, order: Integers, stratified: bool = True) -> tuple:
        """Those that the kernel's entries start with. Differences across lanes need unstratified shifts."""
        tastes, means, n_effects = self._tastes, np.array(population.means), len(population.root)
        price = -1 if tastes.price is None else tastes.price
        parameters = Parameters(
            means, np.where(np.arange(len(means)) == price, -1.0, means), population.root.astype(np.float32, order="C"),
            np.array(tastes.random), np.array(tastes.signs, np.float32), price,
        )  # fmt: skip
        covariance = np.empty((1, 1))
        points: Floats = np.empty((0, 0))
        if population.covariance is not None:
            covariance = np.array(population.covariance, order="C")
            points = lattice(inner_points(int(self._sizes.max()), len(covariance)), len(covariance) - 2)
        errors = Errors(covariance, self._chosen, self._rivals, order, points, _strata(stratified))
        rooms = _rooms(threading.get_ident(), self._most_rows, n_effects, len(population.parameters), len(covariance))
        return self._panel, members, parameters, errors, *rooms

    def _order(self, population: Population, points: Floats) -> Integers:
        """`Errors.order`, for each group's tastes at these standardised effects."""
        if population.covariance is None:
            return np.empty(0, np.int8)
        latent = np.tile(population.means, (len(points), 1))
        latent[:, self._tastes.random] += points @ population.root.T
        own, coefficients = self._regressors.take(self._cases), self._tastes.coefficients(latent)
        utilities = np.zeros(own.offered.shape)
        for position, values in enumerate(coefficients.T):
            utilities += own.columns([position])[..., 0] * np.repeat(values, self._sizes)[:, None]
        rivals = rival_order(utilities, population.covariance[None].copy(), self._chosen, own.offered)
        places = np.take_along_axis(np.cumsum(own.offered, axis=1) - 1, rivals, 1) - (rivals > self._chosen[:, None])
        return places[rivals >= 0].astype(np.int8)


def has_funnels(tastes: Tastes) -> bool:
    """Whether one effect scales the others' influence, or its own. If not, every posterior is log-concave."""
    return any(tastes.signs) or tastes.price in tastes.random


def inner_points(n_cases: int, n_alternatives: int) -> int:
    """GHK's noise adds up over a group's cases and rivals, and falls with about the square of its points."""
    return 2 ** max(1, round(np.log2(n_cases * max(n_alternatives - 2, 1) / 8) / 2))


def _starts(owners: Integers, count: int) -> Integers:
    return np.append(0, np.cumsum(np.bincount(owners, minlength=count)))


def _doublings(points: int) -> int:
    return (points // BLOCK).bit_length() - 1


@lru_cache(64)
def _rooms(thread: int, n_rows: int, n_effects: int, n_parameters: int, n_alternatives: int) -> tuple:
    """Kept for each thread, since making them takes as long as scoring a small batch."""
    work = workspace(n_rows, n_effects, n_parameters)
    return work, recursion_room(n_alternatives - 1), mixing_room(n_effects, np.float32), mixing_room(n_effects)


@cache
def _lattices(most: int, n_effects: int) -> tuple[Floats, Floats]:
    """`Proposals.blocks` and `lanes`. Each point of a rank-one lattice is the sum of one from each."""
    whole = [lattice(BLOCK << doublings, n_effects).reshape(BLOCK, -1, n_effects) for doublings in range(most + 1)]
    blocks = np.vstack([np.zeros(n_effects), *(points[0] for points in whole)])
    return blocks, np.array([points[:, 0].T for points in whole], np.float32, order="C")


@cache
def _strata(stratified: bool) -> Floats:
    arrangements = np.argsort(derive(0, np.arange(_ARRANGEMENTS)[:, None], np.arange(BLOCK)), axis=1)
    return (arrangements / BLOCK * stratified).astype(np.float32)
