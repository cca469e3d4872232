"""How each model reads its outcome: as bounds on the latent index, or as its value."""

from sega.core.spec import Spec
from sega.models.outcome.responses.base import Response
from sega.models.outcome.responses.flags import Flagged
from sega.models.outcome.responses.intervals import Intervals
from sega.models.outcome.responses.levels import Levels, TwoLevels
from sega.models.outcome.responses.limits import Limited

_RESPONSES: dict[str, type[Response]] = {
    "tobit": Limited,
    "binary": TwoLevels,
    "ordered": Levels,
    "interval": Intervals,
}


def response_of(spec: Spec) -> type[Response]:
    return _RESPONSES[spec.model] if spec.censored is None else Flagged
