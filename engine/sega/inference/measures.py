"""How well a fit explains its outcomes: against a null model, and by what it predicts."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sega.core.across import together
from sega.core.arrays import Floats, Integers
from sega.core.errors import Notice, SegaError
from sega.core.record import FitRecord
from sega.inference.answers import FitMeasures, ObservedShare

_TIE = 1e-12


class Classes(NamedTuple):
    """Weighted totals over the units, of outcomes that each fall in one class."""

    labels: Sequence[str]
    observed: Floats
    predicted: Floats
    hits: float


class Null(NamedTuple):
    loglik: float
    is_probability: bool  # a density's logarithm moves with the outcome's units, so it has no R²
    note: str
    equal_shares: float | None = None


def observed_units(result: FitRecord, data: Any, encode: Callable[[Mapping[str, Any], Any, bool], Any]) -> Any:
    """The units that a fit would use. Data that are wholly outside its filter were held out, and count in full."""
    try:
        with together():
            return encode(result.encoding, data, True)
    except SegaError as error:
        if error.field != "where":
            raise
    return encode(result.encoding | {"spec": result.encoding["spec"] | {"where": None}}, data, True)


def count_hits(probability: Floats, outcomes: Integers, weights: Floats) -> float:
    """`probability` is (units, classes). Classes that tie for the most likely share the hit."""
    best = probability >= probability.max(axis=1, keepdims=True) - _TIE
    return float(weights @ (best[np.arange(len(best)), outcomes] / best.sum(axis=1)))


def share_loglik(totals: Floats) -> float:
    seen = totals[totals > 0]
    return float(seen @ np.log(seen / seen.sum()))


def fit_measures(
    result: FitRecord, count: str, null: Null | None, classes: Classes | None, warnings: Sequence[Notice]
) -> FitMeasures:
    """`null` is None for other data than the fitted, whose likelihood is not known."""
    loglik = result.loglik if null else None
    notes = [null.note if null else "These are not the fitted data, so only the predictions are measured."]
    found: dict[str, Any] = {}
    if null and loglik is not None and null.is_probability and null.loglik < 0:
        # AIC holds the log-likelihood free of the weights' scale.
        penalty = result.n_free * loglik / (result.n_free - result.aic / 2) if result.aic is not None else 0
        found = {"mcfadden_r2": 1 - loglik / null.loglik, "adjusted_r2": 1 - (loglik - penalty) / null.loglik}
    elif null and not null.is_probability:
        notes.append("There is no McFadden's R²: with exact values in the outcome, it would depend on their units.")
    if classes is not None:
        total = classes.observed.sum()
        shares = zip(classes.labels, classes.observed / total, classes.predicted / total, strict=True)
        found["shares"] = [ObservedShare(label=own, observed=seen, predicted=mean) for own, seen, mean in shares]
        found |= {"hit_rate": classes.hits / total, "commonest_share": classes.observed.max() / total}
        notes.append(f"Over {count}. A hit is an outcome that the model held to be the most likely.")
        notes += ["Predictions integrate over what varies between groups."] * bool(result.spec.group)
    return FitMeasures(
        title="Fit measures",
        loglik=loglik,
        null_loglik=null.loglik if null else None,
        equal_shares_loglik=null.equal_shares if null else None,
        **found,
        notes=tuple(notes),
        warnings=tuple(dict.fromkeys([*result.cautions, *warnings])),
    )
