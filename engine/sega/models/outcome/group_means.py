"""The values of group_mean() in each row."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.core.errors import SegaError
from sega.core.spec import Spec
from sega.core.wording import Units
from sega.formula.syntax import Factor, Part
from sega.formula.terms import check_finite
from sega.formula.variables import Use, Values, averaged_terms


def averaged_over(spec: Spec, parts: Sequence[Part]) -> str | None:
    """The id column, if the formula has a group mean."""
    if not any(factor.averaged or factor.expression.group_means for part in parts for factor in part.factors):
        return None
    if spec.group is None and spec.cluster is None:
        message = "group_mean() needs the panel's id. Name it in 'group', or for a pooled fit in 'cluster'."
        raise SegaError("bad_formula", message, "formula")
    return spec.group or spec.cluster


def with_group_means(
    raw: Values, parts: Sequence[Part], uses: Mapping[str, Use], groups: Integers, counts: Floats, units: Units
) -> Values:
    """`counts` is 0 for rows without an outcome. As in a fit they are left out, unless their group has no others."""
    terms = averaged_terms([factor for part in parts for factor in part.factors], uses, raw)
    check_finite([Part(tuple((Factor(term.text, term),) for term in terms), False)], raw, units)
    counted = counts + (np.bincount(groups, counts) == 0)[groups]
    sizes = np.bincount(groups, counted)[groups]

    def mean(column: Floats) -> Floats:
        return np.bincount(groups, column * counted)[groups] / sizes

    return replace(raw, group_means={term.text: mean(term.evaluate(raw)) for term in terms})
