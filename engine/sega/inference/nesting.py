"""Whether one fit is a restriction of another, and what that makes of the likelihood ratio's distribution."""

import math
from itertools import product

import numpy as np
from scipy.special import chdtrc

from sega.core.record import FitRecord
from sega.inference.variables import variables_of

_COVARIANCES = ("iid", "independent", "diagonal", "factor", "full")  # each within the later ones of its model


def obstacle(restricted: FitRecord, general: FitRecord) -> str | None:
    """Why a likelihood-ratio test of the pair would not hold, if it would not."""
    pair = (restricted, general)
    if any(fit.spec.weights or fit.spec.cluster for fit in pair):
        return "with weights or clusters the ratio is not χ². Use a Wald test on the larger fit"
    if restricted.fingerprint != general.fingerprint:
        return "they do not explain the same outcomes in the same rows"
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
    return len(general.covariance_labels) - len(restricted.covariance_labels)


def tail_probability(statistic: float, df: int, added: int) -> float:
    """One added variance gives an equal mixture of χ² on df − 1 and df. With more, χ² on df is conservative."""
    if added != 1:
        return float(chdtrc(df, statistic))
    fewer = float(chdtrc(df - 1, statistic)) if df > 1 else float(statistic <= 0)
    return (fewer + float(chdtrc(df, statistic))) / 2


def _columns(result: FitRecord) -> set[object]:
    """What the coefficients span, named so that neither the base nor the order within a product matters."""
    if result.model == "tobit":
        return {_unordered(parameter.name) for parameter in result.parameters[: result.n_coefficients]}
    from sega.models.choice.encoding import Encoding

    generic, case, specific = (list(map(_unordered, terms.names)) for terms in Encoding.load(result.encoding).terms)
    return {*product([*generic, *specific], ["common"]), *product([*case, *specific], ["by alternative"])}


def _unordered(name: str) -> tuple[str, ...]:
    return tuple(sorted(name.split(":")))


def _covariance_within(restricted: FitRecord, general: FitRecord) -> bool:
    small, large = restricted.spec, general.spec
    if restricted.model == "tobit":
        terms = [set(map(_unordered, fit.covariance_labels)) for fit in (restricted, general)]
        if not terms[0] <= terms[1] or (terms[0] and small.group != large.group):
            return False
    if len(restricted.covariance_labels) < 2:
        return True
    ranks = [(_COVARIANCES.index(spec.covariance), spec.factors or 0) for spec in (small, large)]
    return ranks[0] <= ranks[1]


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
            labels = result.encoding["alternatives"] if variable.scope == "attribute" else [""]
            statistics = (np.ravel(np.array(part)) for part in (variable.mean, variable.low, variable.high))
            for label, mean, low, high in zip(labels, *statistics, strict=True):
                found[variable.name, label] = (float(mean), float(high - low))
    return found
