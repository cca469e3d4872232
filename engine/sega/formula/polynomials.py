"""poly() and scale(): polynomials in a term, with constants that the fitted data settle and a result remembers."""

from typing import Any

import numpy as np

from sega.core.across import total, union
from sega.core.arrays import Floats
from sega.core.errors import SegaError
from sega.core.wording import counted
from sega.formula.factors import Factor, Recurrence

_SCREENED = 10_000


def fit_recurrence(factor: Factor, x: Floats, counts: Floats, key: str) -> Recurrence:
    """As in R on `counts` copies of each value: poly's columns are orthonormal, and scale's has a variance of 1."""
    if all(len(union(np.unique(part)[: factor.degree + 1].tolist())) <= factor.degree for part in (x[:_SCREENED], x)):
        message = (
            f"'{factor.name}' needs more than {counted(factor.degree, 'different value')} in the rows used. "
            f"{'Lower its degree' if factor.degree > 1 else 'Remove it'}."
        )
        raise SegaError("constant_column", message, key)
    if factor.basis == "raw":
        return ((0, 0, 1),) * factor.degree
    rows, earlier, latest = [], np.zeros(len(x)), np.ones(len(x))
    for degree in range(factor.degree):
        centre = _ratio(counts * x * latest**2, counts * latest**2)
        rest = (x - centre) * latest
        back = _ratio(counts * rest * earlier, counts * earlier**2) if degree else 0.0
        rest -= back * earlier
        squares, count = total((np.sum(counts * rest**2), counts.sum()))
        norm = float(np.sqrt(squares / (count - 1 if factor.basis == "scale" else 1)))
        rows.append((centre, back, norm))
        earlier, latest = latest, rest / norm
    return tuple(rows)


def _ratio(above: Floats, below: Floats) -> float:
    return float(np.divide(*total((above.sum(), below.sum()))))


def polynomial(recurrence: Recurrence, x: Floats) -> tuple[Floats, Floats]:
    """The value and the derivative of the last polynomial of `recurrence`."""
    values: Any = (0.0, 1.0)
    slopes: Any = (0.0, 0.0)
    for centre, back, norm in recurrence:
        slopes = slopes[1], (values[1] + (x - centre) * slopes[1] - back * slopes[0]) / norm
        values = values[1], ((x - centre) * values[1] - back * values[0]) / norm
    return values[1], slopes[1]
