"""An outcome model's fit measures."""

from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr

from sega.core.across import anywhere, overall_mean, total
from sega.core.arrays import Floats
from sega.core.record import FitRecord
from sega.core.wording import counted
from sega.inference.answers import FitMeasures
from sega.inference.measures import Classes, Null, count_hits, fit_measures, observed_units, share_loglik
from sega.inference.requests import MeasuresRequest
from sega.models.outcome.design import ABOVE, BELOW, BETWEEN, EXACT
from sega.models.outcome.effects.index import Stack
from sega.models.outcome.effects.view import View
from sega.models.outcome.effects.views import view_of
from sega.models.outcome.encoding import Rows, encode
from sega.models.outcome.matrix import pieces

_NOTE = "The null model is pooled, with no terms or offset."


def measures(result: FitRecord, request: MeasuresRequest, data: Any) -> FitMeasures:
    rows: Rows = observed_units(result, data, encode)
    view = view_of(result)
    null = _null(rows) if rows.fingerprint() == result.fingerprint else None
    classes = _classes(rows, view, result.estimates) if view.classes else None
    return fit_measures(result, counted(rows.n_all, "row"), null, classes, rows.warnings)


def _classes(rows: Rows, view: View, estimates: Floats) -> Classes:
    totals, hits = np.zeros((2, len(view.classes))), 0.0
    for some in map(rows.take, pieces(len(rows))):
        codes, probability = view.classify(some, Stack([some], view.layout).index(estimates), estimates)
        totals += np.bincount(codes, some.weights, len(view.classes)), probability @ some.weights
        hits += count_hits(probability.T, codes, some.weights)
    totals, hits = total((totals, hits))
    possible = totals.any(axis=0)
    observed, predicted = totals[:, possible]
    return Classes(np.array(view.classes)[possible].tolist(), observed, predicted, hits)


def _null(rows: Rows) -> Null:
    if rows.ranks is not None:
        return Null(
            share_loglik(total(np.bincount(rows.ranks, rows.weights, len(rows.encoding.levels))) * 1.0), True, _NOTE
        )
    assert rows.outcome is not None and rows.censoring is not None
    side, centred, total_weight = rows.censoring, rows.outcome - overall_mean(rows.outcome), total(rows.weights.sum())
    unit = float(np.sqrt(overall_mean(centred**2))) or 1.0
    upper = centred / unit
    lower = upper if rows.widths is None else upper - rows.widths / unit * (side == BETWEEN)
    bounds = np.stack([np.where(side == BELOW, -np.inf, lower), np.where(side == ABOVE, np.inf, upper)])
    exact, weights = side == EXACT, rows.weights / total_weight
    # Exact values enter by their moments, and equal bounds once.
    mass, first, second = (weights[exact] @ upper[exact] ** power for power in range(3))
    windows, owners = np.unique(bounds[:, ~exact].T.copy().view(complex), return_inverse=True)
    shares = np.bincount(owners.ravel(), weights[~exact], len(windows))

    def deviance(theta: Floats) -> float:
        mean, scale = theta[0], np.exp(theta[1])
        low, high = (windows.real - mean) / scale, (windows.imag - mean) / scale
        near, far = log_ndtr(np.minimum(high, -low)), log_ndtr(np.minimum(low, -high))  # in the lower tail
        squares = (second - 2 * mean * first + mean**2 * mass) / scale**2
        density = squares / 2 + mass * np.log(np.sqrt(2 * np.pi) * scale * unit)
        return float(total(density - shares @ (near + np.log(-np.expm1(far - near)))))

    best = minimize(deviance, np.zeros(2), method="Nelder-Mead", tol=1e-11, options={"initial_simplex": np.eye(3, 2)})
    return Null(-float(best.fun * total_weight), not anywhere(exact.any()), _NOTE)
