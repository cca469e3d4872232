"""A Dask cluster as a runner. Dask places the tasks, and computes again whatever a lost worker held."""

import ctypes
import os
import pickle
import sys
import threading
import time
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

import polars as pl

from sega.core.errors import SegaError
from sega.core.threads import thread_pool
from sega.core.version import __version__
from sega.files.folder import File

try:
    import distributed
except ImportError:
    raise SegaError(
        "cluster_unavailable",
        "A cluster needs the package distributed. Install SEGA with its 'cluster' extra.",
        "scheduler",
    ) from None

IDLE_SECONDS = 60.0  # how long a cluster may be without workers, or stalled
_CONNECT_SECONDS, _LOOK_SECONDS = 10, 1
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_KEPT_IN_PASSES, _KEPT_OTHERWISE = 2**26, 2**19  # bytes for each thread, and files that are being read have one each
_RELEASES = f"SEGA {__version__} with polars {pl.__version__}"


@contextmanager
def connected(client: Any) -> Iterator["Cluster"]:
    """`client` is a `distributed.Client`, or a scheduler's address."""
    if isinstance(client, distributed.Client) and not client.asynchronous:
        with _explained(), closing(Cluster(client)) as cluster:
            yield cluster
        return
    if not isinstance(client, str):
        message = "'client' must be a synchronous distributed.Client, or a scheduler's address."
        raise SegaError("bad_option", message, "client")
    try:
        own = distributed.Client(client, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        message = f"Cannot reach a Dask scheduler at {client:.200} ({error}). Start one, or correct the address."
        raise SegaError("cluster_unavailable", message, "scheduler") from None
    with own, _explained():
        yield Cluster(own)


class Cluster:
    is_local = False

    def __init__(self, client: Any) -> None:
        self._client = client
        self._handles: weakref.WeakSet[Any] = weakref.WeakSet()

    def close(self) -> None:
        """Free the workers' memory. A traceback would hold on to it, and a notebook keeps the last one."""
        for handle in self._handles:
            handle.release()

    def deal(self, function: Callable[[File], Any], files: Sequence[File]) -> list[Any]:
        """Later tasks follow their files, so each worker is offered an equal share of bytes for each thread."""
        threads = self._workers()
        loads, handles, task = dict.fromkeys(threads, 0.0), {}, _task(function)
        for file in sorted(files, key=lambda file: -file.size):
            worker = min(loads, key=lambda worker: loads[worker] + file.size / threads[worker])
            loads[worker] += file.size / threads[worker]
            handles[file.place] = self._client.submit(
                partial(task, file), workers=[worker], allow_other_workers=True, pure=False
            )
            self._handles.add(handles[file.place])
        return [handles[file.place] for file in files]

    def map(
        self, name: str, function: Callable[..., Any], *handles: Sequence[Any], brief: bool = True
    ) -> Iterable[Any]:
        task = _task(function, _KEPT_IN_PASSES if brief else _KEPT_OTHERWISE)
        answers = list(self._client.map(task, *handles, key=f"sega_{name}", pure=False))
        self._handles.update(answers)
        return answers

    def wait(self, handle: Any) -> None:
        """Not by Dask's own timeout, whose error ties the caller's handles into a cycle, and so keeps their values."""
        if handle.done():
            return
        last_busy, woken = time.monotonic(), threading.Event()
        handle.add_done_callback(lambda _: woken.set())
        while not handle.done():
            if woken.wait(_LOOK_SECONDS):
                woken.clear()  # a value that was lost wakes too, and is then looked for in turns
                continue
            self._workers()
            last_busy = last_busy if self._is_stalled() else time.monotonic()
            if time.monotonic() - last_busy > IDLE_SECONDS:
                message = "The workers have paused for lack of memory. Use more or larger ones, or smaller files."
                raise SegaError("cluster_failed", message, "scheduler")

    def fetch(self, handles: Iterable[Any]) -> list[Any]:
        wanted = list(handles)
        for handle in reversed(wanted):
            self.wait(handle)
        return list(self._client.gather(wanted))

    def _is_stalled(self) -> bool:
        workers = self._client.scheduler_info(n_workers=-1)["workers"].values()
        is_busy = any(worker["metrics"]["task_counts"].get("executing") for worker in workers)
        return not is_busy and any(worker["status"] == "paused" for worker in workers)

    def _workers(self) -> dict[str, int]:
        """Each one's threads."""
        deadline = time.monotonic() + IDLE_SECONDS
        while not (threads := self._client.nthreads()):
            if time.monotonic() > deadline:
                message = f"The cluster has had no worker for {IDLE_SECONDS:g} s. Start some with `dask worker`."
                raise SegaError("cluster_unavailable", message, "scheduler")
            time.sleep(0.2)
        return dict(sorted(threads.items()))


def _task(function: Callable[..., Any], kept: int = _KEPT_OTHERWISE) -> Callable[..., Any]:
    """As bytes, so that a worker can check its release first, and gets arrays that it may write to."""
    return partial(_call, _RELEASES, kept, pickle.dumps(function))


def _call(releases: str, kept: int, function: bytes, *arguments: Any) -> Any:
    if releases != _RELEASES:
        message = f"A worker has {_RELEASES}, and this machine has {releases}. Install the same on every machine."
        raise SegaError("cluster_unavailable", message, "scheduler")
    _keep_freed_memory(kept)
    with thread_pool(1):
        return pickle.loads(function)(*arguments)


def _keep_freed_memory(size: int) -> None:
    """Dask has glibc hand every freed array back to the system, which doubles the time of a pass."""
    if (
        sys.platform == "linux"
        and "MALLOC_TRIM_THRESHOLD_" in os.environ
        and hasattr(library := ctypes.CDLL(None), "mallopt")
    ):
        library.mallopt(_M_TRIM_THRESHOLD, size)
        library.mallopt(_M_MMAP_THRESHOLD, size // 4)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except distributed.KilledWorker:
        message = (
            "Several workers died on the same file, most likely for lack of memory. Use smaller files, or more or "
            "larger workers. Their logs tell the cause."
        )
        raise SegaError("cluster_failed", message, "scheduler") from None
    except (CancelledError, distributed.comm.CommClosedError, distributed.client.ClosedClientError):
        message = "The connection to the Dask scheduler was lost. Check that it runs, and try again."
        raise SegaError("cluster_failed", message, "scheduler") from None
    except (ModuleNotFoundError, RuntimeError) as error:
        if getattr(error.__cause__ or error, "name", None) != "sega":
            raise
        message = "The cluster does not have SEGA. Install it where the scheduler and each worker run."
        raise SegaError("cluster_unavailable", message, "scheduler") from None
