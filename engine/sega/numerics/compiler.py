"""Numba settings for every kernel, with a cache that cannot go stale."""

import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import event
from numba.core.caching import FunctionCache
from numba.extending import is_jitted

# Numba's type stubs leave out the options and settings used here.
_njit: Any = numba.njit
_config: Any = numba.config
# `_nrt=False` drops reference counting, which would otherwise run inside the hot loops.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}


def intrinsic(definition: Callable[..., Any]) -> Any:
    """An operation written in LLVM's own language. Callers pass it values, while `definition` sees their types."""
    return numba.extending.intrinsic(definition)


def inline(function: Callable[..., Any]) -> Any:
    """A small piece of a kernel, merged into its callers."""
    return _njit(forceinline=True, _nrt=False, no_cpython_wrapper=True, **_OPTIONS)(function)


def subroutine(function: Callable[..., Any]) -> Any:
    """A larger piece of a kernel. It cannot allocate, nor be called from Python."""
    return _njit(_nrt=False, no_cpython_wrapper=True, **_OPTIONS)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """An entry point, compiled once and cached. It releases the GIL, and its caller supplies every array.

    Numba watches only the kernel's own file, so the cache folder is also keyed on this package's sources, and on those
    of every package from which the kernel's module, directly or not, imports compiled code.
    """
    previous = _config.CACHE_DIR
    _config.CACHE_DIR = _cache_folder(function)
    try:
        compiled = _njit(_nrt=False, **_OPTIONS)(function)
        compiled._cache = _QuickCache(function)
        return compiled
    finally:
        _config.CACHE_DIR = previous


@contextmanager
def announcing_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` as a kernel starts to compile. Loading one from the cache is silent."""
    with event.install_listener("numba:compile", _CompileListener(announce)):
        yield


class _QuickCache(FunctionCache):
    """Loads a kernel without first importing all of Numba's compiler, which takes longer than a small fit."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


class _CompileListener(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce = announce
        self._depth = 0

    def on_start(self, event: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            self._announce()

    def on_end(self, event: Any) -> None:
        self._depth -= 1


def _cache_folder(function: Callable[..., Any]) -> str:
    sources, pending = {Path(inspect.getfile(function)), *Path(__file__).parent.glob("*.py")}, [function]
    seen = {function.__module__}
    while pending:
        for value in pending.pop().__globals__.values():
            if is_jitted(value) and value.py_func.__module__ not in seen:
                seen.add(value.py_func.__module__)
                pending.append(value.py_func)
                sources.update(Path(inspect.getfile(value.py_func)).parent.glob("*.py"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources)))
    return str(_cache_root() / digest.hexdigest()[:16])


@cache
def _cache_root() -> Path:
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_path("sega") / "kernels")
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        # The cache holds code, so the fallback is a private folder and not a shared, guessable one.
        return Path(tempfile.mkdtemp(prefix="sega-kernels-"))
    return root
