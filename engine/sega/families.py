"""Every family of models. Where a table suits several, the earliest is suggested."""

from typing import Any

from sega.models.choice.logit.family import Logit
from sega.models.choice.probit.family import Probit
from sega.models.family import Family
from sega.models.outcome.families import Binary, Interval, Ordered, Tobit
from sega.paper import estimators

_LISTED: tuple[Family[Any], ...] = (
    Probit(*estimators.PROBIT),
    Logit(),
    Interval(estimators.QUADRATURE),
    Tobit(*estimators.TOBIT),
    Ordered(estimators.QUADRATURE),
    Binary(estimators.QUADRATURE),
)
FAMILIES = {family.name: family for family in _LISTED}
