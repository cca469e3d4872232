"""The last rows of a journal's table."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from sega.core.errors import SegaError
from sega.core.record import FitRecord
from sega.core.wording import nearest
from sega.inference.answers import FitMeasures
from sega.inference.catalog import ANALYSES
from sega.inference.comparison import up_to_date
from sega.presentation.estimates import flagged, model_name, observations
from sega.presentation.table import decimals


def _count(count: int | None) -> str:
    return "" if count is None else f"{count:,}"


_STATISTICS: dict[str, tuple[str, Callable[[FitRecord], str]]] = {
    "model": ("Model", model_name),
    "observations": ("Observations", lambda fit: _count(observations(fit))),
    "groups": ("Groups", lambda fit: _count(fit.n_units if fit.spec.group else None)),
    "clusters": ("Clusters", lambda fit: _count(fit.n_clusters)),
    "parameters": ("Parameters", lambda fit: _count(fit.n_free)),
    "loglik": ("Log-likelihood", lambda fit: decimals(fit.loglik, 1)),
    "aic": ("AIC", lambda fit: decimals(fit.aic, 1)),
    "bic": ("BIC", lambda fit: decimals(fit.bic, 1)),
}
MEASURES = {
    "null_loglik": ("Null log-likelihood", 1),
    "mcfadden_r2": ("McFadden's R²", 3),
    "hit_rate": ("Hit rate", 3),
}  # these need the data
_USUAL = ("observations", "groups", "clusters", "loglik", "aic", "bic")
LABELS = {key: label for key, (label, _) in (*_STATISTICS.items(), *MEASURES.items())}


def statistic_rows(
    fits: Sequence[FitRecord], data: Sequence[Any], keys: Sequence[str] | None, of_estimates: bool
) -> list[tuple[str, ...]]:
    """The row of warnings cannot be left out."""
    if keys is None:
        mixed = len(set(map(_STATISTICS["model"][1], fits))) > 1
        keys = ("model",) * mixed + (_USUAL if of_estimates else _USUAL[:3])
    if unknown := [key for key in keys if key not in LABELS]:
        message = f"There is no statistic '{unknown[0]:.40}'. {nearest(unknown[0], list(LABELS))}"
        raise SegaError("bad_request", message, "statistics")
    current = [up_to_date(fit, fits) for fit in fits]
    measured = list(map(_measures, fits, data)) if any(key in MEASURES for key in keys) else []

    def cells(key: str) -> Iterable[str]:
        if key in _STATISTICS:
            return map(_STATISTICS[key][1], current)
        return (decimals(getattr(own, key), MEASURES[key][1]) for own in measured)

    facts = [(LABELS[key], *cells(key)) for key in dict.fromkeys(keys)]
    facts.append(("Warning", *(flagged("", fit.cautions)[2:-1] for fit in fits)))
    return [fact for fact in facts if any(fact[1:])]


def _measures(fit: FitRecord, data: Any) -> FitMeasures:
    found: FitMeasures = ANALYSES["fit-measures"].run(fit, {}, data)
    if found.null_loglik is None:
        raise SegaError("bad_request", "Fit measures in a table need the data of every fit. Give those.", "data")
    return found
