"""Terms that push rows only past their bounds. The likelihood rises without end along them."""

from itertools import islice

import numpy as np

from sega.core.across import agree, anywhere, count_before, everywhere, extent, highest, lowest, total
from sega.core.arrays import Flags, Floats, Integers
from sega.core.errors import SegaError
from sega.core.wording import quoted
from sega.formula.terms import INTERCEPT
from sega.models.outcome.design import ABOVE, BELOW, BETWEEN, EXACT, OutcomeDesign
from sega.models.outcome.encoding import Rows
from sega.models.outcome.matrix import combine, moments, pieces

MOST_DIRECTIONS = 50
_MOST_COLUMNS = 200  # in the search for combinations. Beyond that, the fit's own diagnosis names them.
_FIRST_ROWS, _MORE_ROWS, _MOST_ROUNDS, _MOST_STEPS = 1000, 300, 30, 40
_ZERO = 1e-6
_REMEDY = "Remove the term, merge that level with another, or drop those rows."


def check_separation(rows: Rows, design: OutcomeDesign) -> None:
    if not everywhere(design.censoring.all()):
        _check_beside_exact_rows(rows, design.censoring)
        return
    _check_single_columns(rows, design)
    if design.fixed.n_columns + design.layout.n_cuts <= _MOST_COLUMNS:
        _check_combinations(rows, design)


def _check_beside_exact_rows(rows: Rows, censoring: Integers) -> None:
    """The combination must be zero on rows that are bounded on both sides, so those must lack full rank."""
    terms, held = rows.encoding.fixed, (censoring == EXACT) | (censoring == BETWEEN)
    if everywhere(held.all()):
        return
    for column, combination in islice(moments(terms, rows.raw, np.flatnonzero(held)).dependencies(), MOST_DIRECTIONS):
        parts = [
            combine(terms, rows.raw.take(piece), piece.stop - piece.start, combination) for piece in pieces(len(rows))
        ]
        push = np.concatenate(parts) * censoring * ~held
        moved = np.abs(push) > 1e-5 * highest(np.abs(push).max())
        if np.prod(extent(push[moved])) < 0:  # also when nothing moves
            continue
        involved = list(dict.fromkeys(terms.owners[at] for at in np.flatnonzero(combination)))
        involved = [term for term in involved if term != INTERCEPT] or involved
        if np.count_nonzero(combination) == 1:
            cause = f"'{terms.names[column]}' is non-zero only on censored rows"
        else:
            cause = f"A value or level of {quoted(involved)} occurs only on censored rows"
        message = f"{cause}: {rows.units.describe_all(moved)}. Its coefficient would run to infinity. {_REMEDY}"
        raise SegaError("separation", message, "formula")


def _check_single_columns(rows: Rows, design: OutcomeDesign) -> None:
    fixed = design.fixed
    held = np.zeros((2, fixed.n_columns), bool)  # whether some row resists a rise of the coefficient, or a fall
    for piece in pieces(len(rows)):
        starts = fixed.starts[piece.start : piece.stop + 1]
        columns, rises = fixed.columns[starts[0] : starts[-1]], fixed.values[starts[0] : starts[-1]] > 0
        sides = np.repeat(design.censoring[piece], np.diff(starts))
        held[0, columns[np.where(rises, sides != ABOVE, sides != BELOW)]] = True
        held[1, columns[np.where(rises, sides != BELOW, sides != ABOVE)]] = True
        if held.all():
            break
    if (held := anywhere(held)).all():
        return
    column = int(np.argmin(held.all(axis=0)))
    moved = np.zeros(len(rows), bool)
    moved[np.searchsorted(fixed.starts, np.flatnonzero(fixed.columns == column), "right") - 1] = True
    _refuse(rows, [rows.encoding.fixed.names[column]], moved)


def _check_combinations(rows: Rows, design: OutcomeDesign) -> None:
    search, owners = _Search(design), rows.encoding.fixed.owners
    free = np.ones(search.width, bool)
    if (direction := search.direction(free)) is None:
        return
    involved = [term for term in dict.fromkeys(owners) if term != INTERCEPT]
    for term in involved[::-1]:  # name only the terms that it takes
        fewer = free.copy()
        fewer[: len(owners)] &= np.array(owners) != term
        if (found := search.direction(fewer)) is not None:
            free, direction = fewer, found
            involved.remove(term)
    margins = np.concatenate([search.margins(direction, piece) for piece in pieces(len(rows))], axis=1)
    if design.layout.has_error_variance and everywhere((margins > _ZERO).all()):
        message = (
            f"A perfect fit: {quoted(involved or [INTERCEPT])} can put every row within its bounds, so the error "
            "variance would be 0. Remove any term that was computed from the outcome."
        )
        raise SegaError("perfect_fit", message, "formula")
    _refuse(rows, involved or [INTERCEPT], ((margins > _ZERO) & np.isfinite(margins)).any(axis=0))


def _refuse(rows: Rows, terms: list[str], moved: Flags) -> None:
    cause = f"{quoted(terms)} separates" if len(terms) == 1 else f"Together, {quoted(terms)} separate"
    where = "every row" if everywhere(moved.all()) else rows.units.describe_all(moved)
    message = f"{cause} the outcomes perfectly in {where}, so a coefficient would run to infinity. {_REMEDY}"
    raise SegaError("separation", message, "formula")


