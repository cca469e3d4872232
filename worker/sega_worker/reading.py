"""Uploads are read in a child process, under caps on memory and time: a native reader can abort on an ordinary file.

Children are spawned, since polars hangs in a fork. One is kept between uploads, so that a small file need not wait for
an interpreter to start.
"""

import logging
import multiprocessing
import re
import signal
import tempfile
import threading
import time
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from sega.core import limits
from sega.core.errors import SegaError
from sega_worker.settings import Settings

POLL_SECONDS = 0.02
MOST_IDLE_BYTES = 300 * 2**20  # a child that holds more is replaced

log = logging.getLogger(__name__)
_idle: list["_Child"] = []
_lock = threading.Lock()


def read_apart(upload: Path, options: dict[str, Any], target: Path, settings: Settings) -> dict[str, Any]:
    """Write the upload's table to `target`, whose folder also takes any scratch files, and return its description."""
    with _lock:
        child = _idle.pop() if _idle else None
    if child is None or not child.process.is_alive():
        child = _Child()
    try:
        answer = child.ask((upload, options, target), settings)
    except BaseException:
        child.end()
        raise
    if child.memory() > MOST_IDLE_BYTES or not _keep(child):
        child.end()
        start_reader()
    if isinstance(answer, Exception):
        raise answer
    return answer


def start_reader() -> None:
    """Have a child ready for the next upload."""
    with _lock:
        if not _idle:
            _idle.append(_Child())


def _keep(child: "_Child") -> bool:
    with _lock:
        if not _idle:
            _idle.append(child)
        return child in _idle


class _Child:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.connection, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end,), name="sega-reader", daemon=True)
        self.process.start()
        far_end.close()

    def ask(self, request: object, settings: Settings) -> dict[str, Any] | Exception:
        most_bytes = settings.max_read_memory or int(0.75 * (limits.machine_memory() or 2**62))
        deadline, remedy = time.monotonic() + settings.max_read_seconds, "Keep only the rows and columns that you need"
        try:
            self.connection.send(request)
            while not self.connection.poll(POLL_SECONDS):
                if self.memory() > most_bytes:
                    message = f"Reading this file takes more than the {most_bytes / 2**20:,.0f} MiB of memory allowed."
                    raise SegaError("file_too_large", f"{message} {remedy}, or raise SEGA_MAX_READ_MEMORY.")
                if time.monotonic() > deadline:
                    message = f"Reading this file takes more than the {settings.max_read_seconds:g} seconds allowed."
                    raise SegaError("file_too_large", f"{message} {remedy}, or raise SEGA_MAX_READ_SECONDS.")
            answer: dict[str, Any] | Exception = self.connection.recv()
        except (EOFError, OSError):
            self.process.join(1)
            log.warning("The reader of an upload ended with status %s", self.process.exitcode)
            message = f"The reader stopped on this file, most likely for lack of memory. {remedy}, and save it as CSV."
            raise SegaError("unreadable_file", message) from None
        return answer

    def memory(self) -> int:
        """Resident bytes, apart from mapped files, where the system says. Address space would count idle reserves."""
        with suppress(OSError):
            if found := re.search(r"RssAnon:\s*(\d+) kB", Path(f"/proc/{self.process.pid}/status").read_text()):
                return int(found[1]) * 1024
        return 0

    def end(self) -> None:
        self.process.kill()
        self.process.join()
        self.connection.close()


def _serve(connection: Connection) -> None:
    """Answers until the server closes its end, or dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")  # if the machine runs out, this process goes first
    from sega.files.reader import read
    from sega.files.table import write_table
    from sega.preview import describe

    def answer(upload: Path, options: dict[str, Any], target: Path) -> dict[str, Any] | Exception:
        tempfile.tempdir = str(target.parent)
        try:
            table = read(upload, **options).detached()
            write_table(table, target)
            return describe(table)
        except (SegaError, OSError, MemoryError) as error:
            return error
        except Exception:
            return RuntimeError(traceback.format_exc())

    with suppress(EOFError, OSError):
        while True:
            connection.send(answer(*connection.recv()))
