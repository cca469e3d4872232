"""One file's way through a program, which stops wherever it needs to hear from the other files.

The program runs on a thread of its own, which waits at each stop. A run pickles as the answers that it was given, and
so costs nothing to move: whoever receives it reads the file and goes through the program again.
"""

import pickle
import sys
import threading
import traceback
import weakref
from collections.abc import Callable
from contextvars import copy_context
from queue import SimpleQueue
from typing import Any, NamedTuple, NoReturn

from sega.core.across import current_part
from sega.core.errors import SegaError
from sega.core.limits import array_bytes
from sega.files.folder import File

Program = Callable[[File], Any]

_UNPACKED = 4  # a guess at the bytes in memory for each byte of Parquet


class Question(NamedTuple):
    value: Any
    combine: Callable[[list[Any]], Any]
    site: tuple[int, ...]  # the lines on the stack, which must be the same for every file


class Failure(NamedTuple):
    error: SegaError
    is_caught: bool


class End(NamedTuple):
    has_left: bool


Stop = Question | Failure | End


class Run:
    def __init__(self, program: Program, file: File, shares_machine: bool, answers: tuple[bytes, ...] = ()) -> None:
        self._recipe = (program, file, shares_machine, answers)
        self._live: _Live | None = None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Run, self._recipe

    def __sizeof__(self) -> int:
        """Dask reads this to decide where tasks run, and when memory is short."""
        held = self._live and self._live.part.value
        return array_bytes(held) if held else _UNPACKED * self._recipe[1].size

    def started(self) -> "Run":
        self._part()
        return self

    def answered(self, answer: bytes) -> "Run":
        """The run at its next stop. That takes over the thread, so this one would have to start again."""
        *fixed, answers = self._recipe
        following = Run(*fixed, (*answers, answer))  # type: ignore[arg-type, call-arg]
        with self._lock:
            following._live, self._live = self._live or self._replayed(), None
        following._live.advance(answer)
        return following

    def stop(self) -> Stop:
        return self._part().stop

    def value(self) -> Any:
        """What the program returned."""
        return self._part().value

    def _part(self) -> "_Part":
        with self._lock:
            self._live = self._live or self._replayed()
            return self._live.part

    def _replayed(self) -> "_Live":
        program, file, shares_machine, answers = self._recipe
        live = _Live(program, file, shares_machine)
        for answer in answers:
            live.advance(answer)
        return live


class _Live:
    """Owns the thread, which ends once nothing holds this."""

    def __init__(self, program: Program, file: File, shares_machine: bool) -> None:
        self.part = _Part(file, shares_machine)
        weakref.finalize(self, self.part.answers.put, None)
        threading.Thread(target=copy_context().run, args=(self.part.run, program, file), daemon=True).start()
        self._wait()

    def advance(self, answer: bytes) -> None:
        if not isinstance(self.part.stop, Question) and not getattr(self.part.stop, "is_caught", False):
            raise SegaError("files_changed", f"'{self.part.name}' now reads differently. Run this again.", "data")
        self.part.answers.put(answer)
        self._wait()

    def _wait(self) -> None:
        stop = self.part.stops.get()
        if isinstance(stop, BaseException):
            raise stop
        self.part.stop = stop


class _Stopped(BaseException):
    """Unwinds a program that is no longer needed."""


class _Part:
    stop: Stop

    def __init__(self, file: File, shares_machine: bool) -> None:
        self.name, self.place, self.shares_machine = file.name, file.place, shares_machine
        self.answers: SimpleQueue[bytes | None] = SimpleQueue()
        self.stops: SimpleQueue[Stop | BaseException] = SimpleQueue()
        self.value: Any = None
        self._has_company, self._is_told = file.has_company, False

    def run(self, program: Program, file: File) -> None:
        current_part.set(self if self._has_company else None)
        try:
            self.value = program(file)
            self.stops.put(End(False))
        except _Stopped:
            self.stops.put(End(True))
        except SegaError as error:
            self.stops.put(Failure(error.with_traceback(None), False))
        except BaseException as error:
            self.stops.put(error)

    def agree(self, value: Any, combine: Callable[[list[Any]], Any]) -> Any:
        stack = traceback.walk_stack(sys._getframe())
        site = tuple(line for frame, line in stack if frame.f_globals["__name__"].startswith("sega."))
        return self._ask(Question(value, combine, site))

    def fail(self, error: SegaError) -> NoReturn:
        try:
            if not self._is_told:
                self._ask(Failure(error, True))
            raise error
        finally:
            self._is_told = False

    def leave(self) -> NoReturn:
        raise _Stopped

    def _ask(self, stop: Stop) -> Any:
        self.stops.put(stop)
        if (pickled := self.answers.get()) is None:
            raise _Stopped
        answer = pickle.loads(pickled)
        if isinstance(answer, Failure):
            self._is_told = True
            raise answer.error
        return answer