class _Search:
    """For a direction, in the coefficients and the cuts or the bounds' scale, that moves no index towards a bound.

    One is sought on a few rows and tried on all. The rows that refute it join the few.
    """

    def __init__(self, design: OutcomeDesign) -> None:
        self._design, self._n_rows = design, len(design.outcome)
        self._few = np.arange(0, self._n_rows, max(1, total(self._n_rows) // _FIRST_ROWS))
        self.width = design.fixed.n_columns + max(design.layout.n_cuts - 1, 0) + design.layout.has_error_variance

    def direction(self, free: Flags) -> Floats | None:
        for _ in range(_MOST_ROUNDS):
            constraints, bounded = self._constraints(self._few)
            found, separates = _candidate(constraints[bounded][:, free])
            if found is None:
                return None
            direction = np.zeros(self.width)
            direction[free] = found
            refuting: list[int] = []
            for piece in pieces(self._n_rows):
                margins = np.nan_to_num(self.margins(direction, piece), posinf=0)
                refuting += (
                    piece.start + np.flatnonzero(((margins if separates else -np.abs(margins)) < -_ZERO).any(axis=0))
                ).tolist()
                if len(refuting) >= _MORE_ROWS:
                    break
            if not anywhere(bool(refuting)):
                return direction if separates else None
            self._few = np.union1d(self._few, np.array(refuting[:: len(refuting) // _MORE_ROWS + 1], int))
        return None

    def margins(self, direction: Floats, piece: slice) -> Floats:
        """(2, rows): how each row's room under its upper bound and over its lower one grows. Infinite without one."""
        fixed = self._design.fixed
        starts = fixed.starts[piece.start : piece.stop + 1]
        entries, rows = slice(starts[0], starts[-1]), np.arange(piece.start, piece.stop)
        owners = np.repeat(np.arange(len(rows)), np.diff(starts))
        index = np.bincount(owners, fixed.values[entries] * direction[fixed.columns[entries]], len(rows))
        ends, bounded = self._ends(rows)
        return np.where(bounded, (ends @ direction[fixed.n_columns :] - index) * [[1], [-1]], np.inf)

    def _constraints(self, rows: Integers) -> tuple[Floats, Flags]:
        ends, bounded = self._ends(rows)
        columns = np.broadcast_to(-self._design.fixed.dense(rows), (2, len(rows), self._design.fixed.n_columns))
        return np.concatenate([columns, ends], axis=2) * [[[1]], [[-1]]], bounded

    def _ends(self, rows: Integers) -> tuple[Floats, Flags]:
        """(2, rows, parameters): the upper and lower bounds as linear in their parameters. And whether each exists."""
        design, sides = self._design, self._design.censoring[rows]
        ends = np.empty((2, len(rows), 0))
        if design.layout.has_error_variance:
            ends = (design.outcome[rows] - np.outer([0, 1], design.widths[rows] if len(design.widths) else 0))[
                ..., None
            ]
        elif design.layout.n_cuts:
            codes = design.cut_codes[rows] - np.outer([0, 1], sides == BETWEEN)
            ends = (codes[..., None] == np.arange(1, design.layout.n_cuts)).astype(np.float64)
        return ends, np.stack([sides != ABOVE, sides != BELOW])


def _candidate(constraints: Floats) -> tuple[Floats | None, bool]:
    """A direction that lowers no constraint, and True. Or one that these rows say nothing about, and False.

    Newton's steps on Σ exp(−margin) tend to such a direction. A step that moves every margin by less than 1 proves that
    there is none: it gives positive weights under which the constraints cancel.
    """
    sizes = highest(np.abs(constraints).max(axis=0))
    sizes = sizes + (sizes == 0)
    basis, values, right = _principal_axes(constraints / sizes)
    rank, margins = basis.shape[1], np.zeros(len(constraints))
    for _ in range(_MOST_STEPS):
        weights = np.exp(lowest(margins.min()) - margins)
        curvature, slope = total((basis.T @ (basis * weights[:, None]), weights @ basis))
        moves = basis @ np.linalg.solve(curvature + 1e-15 * np.eye(rank), slope)
        if highest(moves.max()) < 0.9:
            break
        for reached in (moves, margins):
            least, most = extent(reached)
            if most > 0 and least > -_ZERO / 10:
                return (total(reached @ basis) / values[:rank]) @ right[:rank] / sizes, True
        while total(weights @ np.exp(np.minimum(-moves, 600)) - weights.sum()) > 0:
            moves /= 2
        margins += moves
    unseen = np.sqrt(np.arange(1, len(sizes) - rank + 1)) @ right[rank:] / sizes
    return (unseen if rank < len(sizes) else None), False


def _principal_axes(matrix: Floats) -> tuple[Floats, Floats, Floats]:
    """The SVD of every file's rows, by way of their QR. Of the left vectors, only this file's rows, up to the rank."""
    left, triangle = np.linalg.qr(matrix)
    first = count_before(len(triangle))
    turn, values, right = agree(triangle, _stacked_svd)
    rank = int(np.count_nonzero(values > 1e-10 * values[0]))
    return left @ turn[first : first + len(triangle), :rank], values, right


def _stacked_svd(triangles: list[Floats]) -> tuple[Floats, ...]:
    stacked = np.vstack(triangles)
    return tuple(np.linalg.svd(stacked, full_matrices=len(stacked) < stacked.shape[1]))
