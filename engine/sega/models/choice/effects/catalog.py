"""The functions behind a choice model's analyses."""

from collections.abc import Callable
from functools import partial
from typing import Any

from sega.models.choice.effects.curves import curve
from sega.models.choice.effects.elasticities import elasticities
from sega.models.choice.effects.integrals import Integrals
from sega.models.choice.effects.marginal import marginal_effects
from sega.models.choice.effects.measures import measures
from sega.models.choice.effects.predictions import predict
from sega.models.choice.effects.shares import shares
from sega.models.choice.effects.willingness import tastes, willingness_to_pay
from sega.models.choice.encoding import Encoding


def analyses(kind: type[Integrals], known: Encoding) -> dict[str, Callable[..., Any]]:
    found: dict[str, Callable[..., Any]] = {
        "willingness-to-pay": willingness_to_pay,
        "shares": partial(shares, kind),
        "fit-measures": partial(measures, kind),
        "predictions": partial(predict, kind),
    }
    if not known.slotted:
        found["curves"] = partial(curve, kind)
        found["elasticities"] = partial(elasticities, kind)
        found["marginal-effects"] = partial(marginal_effects, kind)
    if known.tastes.random:
        from sega.models.choice.effects.groups import group_effects

        found |= {"tastes": tastes, "group-effects": partial(group_effects, kind)}
    return found
