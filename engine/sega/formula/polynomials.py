"""poly() and scale(): polynomials in a term, with constants that the fitted data settle and a result remembers."""

from typing import Any

import numpy as np

from sega.core.arrays import Floats
from sega.core.errors import SegaError
from sega.core.wording import counted
from sega.formula.factors import Factor, Recurrence

_SCREENED = 10_000


def fit_recurrence(factor: Factor, x: Floats, counts: Floats, key: str) -> Recurrence:
    """As in R on `counts` copies of each value: poly's columns are orthonormal, and scale's has a variance of 1."""
    if all(len(np.unique(part)) <= factor.degree for part in (x[:_SCREENED], x)):
        message = (
            f"'{factor.name}' needs more than {counted(factor.degree, 'different value')} in the rows used. "
            f"{'Lower its degree' if factor.degree > 1 else 'Remove it'}."
        )
        raise SegaError("constant_column", message, key)
    if factor.basis == "raw":
        return ((0, 0, 1),) * factor.degree
    rows, earlier, latest = [], np.zeros(len(x)), np.ones(len(x))
    for degree in range(factor.degree):
        centre = float(np.sum(counts * x * latest**2) / np.sum(counts * latest**2))
        rest = (x - centre) * latest
        back = float(np.sum(counts * rest * earlier) / np.sum(counts * earlier**2)) if degree else 0.0
        rest -= back * earlier
        norm = float(np.sqrt(np.sum(counts * rest**2) / (counts.sum() - 1 if factor.basis == "scale" else 1)))
        rows.append((centre, back, norm))
        earlier, latest = latest, rest / norm
    return tuple(rows)


def polynomial(recurrence: Recurrence, x: Floats) -> tuple[Floats, Floats]:
    """The value and the derivative of the last polynomial of `recurrence`."""
    values: Any = (0.0, 1.0)
    slopes: Any = (0.0, 0.0)
    for centre, back, norm in recurrence:
        slopes = slopes[1], (values[1] + (x - centre) * slopes[1] - back * slopes[0]) / norm
        values = values[1], ((x - centre) * values[1] - back * values[0]) / norm
    return values[1], slopes[1]
