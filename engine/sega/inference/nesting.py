"""Whether one fit is a restriction of another, and what that makes of the likelihood ratio's distribution."""

import math

import numpy as np
from scipy.special import chdtrc

from sega.core.record import FitRecord, family_of, layout_of
from sega.inference.variables import random_terms, variables_of

_COVARIANCES = ("iid", "independent", "diagonal", "factor", "full")  # each within the later ones of its model


def obstacle(restricted: FitRecord, general: FitRecord) -> str | None:
    """Why a likelihood-ratio test of the pair would not hold, if it would not."""
    pair = (restricted, general)
    if any(fit.spec.weights or fit.spec.cluster for fit in pair):
        return "with weights or clusters the ratio is not χ². Use a Wald test on the larger fit"
    if restricted.fingerprint != general.fingerprint:
        return "they do not explain the same outcomes in the same rows"
    if family_of(restricted) is not family_of(general):
        return "their errors have different distributions. Compare AIC or BIC"
    if not all(fit.converged and fit.loglik is not None for fit in pair):
        return "a fit did not converge"
    if not _same_columns(restricted, general):
        return "a column that both use holds different values"
    if restricted.n_free >= general.n_free:
        return "they have the same number of free parameters. Compare AIC or BIC"
    if not (_columns(restricted) <= _columns(general) and _covariance_within(restricted, general)):
        return "neither has all the terms and the covariance of the other. Compare AIC or BIC"
    if general.spec.covariance == "factor" and restricted.spec.factors != general.spec.factors:
        return "a factor's loadings are not identified where it vanishes, so the ratio is not χ². Compare AIC or BIC"
    return None


def added_effects(restricted: FitRecord, general: FitRecord) -> int:
    """Each random effect added has a variance of zero under the null, which is a boundary."""
    return len(random_terms(general)) - len(random_terms(restricted))


def tail_probability(statistic: float, df: int, added: int) -> float:
    """One added variance gives an equal mixture of χ² on df − 1 and df.

    More give a mixture that reaches lower, with a weight of at most ½ on df. So the same is an upper bound.
    """
    if not added:
        return float(chdtrc(df, statistic))
    fewer = float(chdtrc(df - 1, statistic)) if df > 1 else float(statistic <= 0)
    return (fewer + float(chdtrc(df, statistic))) / 2


def _columns(result: FitRecord) -> set[object]:
    """What the coefficients span, named so that neither the base nor the order within a product matters."""
    return {(_unordered(name), role) for name, role in family_of(result).span(result)}


def _unordered(name: str) -> tuple[str, ...]:
    return tuple(sorted(name.split(":")))


def _covariance_within(restricted: FitRecord, general: FitRecord) -> bool:
    terms = [set(map(_unordered, random_terms(fit))) for fit in (restricted, general)]
    if not terms[0] <= terms[1] or (terms[0] and restricted.spec.group != general.spec.group):
        return False
    ranks = [
        {block.symbol: (_COVARIANCES.index(block.structure), block.factors) for block in blocks if block.labels[1:]}
        for blocks in (layout_of(fit).blocks for fit in (restricted, general))
    ]
    return all(rank <= ranks[1][symbol] for symbol, rank in ranks[0].items())


def _same_columns(first: FitRecord, second: FitRecord) -> bool:
    """The fingerprint covers the outcomes alone, so the regressors are told apart by their means."""
    means = [_means(fit) for fit in (first, second)]
    return all(
        math.isclose(means[0][key][0], means[1][key][0], rel_tol=1e-9, abs_tol=1e-9 * means[0][key][1])
        for key in means[0].keys() & means[1].keys()
    )


def _means(result: FitRecord) -> dict[tuple[str, str], tuple[float, float]]:
    found = {}
    for variable in variables_of(result):
        if variable.mean is not None:
            labels = result.encoding["alternatives"] if isinstance(variable.mean, tuple) else [""]
            statistics = (np.ravel(np.array(part)) for part in (variable.mean, variable.low, variable.high))
            for label, mean, low, high in zip(labels, *statistics, strict=True):
                found[variable.name, label] = (float(mean), float(high - low))
    return found
