"""Running analyses in the server: a few at a time, short ones first, and only for as long as somebody waits.

Nobody can tell beforehand how long one takes. So each starts in a short turn, and one that outlasts it needs the single
long turn. If that is taken, it is stopped, which frees its memory, and starts afresh when the turn comes.
"""

import asyncio
import inspect
import logging
import threading
from collections.abc import Awaitable, Callable
from functools import partial, wraps
from typing import Any

from fastapi import Request

from sega.core.errors import SegaError
from sega.core.threads import interruptible, thread_pool
from sega_worker.settings import Settings

SHORT_TURNS = 2
SHORT_SECONDS = 3.0
MOST_ACCEPTED = 64
_POLL_SECONDS = 0.1

log = logging.getLogger(__name__)


def in_turn(endpoint: Callable[..., Any]) -> Callable[..., Awaitable[Any]]:
    """Make a route of an analysis. It must change nothing, since it may be stopped, or run twice."""

    @wraps(endpoint)
    async def route(connection: Request, **arguments: Any) -> Any:
        return await connection.app.state.analyses.run(partial(endpoint, **arguments), connection.is_disconnected)

    signature = inspect.signature(endpoint)
    added = inspect.Parameter("connection", inspect.Parameter.KEYWORD_ONLY, annotation=Request)
    vars(route)["__signature__"] = signature.replace(parameters=[*signature.parameters.values(), added])
    return route


class Analyses:
    def __init__(self, settings: Settings, stopping: Callable[[], bool]) -> None:
        self._settings = settings
        self._stopping = stopping
        self._short = asyncio.Semaphore(SHORT_TURNS)
        self._long = asyncio.Semaphore(1)
        self._accepted: set[asyncio.Task[Any]] = set()

    async def run(self, work: Callable[[], Any], client_has_gone: Callable[[], Awaitable[bool]]) -> Any:
        if len(self._accepted) >= MOST_ACCEPTED:
            raise SegaError("service_unavailable", "The server is busy with other analyses. Try again shortly.")
        task = asyncio.create_task(self._take_turns(_Work(work, self._settings.threads)))
        self._accepted.add(task)
        task.add_done_callback(self._accepted.discard)
        try:
            while not (await asyncio.wait([task], timeout=_POLL_SECONDS))[0]:
                if self._stopping():
                    raise SegaError("service_unavailable", "The server is stopping. Try again later.")
                if await client_has_gone():
                    log.info("An analysis is cancelled, because its client has gone")
                    raise SegaError("unreadable_request", "The connection closed before the answer. Send it again.")
            return task.result()
        finally:
            task.cancel()

    async def _take_turns(self, work: "_Work") -> Any:
        allowed = self._settings.max_analysis_seconds
        short = min(SHORT_SECONDS, allowed)
        async with self._short:
            await work.go_on(short, then_stop=self._long.locked)
        if not work.is_done:
            async with self._long:
                await work.go_on(allowed - short * work.is_running, then_stop=lambda: True)
        if not work.is_done:
            message = f"This analysis takes more than the {allowed:g} seconds allowed. Ask for fewer draws or points"
            raise SegaError("too_large", f"{message}, run it in Python, or raise SEGA_MAX_ANALYSIS_SECONDS.")
        return work.answer()


class _Stopped(BaseException):
    """Not an Exception, so that nothing on its way takes it for a fault."""


class _Work:
    """A function on a thread. It can be stopped between its pieces, and then starts again from the beginning."""

    def __init__(self, function: Callable[[], Any], threads: int | None) -> None:
        self._function = function
        self._threads = threads
        self._stop = threading.Event()
        self._run: asyncio.Future[Any] | None = None

    @property
    def is_running(self) -> bool:
        return self._run is not None and not self._run.done()

    @property
    def is_done(self) -> bool:
        return self._run is not None and self._run.done() and not isinstance(self._run.exception(), _Stopped)

    def answer(self) -> Any:
        assert self._run is not None
        return self._run.result()

    async def go_on(self, seconds: float, then_stop: Callable[[], bool]) -> None:
        """A stop is waited for, so that the caller keeps its turn for as long as the thread works."""
        if self._run is None or not self.is_running:
            self._stop.clear()
            self._run = asyncio.get_running_loop().run_in_executor(None, self._call)
            self._run.add_done_callback(asyncio.Future.exception)  # or asyncio would log a stop as a fault
        try:
            await asyncio.wait([self._run], timeout=seconds)
            if then_stop():
                await self._halt(self._run)
        except asyncio.CancelledError:
            await self._halt(self._run)
            raise

    async def _halt(self, run: asyncio.Future[Any]) -> None:
        self._stop.set()
        await asyncio.wait([run])

    def _call(self) -> Any:
        with interruptible(self._check), thread_pool(self._threads):
            return self._function()

    def _check(self) -> None:
        if self._stop.is_set():
            raise _Stopped
