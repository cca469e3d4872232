"""Multinomial probit and random-effects Tobit models by maximum likelihood.

The names in `__all__` are the public interface; every submodule is internal.
"""

from sega.errors import SegaError
from sega.fitting import fit
from sega.monitor import Progress
from sega.result import Result, load
from sega.spec import Spec
from sega.version import __version__

__all__ = ["Progress", "Result", "SegaError", "Spec", "__version__", "fit", "load"]
