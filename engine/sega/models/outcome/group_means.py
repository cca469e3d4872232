"""The values of group_mean() in each row."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from sega.core.arrays import Flags, Floats, Integers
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
    raw: Values, parts: Sequence[Part], uses: Mapping[str, Use], groups: Integers, observed: Flags, units: Units
) -> Values:
    """Only the rows that are `observed` count, as in a fit, unless their group has none."""
    terms = averaged_terms([factor for part in parts for factor in part.factors], uses, raw)
    check_finite([Part(tuple((Factor(term.text, term),) for term in terms), False)], raw, units)
    counted = observed | (np.bincount(groups, observed) == 0)[groups]
    sizes = np.maximum(np.bincount(groups, counted), 1)

    def mean(column: Floats) -> Floats:
        return (np.bincount(groups, column * counted) / sizes)[groups]

    return replace(raw, group_means={term.text: mean(term.evaluate(raw)) for term in terms})
