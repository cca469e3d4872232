"""Joint tests on the covariance of errors whose variances the data hardly fix.

The likelihood is then a curved ridge. Wald's statistic measures across its tangent, and finds a null far off that lies
on the ridge itself. The restrictions one by one keep their size, and so does Bonferroni's bound on the worst of them.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc, chdtri

from sega.core.arrays import Floats
from sega.core.intervals import NEAR_MAXIMUM
from sega.core.record import FitRecord, layout_of
from sega.core.roots import root_of
from sega.inference.hypothesis import Restriction
from sega.inference.restrictions import tangent

_LOOSE = 0.4  # a variance's standard error, as a share of it


def rests_on_loose_errors(result: FitRecord, restrictions: Sequence[Restriction], errors: Floats) -> bool:
    layout = layout_of(result)
    if len(restrictions) < 2 or not layout.block.is_of_errors or result.is_from_first_release:
        return False
    named, own = np.zeros(len(errors), bool), layout.places(layout.block)
    named[[place for restriction in restrictions for place in restriction.parameters]] = True
    involved = layout.with_their_variances(named) & layout.is_variance
    return bool((involved & (errors > _LOOSE * result.estimates))[own].any())


def bonferroni(
    result: FitRecord, restrictions: Sequence[Restriction], errors: Floats, null: Floats | None, df: int
) -> float:
    """The statistic on `df` degrees of freedom whose p-value is the least of the restrictions', times their number."""
    root, largest = root_of(result.vcov) * _growth(result, null)[:, None], 0.0
    for restriction in restrictions:
        equation = tangent(restriction, result.normal_estimates, errors) or tangent(
            restriction, result.estimates, errors
        )
        assert equation is not None
        slopes, constant = equation.row[:-1], equation.row[-1]
        gaps = np.abs(np.array([result.normal_estimates, result.estimates]) @ slopes + constant) / [1, NEAR_MAXIMUM]
        if spread := np.linalg.norm(slopes @ root):
            largest = max(largest, gaps.min() / spread)
    return float(chdtri(df, min(1, len(restrictions) * chdtrc(1, largest**2))))


def _growth(result: FitRecord, null: Floats | None) -> Floats:
    """Of each standard error, from the estimates to the `null`. A variance's grows with its root."""
    layout, growth = layout_of(result), np.ones(len(result.parameters))
    if null is not None:
        fitted, stated = (np.diag(layout.matrix(values)) for values in (result.estimates, null))
        ratios = np.maximum(stated / fitted, 1) ** 0.25
        growth[layout.places(layout.block)] = np.prod(ratios[np.array(layout.entries)], axis=0)
    return growth
