"""The paper's Algorithm 1: one Gibbs sweep and one ADADELTA step per iteration, with Polyak–Ruppert averaging."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from sega.core.arrays import Floats
from sega.core.monitor import Monitor
from sega.core.spec import Spec
from sega.numerics.generator import derive
from sega.paper.settings import ITERATION_OVERHEAD, planned_iterations

MEMORY, EPSILON = 0.95, 1e-6  # the paper's ρ and ε
DECAY = 0.6
_BLOCKS = 300
_SECONDS_BETWEEN_REPORTS = 0.05  # nominal
_SHARE_OF_WORK = 0.7


class Augmentation(ABC):
    """A model with the paper's latent variables and parameters."""

    latent: Floats  # the Gibbs chain's state, updated in place
    cost: float  # nominal core-seconds per iteration

    @abstractmethod
    def start(self) -> Floats: ...

    @abstractmethod
    def score(self, theta: Floats, key: np.uint64) -> Floats:
        """Move the chain by one sweep, and give the augmented score there, as a weighted mean over units."""

    @abstractmethod
    def report(self, theta: Floats) -> Floats:
        """The parameters as the result lists them."""


@dataclass
class Run:
    """Iterates and scores after the burn-in are kept as sums over blocks of `block` iterations."""

    iteration: int
    planned: int
    burn_in: int
    block: int
    theta: Floats
    step_squares: Floats
    score_squares: Floats
    rate: Floats
    theta_sums: Floats
    score_sums: Floats
    broken: bool = False

    @classmethod
    def begin(cls, model: Augmentation, spec: Spec, monitor: Monitor) -> "Run":
        if saved := monitor.resume():
            model.latent[...] = saved.pop("latent")
            return cls(**{name: array.item() if array.ndim == 0 else array for name, array in saved.items()})
        planned, theta = planned_iterations(spec), model.start()
        burn_in = planned // 4 if spec.burn_in is None else spec.burn_in
        block = max(1, (planned - burn_in) // _BLOCKS)
        sums = np.zeros((2, -(-(planned - burn_in) // block), len(theta)))
        nothing = np.zeros_like(theta)
        return cls(0, planned, burn_in, block, theta, nothing, nothing, nothing, sums[0], sums[1])

    @property
    def average(self) -> Floats:
        return self.theta_sums.sum(axis=0) / (self.planned - self.burn_in)

    def double(self, move_burn_in: bool) -> None:
        dropped = self.burn_in // self.block if move_burn_in else 0
        self.planned *= 2
        self.burn_in += dropped * self.block
        added = -(-(self.planned - self.burn_in) // self.block) - len(self.theta_sums) + dropped
        self.theta_sums, self.score_sums = (
            np.pad(sums[dropped:], ((0, added), (0, 0))) for sums in (self.theta_sums, self.score_sums)
        )


def iterate(model: Augmentation, run: Run, spec: Spec, monitor: Monitor) -> None:
    """Go on to the planned iteration, or until the score stops being finite."""
    stride = int(np.clip(_SECONDS_BETWEEN_REPORTS / (model.cost + ITERATION_OVERHEAD), 1, run.planned // 200 + 1))

    def state() -> dict[str, Any]:
        return {field.name: getattr(run, field.name) for field in fields(run)} | {"latent": model.latent}

    while run.iteration < run.planned and not run.broken:
        for key in derive(spec.seed, np.arange(run.iteration, min(run.iteration + stride, run.planned))):
            score = model.score(run.theta, key)
            if not np.isfinite(score).all():
                run.broken = True
                break
            step(run, score, spec.decay_after)
        fraction = _SHARE_OF_WORK * run.iteration / run.planned
        averaging_from = run.burn_in + 1 if run.iteration > run.burn_in else None
        monitor.record(run.iteration, model.report(run.theta), fraction, None, averaging_from)
        monitor.checkpoint(state)


def step(run: Run, score: Floats, decay_after: int | None) -> None:
    if decay_after is None or run.iteration < decay_after:
        run.score_squares = MEMORY * run.score_squares + (1 - MEMORY) * score**2
        run.rate = np.sqrt((run.step_squares + EPSILON) / (run.score_squares + EPSILON))
        change = run.rate * score
        run.step_squares = MEMORY * run.step_squares + (1 - MEMORY) * change**2
    else:
        change = run.rate * score * (decay_after / (run.iteration + 1)) ** DECAY
    run.theta = run.theta + change
    if run.iteration >= run.burn_in:
        block = (run.iteration - run.burn_in) // run.block
        run.theta_sums[block] += run.theta
        run.score_sums[block] += score
    run.iteration += 1
