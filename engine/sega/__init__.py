"""Choice models and censored, binary, ordered and interval panels by maximum likelihood.

The names in `__all__` are the public interface; every submodule is internal.
"""

from typing import TYPE_CHECKING, Any

from sega.core.errors import SegaError
from sega.core.monitor import Progress
from sega.core.version import __version__
from sega.examples import EXAMPLES
from sega.fitting import fit
from sega.result import Result, compare, load, table
from sega.spec import Spec

if TYPE_CHECKING:
    from sega.files.reader import read

__all__ = [
    "EXAMPLES", "Progress", "Result", "SegaError", "Spec", "__version__", "compare", "fit", "load", "read", "table",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    """This loads polars, so it is imported on first use."""
    if name == "read":
        from sega.files.reader import read

        return read
    raise AttributeError(f"module 'sega' has no attribute '{name}'")
