"""A choice model's fit measures."""

from typing import Any

import numpy as np
from scipy.optimize import minimize

from sega.core.across import everywhere, lowest, total
from sega.core.arrays import Floats
from sega.core.record import FitRecord
from sega.core.wording import counted
from sega.inference.answers import FitMeasures
from sega.inference.measures import Classes, Null, count_hits, fit_measures, observed_units, share_loglik
from sega.inference.requests import MeasuresRequest
from sega.models.choice.effects.integrals import Integrals
from sega.models.choice.effects.mixture import Integration
from sega.models.choice.effects.predictions import probabilities
from sega.models.choice.encoding import Cases, encode
from sega.models.choice.slots import by_slot


def measures(kind: type[Integrals], result: FitRecord, request: MeasuresRequest, data: Any) -> FitMeasures:
    cases: Cases = observed_units(result, data, encode)
    assert cases.choices is not None
    probability, weights = probabilities(Integration(kind, result), cases), cases.weights
    observed = cases.times_chosen(weights).astype(np.float64)
    predicted = cases.total_by_label(weights[:, None] * probability)
    classes = Classes(
        cases.alternatives, observed, *total((predicted, count_hits(probability, cases.choices, weights)))
    )
    null = _null(cases, observed) if cases.fingerprint() == result.fingerprint else None
    return fit_measures(result, counted(cases.n_all, "case"), null, classes, cases.warnings)


def _null(cases: Cases, chosen: Floats) -> Null:
    equal = -float(total(cases.weights @ np.log(cases.offered.sum(axis=1))))
    if cases.slots is None and everywhere(cases.offered.all()):
        return Null(share_loglik(chosen), True, "The null model has only the alternatives' constants.", equal)
    seen, scale = chosen > 0, np.sqrt(np.maximum(chosen, lowest(cases.weights.min())))

    def deviance(scaled: Floats) -> tuple[float, Floats]:
        constants = scaled / scale
        odds = cases.offered * by_slot(seen * np.exp(constants), cases.slots)
        sums = odds.sum(axis=1)
        logs, expected = total(
            (cases.weights @ np.log(sums), cases.total_by_label(odds * (cases.weights / sums)[:, None]))
        )
        return logs - chosen @ constants, (expected - chosen) / scale

    bounds = [(-60 * size, 60 * size) for size in scale]
    best = minimize(deviance, np.zeros(len(chosen)), jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-11)
    note = "The null model is a logit with only the alternatives' constants, on the same choice sets."
    return Null(-float(best.fun), True, note, equal)
