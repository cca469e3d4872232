"""The largest inputs that SEGA takes, and the memory that a fit needs. docs/data.md lists them."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from sega.core.across import current_part, total
from sega.core.design import Design
from sega.core.errors import SegaError

GIB = 2**30
MAX_UPLOAD_BYTES = 4 * GIB
MAX_UNPACKED_BYTES = 8 * GIB
MAX_ROWS = 200_000_000
MAX_COLUMNS = 10_000
MAX_ALTERNATIVES = 100
MAX_LABELS = 100_000
MAX_PARAMETERS = 2_000
MAX_RANDOM_TERMS = 20
MAX_FORMULA_LENGTH = 10_000

# What a fit needs beyond its design: the interpreter and kernels, state for each unit, and a few square matrices.
BASE_BYTES = 400 * 2**20
DESIGN_COPIES = 2
BYTES_PER_UNIT = 200
SQUARE_MATRICES = 20


def as_dict() -> dict[str, int]:
    return {name.lower(): value for name, value in globals().items() if name.startswith("MAX_")}


def estimate_memory(design: Design) -> int:
    """A generous estimate of a fit's peak memory, in bytes."""
    return memory_for(array_bytes(design), design.n_units, len(design.coefficient_names))


def memory_for(design_bytes: int, n_units: int, n_parameters: int) -> int:
    if (part := current_part.get()) and part.shares_machine:
        design_bytes, n_units = total((design_bytes, n_units))
    return BASE_BYTES + DESIGN_COPIES * design_bytes + BYTES_PER_UNIT * n_units + SQUARE_MATRICES * 8 * n_parameters**2


def machine_memory() -> int | None:
    """Bytes that this machine or container has, where the system says."""
    if not hasattr(os, "sysconf"):
        return None
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    try:
        return min(physical, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return physical


def check_memory(needed: int) -> None:
    available = machine_memory()
    if available is not None and needed > available:
        message = (
            f"This fit needs about {needed / GIB:.1f} GiB of memory, and the machine has {available / GIB:.1f} GiB. "
            "Use fewer terms, a sample of the data, a larger machine or a cluster."
        )
        raise SegaError("not_enough_memory", message, "formula")


def check_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        message = f"The table has {count:,} columns, and the limit is {MAX_COLUMNS:,}. Keep only those that you need."
        raise SegaError("too_many_columns", message)


def check_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise SegaError("file_too_large", f"The table has more than {MAX_ROWS:,} rows, the limit. Use a sample.")


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        message = (
            f"The file unpacks to more than {MAX_UNPACKED_BYTES / GIB:.3g} GiB, which is the limit. "
            "Keep only the columns and rows that you need."
        )
        raise SegaError("file_too_large", message)


def check_parameters(count: int, largest: str, remedy: str, field: str = "formula") -> None:
    if count > MAX_PARAMETERS:
        message = (
            f"The model has {count:,} parameters, and the limit is {MAX_PARAMETERS:,}. "
            f"Most come from {largest}. {remedy}"
        )
        raise SegaError("too_many_parameters", message, field)


def array_bytes(holder: Any, seen: set[int] | None = None) -> int:
    """Of the arrays within SEGA's own objects and the collections that they hold, each counted once."""
    seen = set() if seen is None else seen
    if id(holder) in seen:
        return 0
    seen.add(id(holder))
    if isinstance(holder, np.ndarray):
        return holder.nbytes
    if not isinstance(holder, dict | list | tuple):
        holder = getattr(holder, "__dict__", ()) if type(holder).__module__.startswith("sega.") else ()
    return sum(array_bytes(item, seen) for item in (holder.values() if isinstance(holder, dict) else holder))
