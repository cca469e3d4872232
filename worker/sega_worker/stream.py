"""A fit's progress as a Redis stream: bounded, expiring, and rebuilt when Redis loses it.

An entry's id is `POSITION-N`. POSITION is the iteration plus one (zero before the first). N is 0 for the `progress`
event that holds the iteration's parameters, and counts up for the `phase` events after it. A fit takes the same path in
every attempt, so an id means the same in a rebuilt stream, and in a replay from the stored trajectory.
"""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from pydantic_core import to_json
from redis import Redis, RedisError, ResponseError

from sega.core.monitor import Progress
from sega.core.record import Trajectory

EventId = tuple[int, int]
Kind = Literal["progress", "phase"]

START: EventId = (0, 0)
END: EventId = (2**62, 0)  # wakes the readers; the row says how the fit ended
MAX_ENTRIES = 2000
REFRESH_SECONDS = 0.2
RETRY_SECONDS = 1.0

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Event:
    id: EventId
    data: str  # a `Progress`, as JSON

    @property
    def kind(self) -> Kind:
        return "progress" if self.id[1] == 0 else "phase"


def stream_key(fit_id: str) -> str:
    return f"sega:events:{fit_id}"


def format_id(event_id: EventId) -> str:
    return f"{event_id[0]}-{event_id[1]}"


def parse_id(text: str) -> EventId:
    position, _, number = text.partition("-")
    return int(position), int(number)


def replay(names: Sequence[str], path: Trajectory) -> Iterator[Event]:
    """A stored trajectory as `progress` events."""
    for iteration, values in zip(path.iterations, path.values, strict=True):
        averaging = path.averaging_from is not None and iteration >= path.averaging_from
        report = Progress(
            iteration=iteration,
            phase="averaging" if averaging else "climbing",
            parameters=dict(zip(names, values, strict=True)),
            fraction=0.0,
            seconds_left=None,
            loglik=None,
            averaging_from=path.averaging_from if averaging else None,
        )
        yield _event((iteration + 1, 0), report)


def close_stream(redis: Redis, fit_id: str, keep_seconds: int) -> None:
    batch = redis.pipeline()
    batch.xadd(stream_key(fit_id), {"data": ""}, format_id(END))
    batch.expire(stream_key(fit_id), keep_seconds)
    with suppress(RedisError):
        batch.execute()


class StreamWriter:
    """Thins reports into the stream. Trouble with Redis never stops a fit.

    Iterations that are 1% apart stay, so ten million of them leave about 1,300 entries. In between, the newest report
    is shown a few times a second, and removed when the next one comes.
    """

    def __init__(self, redis: Redis, fit_id: str, keep_seconds: int, history: Callable[[], Iterator[Event]]) -> None:
        self._redis = redis
        self._key = stream_key(fit_id)
        self._keep_seconds = keep_seconds
        self._history = history
        self._last: EventId = START
        self._phase: str | None = None
        self._next_kept = 0
        self._next_refresh = 0.0
        self._retry_at = 0.0
        self._passing: dict[Kind, EventId] = {}
        self._complete = False  # does the stream hold the path so far?

    def write(self, report: Progress) -> None:
        now = time.monotonic()
        position = report.iteration + 1 if report.parameters else 0
        moved = position > self._last[0]
        kept = moved and position >= self._next_kept
        if now < self._retry_at or not (kept or report.phase != self._phase or now >= self._next_refresh):
            return
        self._last = (position, 0) if moved else (self._last[0], self._last[1] + 1)
        self._phase, self._next_refresh = report.phase, now + REFRESH_SECONDS
        if kept:
            self._next_kept = position + 1 + position // 100
        try:
            self._send(_event(self._last, report), kept)
        except RedisError as error:
            log.warning("Live progress is interrupted, and the fit goes on: %s", error)
            self._complete, self._retry_at = False, time.monotonic() + RETRY_SECONDS

    def _send(self, event: Event, kept: bool) -> None:
        batch = self._redis.pipeline()
        if not (self._complete and self._redis.exists(self._key)):
            for earlier in self._history():
                if earlier.id < event.id:
                    self._add(batch, earlier)
            self._complete = event.id[0] > 0
            self._passing.clear()
        self._add(batch, event)
        if replaced := self._passing.pop(event.kind, None):
            batch.xdel(self._key, format_id(replaced))
        batch.expire(self._key, self._keep_seconds)
        # Redis refuses ids that it is already past, which is how a resumed attempt avoids repeating its forerunner.
        replies = batch.execute(raise_on_error=False)
        if not kept and not any(isinstance(reply, ResponseError) for reply in replies):
            self._passing[event.kind] = event.id

    def _add(self, batch: Any, event: Event) -> None:
        batch.xadd(self._key, {"data": event.data}, format_id(event.id), maxlen=MAX_ENTRIES, approximate=False)


def _event(event_id: EventId, report: Progress) -> Event:
    return Event(event_id, to_json(report, inf_nan_mode="null").decode())
