"""Multinomial probit and random-effects Tobit models by maximum likelihood.

The names in `__all__` are the public interface; every submodule is internal.
"""

from typing import TYPE_CHECKING, Any

from sega.errors import SegaError
from sega.fitting import fit
from sega.monitor import Progress
from sega.result import Result, load
from sega.spec import Spec
from sega.version import __version__

if TYPE_CHECKING:
    from sega.data import read

__all__ = ["Progress", "Result", "SegaError", "Spec", "__version__", "fit", "load", "read"]


def __getattr__(name: str) -> Any:
    """The reader loads polars, so it is imported on first use."""
    if name == "read":
        from sega.data import read

        return read
    raise AttributeError(f"module 'sega' has no attribute '{name}'")
