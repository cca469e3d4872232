"""Everything that the ascent carries from one step to the next, so that a checkpoint resumes to the same digits."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from sega.ascent.sweep import Sweep
from sega.core.arrays import Floats, Integers

CLIMBING, AVERAGING, REVIEWING = "climbing", "averaging", "reviewing"


@dataclass(frozen=True)
class State:
    stage: int  # a position in `Problem.stages`
    phase: str
    iteration: int
    draws: int  # sets of proposals used so far
    theta: Floats
    keys: Integers  # the units' latent states
    anchor: Floats
    points: int
    sweep: Sweep  # at theta
    radius: float  # of the trust region, in step scales
    secant_steps: Floats  # (recent steps, parameters)
    secant_falls: Floats
    information: Floats  # the last observed information, or empty
    information_at: Floats
    steps_since_anchor: int
    steps_since_information: int
    climbing_steps: int
    work: float  # nominal core-seconds so far
    preconditioner: Floats  # fixed while averaging
    window_thetas: Floats  # (averaged iterations, parameters)
    window_scores: Floats
    window_noise: Floats  # summed over the window
    strictness: float  # how far below the tolerance to aim, raised when reported errors are smaller than expected
    reviews: int

    def to_arrays(self) -> dict[str, Any]:
        own = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "sweep"}
        return own | {f"sweep.{name}": value for name, value in self.sweep._asdict().items()}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Any]) -> "State":
        values = {name: array.item() if np.ndim(array) == 0 else array for name, array in arrays.items()}
        sweep = Sweep(*(values.pop(f"sweep.{name}") for name in Sweep._fields))
        return cls(sweep=sweep, **values)
