"""A thread pool whose size never changes a result: work is cut into fixed pieces, which come back in order."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Piece = TypeVar("Piece")
Answer = TypeVar("Answer")

_pool: ContextVar[tuple[ThreadPoolExecutor | None, int] | None] = ContextVar("pool", default=None)
_check: ContextVar[Callable[[], None]] = ContextVar("check", default=lambda: None)


@contextmanager
def interruptible(check: Callable[[], None]) -> Iterator[None]:
    """Have `check` called before each piece of work, also in pools opened inside. It stops the work by raising."""
    token = _check.set(check)
    try:
        yield
    finally:
        _check.reset(token)


@contextmanager
def thread_pool(threads: int | None = None) -> Iterator[None]:
    """Let `map_in_order` use `threads` threads (default: an enclosing pool's, or every core).

    The pool is made here and not at import, so that forking is safe. BLAS is held to one thread, because its sums
    depend on its thread count.
    """
    if threads is None and _pool.get() is not None:
        yield
        return
    count = threads or _usable_cores()
    executor = ThreadPoolExecutor(count, "sega", initializer=_enter_pool, initargs=(_check.get(),))
    with _ONE_BLAS_THREAD, executor:
        token = _pool.set((executor if count > 1 else None, count))
        try:
            yield
        finally:
            _pool.reset(token)


def map_in_order(work: Callable[[Piece], Answer], pieces: Sequence[Piece]) -> Iterator[Answer]:
    """`map`, on the enclosing pool, with few answers held at a time."""
    executor, count = _pool.get() or (None, 1)
    if executor is None or len(pieces) == 1:
        yield from (run_piece(work, piece) for piece in pieces)
        return
    running: deque[Future[Answer]] = deque()
    for piece in pieces:
        running.append(executor.submit(run_piece, work, piece))
        if len(running) > 4 * count:
            yield running.popleft().result()
    while running:
        yield running.popleft().result()


def run_piece(work: Callable[[Piece], Answer], piece: Piece) -> Answer:
    """`work(piece)`, unless the enclosing `interruptible` objects."""
    _check.get()()
    return work(piece)


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _enter_pool(check: Callable[[], None]) -> None:
    _check.set(check)
    _pool.set((None, 1))


class _OneBlasThread:
    """The limit is the whole process's, so it holds until the last pool closes."""

    def __init__(self) -> None:
        self._lock, self._pools, self._limit = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._pools:
                self._limit.enter_context(_blas().limit(limits=1, user_api="blas"))
            self._pools += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._pools -= 1
            if not self._pools:
                self._limit.close()


_ONE_BLAS_THREAD = _OneBlasThread()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()
