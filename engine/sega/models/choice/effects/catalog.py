"""The functions behind a choice model's analyses."""

from collections.abc import Callable
from functools import partial
from typing import Any

from sega.models.choice.effects.curves import curve
from sega.models.choice.effects.elasticities import elasticities
from sega.models.choice.effects.integrals import Integrals
from sega.models.choice.effects.marginal import marginal_effects
from sega.models.choice.effects.predictions import predict
from sega.models.choice.effects.shares import shares
from sega.models.choice.effects.willingness import willingness_to_pay


def analyses(kind: type[Integrals]) -> dict[str, Callable[..., Any]]:
    return {
        "curves": partial(curve, kind),
        "elasticities": partial(elasticities, kind),
        "willingness-to-pay": willingness_to_pay,
        "shares": partial(shares, kind),
        "marginal-effects": partial(marginal_effects, kind),
        "predictions": partial(predict, kind),
    }
