"""Wald tests when the standard errors rest on few groups or clusters."""

from scipy.special import fdtrc

from sega.core.errors import Notice
from sega.core.record import ENOUGH_GROUPS, FitRecord
from sega.core.wording import counted

GROUPS_PER_RESTRICTION = 20


def sandwich_units(result: FitRecord) -> tuple[int, str]:
    """How many independent sums of scores the errors rest on, and what one is called."""
    if result.n_clusters:
        return result.n_clusters, "cluster"
    return result.n_units, "group" if result.spec.group else "observation"


def small_sample_test(result: FitRecord, statistic: float, df: int, share: float) -> tuple[float | None, list[Notice]]:
    """A p-value from an F distribution and the warning that offers it, unless there are groups enough.

    `share` of the tail counts: half, for a one-sided test.
    """
    count, noun = sandwich_units(result)
    robust = result.spec.se == "robust"
    if count >= max(ENOUGH_GROUPS, GROUPS_PER_RESTRICTION * df * robust):
        return None, []
    # A sandwich is the sample covariance of the groups' scores, which makes the statistic Hotelling's T².
    spare = count - (df if robust else 1)
    shrinkage = spare / (count - bool(result.n_clusters)) if robust else 1
    p_value = share * float(fdtrc(df, spare, statistic * shrinkage / df))
    message = (
        f"With {count} {noun}s for {counted(df, 'restriction')}, the χ² test rejects too often. Prefer the "
        f"small-sample p-value, {p_value:.3g}, from F({df}, {spare})."
    )
    if robust and count < ENOUGH_GROUPS:
        safer = "Cluster at a finer level if you can." if result.n_clusters else "It is safer with se 'hessian'."
        message += f" That can still be too small. {safer}"
    return p_value, [Notice(code="few_clusters" if result.n_clusters else "few_groups", message=message)]
