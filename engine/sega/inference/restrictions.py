"""Which restrictions add something, and where their null lies. No decision here depends on a parameter's units."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sega.core.arrays import Floats
from sega.core.errors import SegaError
from sega.inference.hypothesis import Restriction

MOST_NONLINEAR = 60
_CANCELLED = 1e-9  # what is left of a difference, against the size of its terms
_NEWTON_STEPS, _HALVINGS = 100, 20


class Tangent(NamedTuple):
    """A restriction near some point, as row[:-1] · θ + row[-1] = 0."""

    row: Floats
    size: Floats  # of the terms behind each entry, which tells a zero from rounding
    exact: bool  # the restriction is linear


def tangent(restriction: Restriction, point: Floats, errors: Floats) -> Tangent | None:
    """A linear restriction's constant is read at the origin, where a large estimate cannot round it away."""
    here, origin = restriction.at(point), restriction.at(np.zeros(len(point)))
    if here is None:
        return None
    slopes = np.abs(here.gradient)
    if origin is not None and np.array_equal(origin.gradient, here.gradient):
        size = abs(origin.value) + 1e-6 * slopes @ errors
        return Tangent(np.append(here.gradient, origin.value), np.append(slopes, size), exact=True)
    size = abs(here.value) + slopes @ np.abs(point)
    return Tangent(np.append(here.gradient, here.value - here.gradient @ point), np.append(slopes, size), exact=False)


class Echelon:
    """Linear equations, reduced against each other as they arrive."""

    def __init__(self, errors: Floats) -> None:
        self.rows: list[Floats] = []
        self._sizes: list[Floats] = []
        self._pivots: list[int] = []
        self._errors = errors

    def add(self, equation: Tangent) -> Floats:
        """Returns the reduced row, which is kept unless its slopes have vanished."""
        row, size = equation.row, equation.size
        for pivot, earlier, earlier_size in zip(self._pivots, self.rows, self._sizes, strict=True):
            if abs(row[pivot]) > _CANCELLED * size[pivot]:
                multiple = row[pivot] / earlier[pivot]
                row, size = row - multiple * earlier, np.maximum(size, abs(multiple) * earlier_size)
        row = np.where(np.abs(row) <= _CANCELLED * size, 0, row)
        if row[:-1].any():
            self.rows.append(row)
            self._sizes.append(np.append(np.abs(row[:-1]), size[-1]))
            self._pivots.append(int(np.argmax(np.abs(row[:-1]) * self._errors)))
        return row

    def solve(self, start: Floats) -> Floats:
        """A point where every row holds, which differs from `start` in one parameter for each."""
        point = start.copy()
        for pivot, row in zip(self._pivots[::-1], self.rows[::-1], strict=True):
            point[pivot] = 0
            point[pivot] = -(row[-1] + row[:-1] @ point) / row[pivot]
        return point


def linearised(restrictions: Sequence[Restriction], point: Floats, errors: Floats) -> Echelon | None:
    """None if any is undefined at `point`."""
    echelon = Echelon(errors)
    for restriction in restrictions:
        if (equation := tangent(restriction, point, errors)) is None:
            return None
        echelon.add(equation)
    return echelon


def null_point(restrictions: Sequence[Restriction], start: Floats, errors: Floats) -> Floats | None:
    """A point where all hold, if Newton's method finds one."""
    point, echelon = start, linearised(restrictions, start, errors)
    for _ in range(_NEWTON_STEPS):
        if echelon is None:
            return None
        step = echelon.solve(point) - point
        if (np.abs(step) <= 1e-11 * np.maximum(np.abs(start), errors)).all():
            return point
        for halving in range(_HALVINGS):
            if echelon := linearised(restrictions, point + step / 2**halving, errors):
                point = point + step / 2**halving
                break
    return None


def independent(
    restrictions: Sequence[Restriction], estimates: Floats, errors: Floats
) -> tuple[list[Restriction], list[Restriction]]:
    """Those that add something, and those that earlier ones imply. Raises on one that contradicts them.

    Each is judged where the earlier ones hold: a = b and a / b = 1 differ at the estimates, yet say the same.
    """
    kept: list[Restriction] = []
    implied: list[Restriction] = []
    tangents = [tangent(restriction, estimates, errors) for restriction in restrictions]
    follow_null = not all(equation and equation.exact for equation in tangents)
    if follow_null and len(restrictions) > MOST_NONLINEAR:
        message = f"A hypothesis that is not linear can have at most {MOST_NONLINEAR} equations. Test fewer."
        raise SegaError("bad_hypothesis", message, "hypothesis")
    point, echelon = estimates, Echelon(errors)
    for restriction in restrictions:
        if follow_null:
            found = null_point(kept, point, errors)
            point, follow_null = (estimates, False) if found is None else (found, True)
            echelon = linearised(kept, point, errors) or Echelon(errors)
        equation = tangent(restriction, point, errors)
        if equation is None:
            raise _contradiction(restriction, kept)
        row = echelon.add(equation)
        if not row[:-1].any() and row[-1]:
            raise _contradiction(restriction, kept)
        (kept if row[:-1].any() else implied).append(restriction)
    return kept, implied


def _contradiction(restriction: Restriction, earlier: Sequence[Restriction]) -> SegaError:
    related = [other.text for other in earlier if set(other.parameters) & set(restriction.parameters)]
    together = f" together with '{'; '.join(related):.200}'" if related else ""
    message = f"'{restriction.text:.200}' cannot hold{together}. Remove or correct it."
    return SegaError("bad_hypothesis", message, "hypothesis")
