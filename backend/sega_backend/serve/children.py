"""Child processes that are restarted when they die, and that never outlive the server."""

import logging
import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

# The read returns only when the server's end of the pipe closes, which even kill -9 brings about.
_TETHER = 'read _; [ -z "$1" ] || rm -rf -- "$1"; kill -9 0'
_LONGEST_PAUSE = 30.0

log = logging.getLogger(__name__)


class Child:
    """A command in a process group of its own, so that Ctrl-C reaches only the server, which stops things in order.

    `leftover` is a private folder to remove if the server is killed.
    """

    def __init__(
        self, command: Sequence[str], environment: Mapping[str, str] | None = None, leftover: Path | None = None
    ) -> None:
        self.process = subprocess.Popen(
            command, env={**os.environ, **(environment or {})}, stdin=subprocess.DEVNULL, process_group=0
        )
        self._tether = subprocess.Popen(
            ["/bin/sh", "-c", _TETHER, "sega-tether", str(leftover or "")],
            stdin=subprocess.PIPE,
            process_group=self.process.pid,
        )

    def stop(self) -> None:
        """Kill the whole group at once. No child holds anything that is not safe in the database or the storage."""
        # The tether has not been waited for, so the group's id cannot have passed to a stranger.
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        self._tether.communicate()


class Supervised:
    """Keeps one `Child` running for as long as the block lasts. With `once`, it is not started again."""

    def __init__(self, name: str, start: Callable[[], Child], once: bool = False) -> None:
        self._name = name
        self._start = start
        self._once = once
        self._closed = threading.Event()

    def __enter__(self) -> Self:
        self._thread = threading.Thread(target=self._watch, args=(self._start(),), name=self._name, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        self._thread.join()

    def _watch(self, child: Child) -> None:
        pause = 0.25
        while True:
            started = time.monotonic()
            while child.process.poll() is None and not self._closed.wait(0.2):
                pass
            child.stop()
            if self._once or self._closed.is_set():
                return
            log.warning("The %s ended with status %d, and is started again", self._name, child.process.returncode)
            pause = 0.25 if time.monotonic() - started > _LONGEST_PAUSE else min(2 * pause, _LONGEST_PAUSE)
            if self._closed.wait(pause):
                return
            child = self._start()
