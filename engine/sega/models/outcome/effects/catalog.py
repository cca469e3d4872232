"""The functions behind an outcome model's analyses."""

from collections.abc import Callable
from typing import Any

from sega.core.record import FitRecord
from sega.formula.terms import INTERCEPT
from sega.models.outcome.effects.curves import curve
from sega.models.outcome.effects.groups import group_effects
from sega.models.outcome.effects.heterogeneity import heterogeneity
from sega.models.outcome.effects.marginal import marginal_effects
from sega.models.outcome.effects.measures import measures
from sega.models.outcome.effects.odds import odds_ratios
from sega.models.outcome.effects.predictions import predict
from sega.models.outcome.encoding import Encoding


def analyses(result: FitRecord) -> dict[str, Callable[..., Any]]:
    found: dict[str, Callable[..., Any]] = {
        "curves": curve,
        "marginal-effects": marginal_effects,
        "fit-measures": measures,
        "predictions": predict,
    }
    if result.covariance_labels:
        found |= {"heterogeneity": heterogeneity, "group-effects": group_effects}
    if result.spec.link == "logit" and set(Encoding.load(result.encoding).fixed.names) - {INTERCEPT}:
        found["odds-ratios"] = odds_ratios
    return found
