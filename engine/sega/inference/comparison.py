"""Fits side by side, with a likelihood-ratio test for each pair where it holds."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations

from sega.core.errors import Notice, SegaError
from sega.core.record import FitRecord, family_of
from sega.inference import nesting
from sega.inference.answers import ComparedFit, ComparedParameter, Comparison, LikelihoodRatio
from sega.inference.bands import on_boundary
from sega.inference.wald import LEVELS, conclusion

MOST_FITS = 12
_SHORTFALL = 0.3  # of the statistic, which stopping within the tolerance can explain


def compare(fits: Mapping[str, FitRecord] | Sequence[FitRecord]) -> Comparison:
    """Compare fits of one data set. A mapping gives them names."""
    named = dict(fits) if isinstance(fits, Mapping) else {f"({place})": fit for place, fit in enumerate(fits, 1)}
    if not 2 <= len(named) <= MOST_FITS:
        raise SegaError("bad_request", f"A comparison takes from 2 to {MOST_FITS} fits, not {len(named)}.")
    if len({"alternatives" in fit.encoding for fit in named.values()}) > 1:
        raise SegaError(
            "bad_request", "A model of choices and one of an outcome cannot be compared. Choose fits of one kind."
        )
    by_size = sorted(named.items(), key=lambda item: item[1].n_free)
    return Comparison(
        title="Comparison",
        fits=tuple(_describe(name, up_to_date(fit, named.values())) for name, fit in named.items()),
        parameters=_parameters(list(named.values())),
        tests=tuple(_likelihood_ratio(*first, *second) for first, second in combinations(by_size, 2)),
        notes=(
            "A likelihood-ratio test assumes that the larger model is right, which a robust Wald test does not.",
            "BIC counts rows for an outcome and cases for a choice, whatever the groups.",
        ),
        warnings=_warnings(named),
    )


def up_to_date(fit: FitRecord, others: Iterable[FitRecord]) -> FitRecord:
    """Release 0.1.0 took a panel's groups for BIC's n, and left the weights' scale in both criteria."""
    if not fit.is_from_first_release or fit.loglik is None:
        return fit
    deviance = -2 * fit.loglik
    for other in others:
        if other.n_observations and other.fingerprint == fit.fingerprint and other.loglik and other.aic is not None:
            deviance = fit.loglik * (other.aic - 2 * other.n_free) / other.loglik
    penalty = math.log(fit.n_rows if fit.spec.group else fit.n_units)
    return fit.model_copy(update={"aic": deviance + 2 * fit.n_free, "bic": deviance + penalty * fit.n_free})


def _describe(name: str, fit: FitRecord) -> ComparedFit:
    shared = {key: getattr(fit, key) for key in ComparedFit.model_fields if key in FitRecord.model_fields}
    return ComparedFit(name=name, formula=fit.spec.formula, covariance=family_of(fit).wording(fit).covariance, **shared)


def _parameters(fits: Sequence[FitRecord]) -> tuple[ComparedParameter, ...]:
    coefficients = [parameter for fit in fits for parameter in fit.parameters[: fit.n_coefficients]]
    names = dict.fromkeys(row.name for row in (*coefficients, *(row for fit in fits for row in fit.parameters)))
    tables = [{parameter.name: parameter for parameter in fit.parameters} for fit in fits]
    return tuple(
        ComparedParameter(
            name=name,
            estimates=tuple(table[name].estimate if name in table else None for table in tables),
            se=tuple(table[name].se if name in table else None for table in tables),
        )
        for name in names
    )


def _warnings(fits: Mapping[str, FitRecord]) -> tuple[Notice, ...]:
    warnings = [
        Notice(code=warning.code, message=f"{name}: {warning.message}")
        for name, fit in fits.items()
        for warning in fit.cautions
    ]
    if len({fit.fingerprint for fit in fits.values()}) > 1:
        message = (
            "The fits differ in their rows, outcomes or weights, so their log-likelihoods, AIC and BIC do not compare."
        )
        warnings.insert(0, Notice(code="different_samples", message=message))
    if len({(fit.model, *fit.encoding.get("alternatives", ())[:2]) for fit in fits.values()}) > 1:
        message = "The fits differ in their model, base or scale alternative, so their coefficients do not compare."
        warnings.insert(0, Notice(code="different_normalisations", message=message))
    return tuple(warnings)


def _likelihood_ratio(small_name: str, small: FitRecord, large_name: str, large: FitRecord) -> LikelihoodRatio:
    def refused(reason: str) -> LikelihoodRatio:
        text = f"No test of {small_name} against {large_name}: {reason}."
        return LikelihoodRatio(restricted=small_name, general=large_name, valid=False, conclusion=text)

    if reason := nesting.obstacle(small, large):
        return refused(reason)
    assert small.loglik is not None and large.loglik is not None
    statistic = 2 * (large.loglik - small.loglik)
    mc_se = 2 * math.hypot(small.loglik_mc_se or 0, large.loglik_mc_se or 0)
    if statistic < -3 * mc_se - _SHORTFALL:
        return refused("the larger model fits worse, so it has missed its maximum. Fit it with another seed")
    df, added = large.n_free - small.n_free, nesting.added_effects(small, large)
    least, p_value, most = (
        nesting.tail_probability(max(statistic + shift * mc_se, 0), df, added) for shift in (2, 0, -2)
    )
    sentences = [conclusion(f"{small_name} in favour of {large_name}", p_value)]
    if added:
        reference = "is from an equal mixture of two χ² distributions" if added == 1 else "is conservative"
        sentences.append(f"The null puts a variance on its boundary at zero, and the p-value {reference}.")
    if singular := on_boundary(small) or (on_boundary(large) and not added):
        sentences.append("A fit has a singular covariance, so the p-value is a rough guide.")
    if any(warning.code == "weak_identification" for fit in (small, large) for warning in fit.warnings):
        sentences.append("A fit is weakly identified, so the p-value is a rough guide.")
    if least < LEVELS["5%"] <= most:
        sentences.append("The log-likelihoods' Monte Carlo error could reverse this: fit with a smaller tolerance.")
    return LikelihoodRatio(
        restricted=small_name,
        general=large_name,
        valid=True,
        conclusion=" ".join(sentences),
        statistic=max(statistic, 0),
        mc_se=mc_se,
        df=df,
        p_value=p_value,
        on_boundary=bool(added) or singular,
    )
