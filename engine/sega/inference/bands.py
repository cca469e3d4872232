"""Pointwise confidence bands from Krinsky–Robb draws, and when a fit cannot have them."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from sega.core import limits
from sega.core.arrays import Floats
from sega.core.errors import Notice, SegaError
from sega.core.record import FitRecord, layout_of
from sega.core.roots import root_of
from sega.core.threads import map_in_order, run_piece, thread_pool
from sega.core.wording import quoted
from sega.inference.draws import is_whitened, standard_normals, take_steps
from sega.inference.probes import Probes
from sega.inference.requests import Banded

DEFAULT_DRAWS, FEWEST_DRAWS = 1000, 200
_DRAWS_PER_TASK = 25
_BYTES_PER_VALUE = 40  # with the copies that a summary makes
_AT_LIMIT = 1e-3  # standard errors from the furthest draw: many then lie on a limit, and the end stays there
# An end of a band is the mean of nearby quantiles, at these offsets in normal scores. One alone would be jagged.
_SMOOTHING = np.linspace(-0.15, 0.15, 15)


class Band(NamedTuple):
    """Arrays of one shape, with NaN where a value does not exist."""

    estimate: Floats
    se: Floats
    lower: Floats
    upper: Floats

    def values(self, index: Any = ...) -> dict[str, Any]:
        """The four parts at `index`, as fields of an answer."""
        return {name: listed(part[index]) for name, part in self._asdict().items()}

    def gaps(self) -> list[Notice]:
        message = "Some values do not exist: a term has no value or an infinite slope there, or a divisor is zero."
        return [] if np.isfinite(self.estimate).all() else [Notice(code="no_value", message=message)]

    def without_errors(self, where: Any) -> "Band":
        return Band(self.estimate, *(np.where(where, np.nan, part) for part in self[1:]))

    def within(self, least: Any, most: Any) -> "Band":
        return self._replace(lower=np.clip(self.lower, least, most), upper=np.clip(self.upper, least, most))


class Bands:
    """`parameters` holds the estimates in its first row, and then the draws if the fit supports any.

    Any last rows are probes, which move the parameters that have no standard error to see what depends on them.
    """

    def __init__(
        self, result: FitRecord, request: Banded, affordable: float = DEFAULT_DRAWS, needs_covariance: bool = False,
        pairwise: bool = False,
    ) -> None:  # fmt: skip
        """With `needs_covariance`, the quantity rests on the entries of Σ or Ω, and they need standard errors.

        With `pairwise`, it is a single variance or correlation: see `take_steps`.
        """
        self.level, self.layout = request.level, layout_of(result)
        self.parameters, self.n_draws = result.estimates[None], 0
        self.notes: list[str] = []
        self.warnings = list(result.cautions)
        if not result.converged or result.vcov is None:
            obstacle = "has no standard errors" if result.converged else "did not converge"
            self.warn("no_band", f"There are no confidence bands, because the fit {obstacle}.")
            return
        self.n_draws = request.draws or int(np.clip(affordable // 50 * 50, FEWEST_DRAWS, DEFAULT_DRAWS))
        self._stepped = result.centre is not None
        with thread_pool():
            root = root_of(result.vcov)
            self._normals = standard_normals(self.n_draws, root.shape[1], request.seed)
            draws = take_steps(result, self._normals @ root.T, pairwise)
            self._probes = Probes(result, needs_covariance)
        self.parameters = np.concatenate([self.parameters, draws, self._probes.parameters])
        self.notes.append(
            f"Pointwise {request.level * 100:g}% bands from {self.n_draws:,} Krinsky–Robb draws"
            + (", about the one-step estimates and kept to valid covariances." if self._stepped else ".")
        )
        if on_boundary(result) and not self._stepped:
            self.warn("boundary", "The bands treat the covariance's boundary as known, and may be too narrow.")
        elif not needs_covariance and any(row.se is None for row in result.parameters[self.layout.first_entry :]):
            message = (
                "The bands rest in part on covariances that the data do not determine, and may be too narrow for the "
                "alternatives or effects that those involve."
            )
            self.warn("weak_identification", message)

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(Notice(code=code, message=message))

    def evaluate(self, function: Callable[[Floats], Floats]) -> Floats:
        """`function` of each row of `parameters`, stacked."""

        def task(rows: Floats) -> list[Floats]:
            with np.errstate(all="ignore"):
                return [run_piece(function, row) for row in rows]

        with thread_pool():
            first = task(self.parameters[:1])
            _check_room(np.size(first) * self.n_draws)
            tasks = np.split(self.parameters, range(1, len(self.parameters), _DRAWS_PER_TASK))[1:]
            return np.array(first + [value for values in map_in_order(task, tasks) for value in values])

    def summarise(self, values: Floats, estimate: Floats | None = None) -> Band:
        """`values` has a row for each of `parameters`. They move to centre on `estimate`, if that is more exact."""
        estimate = values[0] if estimate is None else estimate
        if not self.n_draws:
            return Band(estimate, *np.full((3, *estimate.shape), np.nan))
        with np.errstate(all="ignore"):
            draws = values[1 : self.n_draws + 1] + (estimate - values[0])
            lower, upper = self._ends(draws)
            if self._stepped:
                lower, upper = np.minimum(lower, estimate), np.maximum(upper, estimate)
            band = Band(estimate, draws.std(axis=0), lower, upper)
            depends = self._probes.moved(values[0], values[self.n_draws + 1 :], band.se)
        if depends.any():
            names = quoted(self._probes.names, 4)
            self.warn("no_band", f"No band is drawn for a value that depends on {names}, with no standard error.")
        return band.without_errors(depends)

    def _ends(self, draws: Floats) -> Floats:
        """Quantiles, corrected by how far those of the draws' linear part miss their known values.

        A few hundred draws can have tails that are a tenth too short, and every fit gets the same ones.
        """
        score, ordered = ndtri((1 + self.level) / 2), np.sort(draws, axis=0)
        ends = _quantiles(ordered, score)
        if not is_whitened(*self._normals.shape):
            return ends
        linear = np.tensordot(self._normals, np.tensordot(self._normals / len(draws), draws, (0, 0)), 1)
        linear.sort(axis=0)
        spread, whole = linear.std(axis=0), draws.std(axis=0)
        miss = np.array([-score * spread, score * spread]) - _quantiles(linear, score)
        miss = np.nan_to_num(miss * (spread / whole) ** 2)
        is_at_limit = np.abs(ends - ordered[[0, -1]]) < _AT_LIMIT * whole
        return np.clip(np.where(is_at_limit, ends, ends + miss), ordered[0], ordered[-1])

    def heading(self, title: str, *notes: str, warnings: Iterable[Notice] = ()) -> dict[str, Any]:
        """The fields that every answer with bands has."""
        return {
            "title": title,
            "level": self.level,
            "notes": (*filter(None, notes), *self.notes),
            "warnings": tuple(dict.fromkeys([*self.warnings, *warnings])),
        }


def _quantiles(ordered: Floats, score: float) -> Floats:
    tail = ndtr(_SMOOTHING - score)
    return np.asarray(np.quantile(ordered, [tail, 1 - tail], axis=0, method="hazen").mean(axis=1))


def _check_room(n_values: int) -> None:
    needed = n_values * _BYTES_PER_VALUE
    if needed > (limits.machine_memory() or np.inf) / 2:
        message = (
            f"These bands need {needed / limits.GIB:.1f} GiB, over half of the memory. Ask for fewer draws or points."
        )
        raise SegaError("too_large", message, "draws")


def listed(array: Any) -> Any:
    """As floats or nested lists, with None for what is not finite."""
    return np.where(np.isfinite(array), np.add(array, 0.0), np.array(None)).tolist()


def on_boundary(result: FitRecord) -> bool:
    return any(warning.code == "boundary" for warning in result.warnings)
