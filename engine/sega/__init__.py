"""Multinomial probit and random-effects Tobit models by maximum likelihood.

The names in `__all__` are the public interface; every submodule is internal.
"""

from typing import TYPE_CHECKING, Any

from sega.errors import SegaError
from sega.examples import EXAMPLES
from sega.fitting import fit
from sega.monitor import Progress
from sega.result import Result, load
from sega.spec import Spec
from sega.version import __version__

if TYPE_CHECKING:
    from sega.analysis import compare
    from sega.data import read

__all__ = ["EXAMPLES", "Progress", "Result", "SegaError", "Spec", "__version__", "compare", "fit", "load", "read"]


def __getattr__(name: str) -> Any:
    """These load polars and SciPy, so they are imported on first use."""
    if name == "read":
        from sega.data import read

        return read
    if name == "compare":
        from sega.analysis import compare

        return compare
    raise AttributeError(f"module 'sega' has no attribute '{name}'")
