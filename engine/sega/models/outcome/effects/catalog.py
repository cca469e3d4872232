"""The functions behind an outcome model's analyses."""

from collections.abc import Callable
from typing import Any

from sega.models.outcome.effects.curves import curve
from sega.models.outcome.effects.groups import group_effects
from sega.models.outcome.effects.heterogeneity import heterogeneity
from sega.models.outcome.effects.marginal import marginal_effects
from sega.models.outcome.effects.predictions import predict

POOLED: dict[str, Callable[..., Any]] = {"curves": curve, "marginal-effects": marginal_effects, "predictions": predict}
PANEL: dict[str, Callable[..., Any]] = POOLED | {"heterogeneity": heterogeneity, "group-effects": group_effects}
