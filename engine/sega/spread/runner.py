"""Where the files' work runs. A handle stands for a value that stays there."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol

from sega.core.threads import map_in_order
from sega.files.folder import File

_MANY_FILES = 8  # from here on, the threads take a file each. With fewer, they share each file's chunks.


class Runner(Protocol):
    is_local: bool

    def deal(self, function: Callable[[File], Any], files: Sequence[File]) -> list[Any]:
        """The first `map`, which settles where each file lives."""

    def map(
        self, name: str, function: Callable[..., Any], *handles: Sequence[Any], brief: bool = True
    ) -> Iterable[Any]:
        """A handle on each answer. An argument may also be a list of handles.

        Work is not `brief` if it keeps a thread for each file until later work takes it up.
        """

    def wait(self, handle: Any) -> None: ...

    def fetch(self, handles: Iterable[Any]) -> list[Any]: ...


class Local:
    """On the enclosing thread pool. A handle is the value itself."""

    is_local = True

    def deal(self, function: Callable[[File], Any], files: Sequence[File]) -> list[Any]:
        return list(self.map("read", function, files))

    def map(
        self, name: str, function: Callable[..., Any], *handles: Sequence[Any], brief: bool = True
    ) -> Iterable[Any]:
        if len(handles[0]) < _MANY_FILES:
            return map(function, *handles)
        return map_in_order(lambda arguments: function(*arguments), list(zip(*handles, strict=True)))

    def wait(self, handle: Any) -> None:
        return

    def fetch(self, handles: Iterable[Any]) -> list[Any]:
        return list(handles)
