"""A logit's coefficients as odds ratios."""

import numpy as np

from sega.core.record import FitRecord
from sega.formula.terms import INTERCEPT
from sega.inference.answers import Effect, Effects
from sega.inference.bands import Band
from sega.inference.requests import OddsRequest
from sega.models.outcome.encoding import Encoding


def odds_ratios(result: FitRecord, request: OddsRequest) -> Effects:
    encoding = Encoding.load(result.encoding)
    terms = set(encoding.fixed.names) - {INTERCEPT}
    rows = [row for row in result.reported() if row.name in terms]
    estimate, se, lower, upper = (np.array([getattr(row, key) for row in rows], float) for key in Band._fields)
    band = Band(np.exp(estimate), np.exp(estimate) * se, np.exp(lower), np.exp(upper))
    odds = "of lying above any one level" if encoding.layout.n_cuts else f"of {encoding.levels[-1]}"
    notes = [
        f"One more unit of a term multiplies the odds {odds} by its ratio. In an interaction, it multiplies the ratio.",
        "The intervals are the coefficients' own, exponentiated. Errors are by the delta method.",
    ]
    if result.covariance_labels:
        notes.append(
            "These ratios are conditional on the group: they compare rows with the same random effects. Ratios for the "
            "population lie closer to 1, so use marginal effects for it."
        )
    if varying := [term for term in result.covariance_labels if term in terms]:
        notes.append(f"For {', '.join(varying)}, the ratio differs between groups, and this is its median.")
    return Effects(
        title="Odds ratios, conditional on the group" if result.covariance_labels else "Odds ratios",
        notes=tuple(notes),
        warnings=result.cautions,
        level=0.95,
        effects=tuple(Effect(variable=row.name, change=None, **band.values(place)) for place, row in enumerate(rows)),
    )
