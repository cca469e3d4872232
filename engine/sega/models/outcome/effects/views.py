"""Which view a fit has of its index."""

from sega.core.record import FitRecord
from sega.models.outcome.effects.amounts import Censored, Latent, WithoutLimits
from sega.models.outcome.effects.levels import Levels
from sega.models.outcome.effects.view import View
from sega.models.outcome.encoding import Encoding

_VIEWS: dict[str, type[View]] = {"tobit": Censored, "binary": Levels, "ordered": Levels, "interval": Latent}


def view_of(result: FitRecord) -> View:
    encoding = Encoding.load(result.encoding)
    return (_VIEWS[result.model] if encoding.has_limits else WithoutLimits)(encoding)
