"""Everything that the ascent carries from one step to the next, so that a checkpoint resumes to the same digits."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from sega.ascent.model import Keys
from sega.ascent.sweep import Sweep
from sega.core.arrays import Floats

CLIMBING, DRIFTING, AVERAGING, REVIEWING = "climbing", "drifting", "averaging", "reviewing"
UNCHECKED = (DRIFTING, AVERAGING)  # phases whose steps need show no gain
NONE: Floats = np.empty(0)


@dataclass(frozen=True)
class State:
    stage: int  # a position in `Problem.stages`
    iteration: int
    draws: int  # sets of proposals used so far
    theta: Floats
    keys: Keys
    anchor: Floats
    points: int
    sweep: Sweep  # at theta
    phase: str = CLIMBING
    radius: float = 0.5  # of the trust region, in step scales
    secants: Floats = field(default_factory=NONE.copy)  # (recent steps, 2, parameters): a step, and the score's fall
    information: Floats = field(default_factory=NONE.copy)  # the last observed information
    assumed: Floats = field(default_factory=NONE.copy)  # the part of it that noise hid
    information_at: Floats = field(default_factory=NONE.copy)
    steps_since_anchor: int = 0
    steps_since_information: int = 0
    climbing_steps: int = 0
    drifts: int = 0  # steps taken in that phase
    work: float = 0.0  # nominal core-seconds so far
    preconditioner: Floats = field(default_factory=NONE.copy)  # while averaging
    window: Floats = field(default_factory=NONE.copy)  # (averaged iterations, 2, parameters): θ and its score
    window_noise: Floats = field(default_factory=NONE.copy)  # summed over the window
    window_done: float = 0.0  # the share of the iterations that the tolerance needs, once that is known
    strictness: float = 1.0  # how far below the tolerance to aim, raised when errors are smaller than expected
    reviews: int = 0
    racing: bool = True  # other starts may follow this one
    start: int = 0  # how many came before it
    race_budget: float = 0.0  # the work that they have left for it and for the rest
    leader: "State | None" = None  # where the best of them arrived
    peaks: Floats = field(default_factory=NONE.copy)  # the maxima that they found

    def to_arrays(self) -> dict[str, Any]:
        arrays = {part.name: getattr(self, part.name) for part in fields(self) if part.name not in ("sweep", "leader")}
        for owner, parts in (
            ("sweep", self.sweep._asdict()),
            ("leader", self.leader.to_arrays() if self.leader else {}),
        ):
            arrays |= {f"{owner}.{name}": value for name, value in parts.items()}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: dict[str, Any]) -> "State":
        values = {name: array.item() if np.ndim(array) == 0 else array for name, array in arrays.items()}
        sweep = Sweep(*(values[f"sweep.{name}"] for name in Sweep._fields))
        leader = {name.removeprefix("leader."): array for name, array in arrays.items() if name.startswith("leader.")}
        own = {name: value for name, value in values.items() if "." not in name}
        return cls(sweep=sweep, leader=cls.from_arrays(leader) if leader else None, **own)
