"""A fit's progress, relayed from its Redis stream as server-sent events."""

import asyncio
from collections.abc import AsyncIterable, AsyncIterator
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.sse import EventSourceResponse, ServerSentEvent
from redis import RedisError
from redis.asyncio import Redis
from sqlalchemy.exc import SQLAlchemyError

from sega.core.errors import SegaError
from sega.core.record import Trajectory
from sega_backend.api.dependencies import FitId, Service, find_fit
from sega_backend.api.errors import documented
from sega_worker import stream
from sega_worker.services import Services
from sega_worker.tables import UNFINISHED, Fit

router = APIRouter(tags=["fits"])

EXAMPLE = {"event": "progress", "id": "12-0", "data": '{"iteration": 11, "parameters": {"cost": -0.58}}'}

_BLOCK_MILLISECONDS = 1000
_BATCH = 200

LastEventId = Annotated[
    str,
    Header(pattern=r"^([0-9]{1,18}-[0-9]{1,18})?$", description="Continue after this event.", examples=["12-0"]),
]


def stored_path(fit: Fit) -> tuple[list[str], Trajectory] | None:
    """The parameter names and the trajectory that the row holds, if any."""
    if fit.result is not None:
        return [entry["name"] for entry in fit.result["parameters"]], Trajectory(**fit.result["trajectory"])
    return None if fit.partial_path is None else (fit.partial_path["names"], Trajectory(**fit.partial_path))


def _existing(services: Service, fit_id: FitId) -> str:
    return find_fit(services, fit_id).id


@router.get("/fits/{fit_id}/events", response_class=EventSourceResponse, responses=documented(404))
async def follow_fit(
    request: Request, services: Service, fit_id: Annotated[str, Depends(_existing)], last_event_id: LastEventId = ""
) -> AsyncIterable[ServerSentEvent]:
    """Replay the fit's progress from the start, or from `Last-Event-ID`, and follow it to its end.

    - `progress`: `{"iteration", "parameters", "phase", "fraction", "seconds_left", "loglik", "averaging_from"}`, with
      rising iterations.
    - `phase`: the same fields, for work that moves no parameter.
    - `done`: `{"state"}`, the last event.
    """
    relay = _Relay(request.app.state.event_redis, fit_id, stream.parse_id(last_event_id or "0-0"))
    while not request.app.state.stopping():
        try:
            state = await run_in_threadpool(services.jobs.state, fit_id)
        except SQLAlchemyError:
            return  # the client reconnects
        running = state in UNFINISHED
        async for event in relay.read(wait=running):
            yield _sendable(event)
        if not running:
            for event in await run_in_threadpool(_missed, services, fit_id, relay.cursor):
                yield _sendable(event)
            yield ServerSentEvent(event="done", data={"state": state or "deleted"})
            return


class _Relay:
    def __init__(self, redis: Redis, fit_id: str, cursor: stream.EventId) -> None:
        self._redis = redis
        self._key = stream.stream_key(fit_id)
        self.cursor = cursor

    async def read(self, wait: bool) -> AsyncIterator[stream.Event]:
        """The entries past the cursor. With `wait`, also those of the next second or so."""
        clock = asyncio.get_running_loop().time
        deadline = clock() + _BLOCK_MILLISECONDS / 1000
        while not wait or clock() < deadline:
            try:
                block = _BLOCK_MILLISECONDS if wait else None
                reply: Any = await self._redis.xread({self._key: stream.format_id(self.cursor)}, _BATCH, block)
            except RedisError:
                await asyncio.sleep(0.5 if wait else 0)
                return
            if not reply:
                return
            for entry_id, fields in reply[0][1]:
                if stream.parse_id(entry_id) == stream.END:
                    return
                self.cursor = stream.parse_id(entry_id)
                yield stream.Event(self.cursor, fields["data"])


def _missed(services: Services, fit_id: str, cursor: stream.EventId) -> list[stream.Event]:
    """What the stream no longer holds, from the stored trajectory."""
    try:
        path = stored_path(find_fit(services, fit_id))
    except SegaError:
        path = None
    return [event for event in stream.replay(*path) if event.id > cursor] if path else []


def _sendable(event: stream.Event) -> ServerSentEvent:
    return ServerSentEvent(event=event.kind, id=stream.format_id(event.id), raw_data=event.data)
