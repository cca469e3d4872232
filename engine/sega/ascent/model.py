"""What a model supplies to the ascent.

A unit's latent state is a 64-bit key, from which the model derives a randomly shifted lattice. The mean weight w̄ over
that lattice is an unbiased estimate of the unit's likelihood, so w̄ is an augmented likelihood in the paper's sense.
Models work in standardised parameters θ, and `report` turns those into the user's.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from sega.ascent.frame import Frame
from sega.core.across import count_before, extent, overall_mean, total
from sega.core.arrays import Floats, Integers
from sega.core.design import Design, Outline
from sega.core.parameters import ParameterLayout
from sega.core.passes import Files, Heartbeat, Kept
from sega.numerics.derivatives import jacobian
from sega.numerics.generator import derive

_MOST_DOUBLINGS = 6
_ON_EDGE = 0.06  # as an `Edge.distance`

Keys = Integers | Kept  # every unit's latent state


class Scorer(Protocol):
    """A model at one θ. Its methods run on several threads at once."""

    def unit_scores(self, chunk: slice, keys: Integers) -> tuple[Floats, Floats]:
        """log w̄, (states, units), and the score, (states, units, coordinates), for keys (states, units)."""

    def total_score(self, chunk: slice, keys: Integers) -> Floats:
        """The weighted sum of the scores for one state, keys (1, units)."""


class Weigher(Scorer, Protocol):
    """The scorer of a model that `weighs_quickly`."""

    def log_weights(self, chunk: slice, keys: Integers) -> Floats:
        """The first answer of `unit_scores`."""


class At(NamedTuple):
    """The arguments of `Model.scorer`."""

    theta: Floats
    anchor: Floats
    points: int


class Edge(NamedTuple):
    """One way for the covariance to reach the edge of its space."""

    distance: float  # a standard deviation, relative to the model's own scale, that is zero on the edge
    gradient: Floats  # of the distance, in θ
    describe: Callable[[], str]  # what is true on the edge, naming the alternatives or effects
    parts: Floats | None = None  # (parts, parameters): the gradients of a vector whose length is the distance

    @property
    def all_parts(self) -> Floats:
        return self.gradient[None] if self.parts is None else self.parts


class Model(ABC):
    """Units are numbered in the model's own order, `order[i]` being unit i's place in the design."""

    chunks: list[slice]  # fixed by the data alone, so that sums do not depend on the thread count
    fewest_points: int
    noise_fall = 3.0  # of the variance of log w̄, when the points double
    deterministic: bool  # the keys never change, so there is no noise to average
    rounding: float  # the error in one unit's log w̄ from the kernel's precision
    simpler_advice: str
    stretch = 1.0  # of the steps that measure the Hessian, for a w̄ with cliffs that the likelihood itself has not
    several_maxima = False  # whether the likelihood can have them, so that small data are climbed from several starts
    weighs_quickly = False  # whether its scorers are `Weigher`s, whose log w̄ alone takes a third of a pass or less
    frame = Frame()
    information_passes: float | None = None  # what `held_information` costs, in passes; None for a model without it
    by_unit: tuple[str, ...] = ("order", "chunks", "weights", "frequencies", "clusters", "shared_clusters")
    files: Files | None = None  # where the units are, when this is an outline
    stage = 0

    def __init__(self, design: Design, layout: ParameterLayout, order: Integers) -> None:
        """In a file of a folder, the attributes in `by_unit` are its own, and all else must be the folder's."""
        self.layout, self.order, self.first_unit = layout, order, count_before(len(order))
        self.mean_weight = design.mean_weight
        self.weights = design.weights[order] / self.mean_weight
        self.frequencies = None if design.frequencies is None else design.frequencies[order]
        sums = len(order), self.weights.sum(), self.weights @ self.weights
        self.n_units, self.total_weight, self.squared_weights = total(sums)
        sampling = self.weights if self.frequencies is None else self.weights / self.frequencies
        self.has_design = bool(np.ptp(extent(sampling)) > 1e-9 or design.n_clusters)  # unequal weights, or clusters
        # A unit's copies share its noise and its rounding, which therefore grow against the standard errors.
        self.copies = 1.0 if self.frequencies is None else float(overall_mean(self.frequencies, self.frequencies))
        self.fewest_points *= 2 ** min(int(np.log2(self.copies) / 2), _MOST_DOUBLINGS)
        self.clusters = None if design.clusters is None else design.clusters[order]
        self.shared_clusters, self.n_clusters = design.shared_clusters, design.n_clusters or 0

    def outline(self) -> "Model":
        """A copy without the units, which can steer an ascent from another machine."""
        outline = copy.copy(self)
        for name in self.by_unit:
            delattr(outline, name)
        outline.frame = self.frame.outline()
        return outline

    def stages(self) -> "tuple[Model, ...]":
        """Any simpler model, the smoothed ones, then this one."""
        stages = (*filter(None, [self.simpler()]), *self.smoothed(), self)
        for place, stage in enumerate(stages):
            stage.stage = place
        return stages

    def total(self, work: Callable[..., Any], *arguments: Any, heartbeat: Heartbeat | None = None) -> list[Any]:
        """The sums from `work(model, *arguments)`, wherever the units are. A `heartbeat` is its last argument."""
        if self.files is None:
            return list(work(self, *arguments, *filter(None, [heartbeat])))
        silent = [None] * (heartbeat is not None)
        return self.files.total(partial(_at_stage, self.stage, work), *arguments, *silent, heartbeat=heartbeat)

    def update(self, work: Callable[..., Any], *arguments: Any) -> tuple[list[Any], Keys]:
        """As `total`, for `work` that also gives new keys. Those stay with their units."""
        if self.files is None:
            return tuple(work(self, *arguments))
        return self.files.update(partial(_at_stage, self.stage, work), *arguments)

    def fresh_keys(self, seed: int, draw: int, chunk: slice) -> Integers:
        return derive(seed, draw, np.arange(chunk.start, chunk.stop) + self.first_unit)

    def simpler(self) -> "Model | None":
        """A restricted model to climb first."""
        return None

    def is_on_edge(self, theta: Floats) -> bool:
        return any(edge.distance < _ON_EDGE for edge in self.edges(theta))

    def smoothed(self) -> "list[Model]":
        """Versions with the same θ that stay ever less far from the covariance's edge, where scores are noisy."""
        return []

    @abstractmethod
    def start(self, simpler_theta: Floats | None) -> Floats:
        """A first θ, from the simpler model's when there is one."""

    def spread_start(self, theta: Floats, generator: np.random.Generator) -> Floats:
        """Another start, drawn to lie well away from the maximum `theta`."""
        return theta + self.step_scale(theta) * generator.uniform(-1, 1, len(theta))

    @abstractmethod
    def scorer(self, theta: Floats, anchor: Floats, points: int) -> Scorer:
        """`anchor` is a nearby θ that fixes any discrete choices, so that w̄ stays smooth in θ."""

    def scores_are_gradients(self, anchor: Floats) -> bool:
        """False when `scorer` gives a quieter score with the same mean as the gradient of log w̄."""
        return True

    def gradient_scorer(self, theta: Floats, anchor: Floats, points: int) -> Scorer | None:
        """Where the Hessian is a derivative of scores that are not the gradient of log w̄, a scorer whose are."""
        return None

    def held_information(
        self, theta: Floats, anchor: Floats, points: int, keys: Integers, heartbeat: Heartbeat | None
    ) -> Floats:
        """Minus the Hessian of the sum of log w̄, for a model too wide for a pass over the data per parameter.

        It may be only that of the first parameters, on a lattice so fine that their scores have no noise to allow for.
        """
        raise NotImplementedError

    @abstractmethod
    def cost(self, points: int) -> float:
        """Nominal core-seconds for one state of every unit. A formula, not a timing: it must be reproducible."""

    @abstractmethod
    def step_scale(self, theta: Floats) -> Floats:
        """For each parameter, a change that would count as large."""

    @abstractmethod
    def report(self, theta: Floats) -> Floats:
        """The parameters as the result lists them. Analytic, and keeps leading axes."""

    def report_slopes(self, theta: Floats) -> Floats:
        return jacobian(self.report, theta)

    @abstractmethod
    def shape(self, theta: Floats) -> Floats:
        """What the likelihood depends on, in standardised units. Analytic, and keeps leading axes."""

    def shape_in_units_of(self, theta: Floats, others: Floats) -> Floats:
        """A shape takes its units from the first θ that it is given."""
        return np.asarray(self.shape(np.vstack([theta, others]))[1:])

    def shape_slopes(self, theta: Floats, at: Floats) -> Floats:
        return jacobian(partial(self.shape_in_units_of, theta), at)

    def shape_gradient(self, theta: Floats, weights: Floats, at: Floats) -> Floats:
        """Of the weighted sum of the shape, in the units of `theta`."""
        return jacobian(lambda others: self.shape_in_units_of(theta, others) @ weights, at)

    @abstractmethod
    def edges(self, theta: Floats) -> list[Edge]: ...

    def lifted(self, theta: Floats, distance: float) -> Floats:
        """The nearby θ that is at least `distance` from each edge. A model that has edges must override this."""
        raise NotImplementedError


class Held(NamedTuple):
    """What a file keeps during an ascent."""

    design: Outline
    stages: tuple[Model, ...]


def _at_stage(stage: int, work: Callable[..., Any], held: Held, *arguments: Any) -> Any:
    return work(held.stages[stage], *arguments)


def cut(start: int, stop: int, most: int, multiple: int) -> list[slice]:
    """Even pieces of at most about `most` units, each a whole number of packs."""
    pieces = -(-(stop - start) // most)
    size = int(np.ceil((stop - start) / pieces / multiple)) * multiple
    return [slice(first, min(first + size, stop)) for first in range(start, stop, size)]
