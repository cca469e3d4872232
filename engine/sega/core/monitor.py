"""How a running fit talks to its caller: progress out, checkpoints in and out."""

import io
import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np

from sega.core.arrays import Floats
from sega.core.record import Trajectory
from sega.core.version import __version__

Phase = Literal["preparing", "compiling", "climbing", "averaging", "standard errors"]

CHECKPOINT_FORMAT = 1
MAX_TRAJECTORY_POINTS = 400
_LEAST_TIMED, _MEMORY = 0.3, 5.0  # seconds over which the speed of the work is measured: at least, and mostly


@dataclass(frozen=True)
class Progress:
    """One report from a running fit. Long phases repeat their iteration number, so that they can be interrupted."""

    iteration: int
    phase: Phase
    parameters: dict[str, float]  # in the data's units; empty before the first iteration
    fraction: float  # a rough share of the work done, which never falls
    seconds_left: float | None
    loglik: float | None
    averaging_from: int | None  # the first iteration of the current averaging window


class CheckpointStore(Protocol):
    def load(self) -> bytes | None: ...

    def due(self) -> bool: ...

    def save(self, checkpoint: bytes) -> None: ...


class Monitor:
    """Handed to every estimator. An exception from `on_progress` stops the fit and reaches the caller."""

    def __init__(
        self, on_progress: Callable[[Progress], None] | None = None, checkpoints: CheckpointStore | None = None
    ) -> None:
        self.names: Sequence[str] = ()
        self._on_progress = on_progress
        self._checkpoints = checkpoints
        self._iterations: list[int] = []
        self._values: list[Floats] = []
        self._stride = 1
        self._iteration = 0
        self._latest: Floats | None = None
        self._loglik: float | None = None
        self._averaging_from: int | None = None
        self._fraction = 0.0
        self._paced_at: float | None = None
        self._recent_seconds = self._recent_work = self._work_left = 0.0

    @property
    def is_watched(self) -> bool:
        return self._on_progress is not None

    def pace(self, done: float, left: float) -> None:
        """Note the work `done` since the last call and the work `left`, in any one unit."""
        now = time.monotonic()
        if done > 0 and self._paced_at is not None:
            kept = math.exp((self._paced_at - now) / _MEMORY)
            self._recent_seconds = kept * self._recent_seconds + now - self._paced_at
            self._recent_work = kept * self._recent_work + done
        if done > 0:
            self._fraction += (1 - self._fraction) * done / (done + left)
        self._paced_at, self._work_left = now, left

    def record(
        self, iteration: int, values: Floats, fraction: float, loglik: float | None, averaging_from: int | None
    ) -> None:
        """Report an iteration, with the parameters as the result will list them."""
        self._iteration, self._latest, self._loglik, self._averaging_from = iteration, values, loglik, averaging_from
        if not self._iterations or iteration - self._iterations[-1] >= self._stride:
            self._iterations.append(iteration)
            self._values.append(np.array(values))
        if len(self._iterations) > MAX_TRAJECTORY_POINTS:
            self._iterations, self._values = self._iterations[::2], self._values[::2]
            self._stride = self._iterations[-1] - self._iterations[-2]
        self.announce("climbing" if averaging_from is None else "averaging", fraction)

    def announce(self, phase: Phase, fraction: float = 0.0) -> None:
        """Report work that moves no parameter. An estimator that knows its `fraction` done need not call `pace`."""
        if fraction > self._fraction:
            self.pace(fraction - self._fraction, max(1 - fraction, 0))
        if phase == "compiling":
            self._paced_at = None
        if self._on_progress is None:
            return
        parameters = {} if self._latest is None else dict(zip(self.names, self._latest.tolist(), strict=True))
        self._on_progress(
            Progress(
                self._iteration, phase, parameters, self._fraction, self._seconds_left(), self._loglik,
                self._averaging_from,
            )
        )  # fmt: skip

    def trajectory(self) -> Trajectory:
        return Trajectory(
            iterations=tuple(self._iterations),
            values=tuple(tuple(float(f"{value:.6g}") for value in row) for row in self._values),
            averaging_from=self._averaging_from,
        )

    def checkpoint(self, state: Callable[[], Mapping[str, Any]]) -> None:
        """Save `state()`, a mapping of arrays and numbers, if a checkpoint is due."""
        if self._checkpoints is None or not self._checkpoints.due():
            return
        arrays = {f"state.{name}": value for name, value in state().items()}
        arrays |= {"format": CHECKPOINT_FORMAT, "version": __version__, "stride": self._stride}
        arrays |= {"iterations": self._iterations, "values": self._values, "fraction": self._fraction}
        buffer = io.BytesIO()
        np.savez(buffer, allow_pickle=False, **arrays)
        self._checkpoints.save(buffer.getvalue())

    def resume(self) -> dict[str, Any] | None:
        """The last saved state, as arrays. One from another release is passed over: the fit then starts again."""
        saved = self._checkpoints.load() if self._checkpoints else None
        if saved is None:
            return None
        with np.load(io.BytesIO(saved), allow_pickle=False) as arrays:
            if arrays["format"] != CHECKPOINT_FORMAT or arrays["version"] != __version__:
                return None
            self._iterations, self._values = arrays["iterations"].tolist(), list(arrays["values"])
            self._stride, self._fraction = int(arrays["stride"]), float(arrays["fraction"])
            return {name.removeprefix("state."): arrays[name] for name in arrays.files if name.startswith("state.")}

    def _seconds_left(self) -> float | None:
        if self._recent_seconds < _LEAST_TIMED:
            return None
        return self._work_left * self._recent_seconds / self._recent_work
