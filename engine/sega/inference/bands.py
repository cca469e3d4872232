"""Pointwise confidence bands from Krinsky–Robb draws, and when a fit cannot have them."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from sega.core.arrays import Floats
from sega.core.errors import Notice
from sega.core.record import FitRecord, layout_of
from sega.core.threads import map_in_order, thread_pool
from sega.inference.draws import draw_parameters
from sega.inference.requests import Banded

DEFAULT_DRAWS, FEWEST_DRAWS = 1000, 200
_DRAWS_PER_TASK = 25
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
    """`parameters` holds the estimates in its first row, and then the draws if the fit supports any."""

    def __init__(
        self, result: FitRecord, request: Banded, affordable: float = DEFAULT_DRAWS, needs_covariance: bool = False
    ) -> None:
        """With `needs_covariance`, the quantity rests on the entries of Σ or Ω, and they need standard errors."""
        self.level, self.layout = request.level, layout_of(result)
        self.parameters = result.estimates[None]
        self.notes: list[str] = []
        self.warnings = list(result.cautions)
        if obstacle := _obstacle(result, needs_covariance):
            self.warn("no_band", f"There are no confidence bands, because {obstacle}.")
            return
        count = request.draws or int(np.clip(affordable // 50 * 50, FEWEST_DRAWS, DEFAULT_DRAWS))
        with thread_pool():
            self.parameters = np.concatenate([self.parameters, draw_parameters(result, count, request.seed)])
        self.notes.append(f"Pointwise {request.level * 100:g}% bands from {count:,} Krinsky–Robb draws.")
        if on_boundary(result):
            self.warn("boundary", "The bands treat the covariance's boundary as known, and may be too narrow.")
        elif any(parameter.se is None for parameter in result.parameters):
            message = (
                "The bands rest in part on covariances that the data do not determine, and may be too narrow for the "
                "alternatives or effects that those involve."
            )
            self.warn("weak_identification", message)

    @property
    def n_draws(self) -> int:
        return len(self.parameters) - 1

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(Notice(code=code, message=message))

    def evaluate(self, function: Callable[[Floats], Floats]) -> Floats:
        """`function` of each row of `parameters`, stacked."""

        def task(rows: Floats) -> list[Floats]:
            with np.errstate(all="ignore"):
                return [function(row) for row in rows]

        tasks = np.split(self.parameters, range(1, len(self.parameters), _DRAWS_PER_TASK))
        with thread_pool():
            return np.array([value for values in map_in_order(task, tasks) for value in values])

    def summarise(self, values: Floats, estimate: Floats | None = None) -> Band:
        """`values` has a row for each of `parameters`. They move to centre on `estimate`, if that is more exact."""
        estimate = values[0] if estimate is None else estimate
        if not self.n_draws:
            return Band(estimate, *np.full((3, *estimate.shape), np.nan))
        with np.errstate(all="ignore"):
            draws = values[1:] + (estimate - values[0])
            tail = ndtr(ndtri((1 - self.level) / 2) + _SMOOTHING)
            lower, upper = np.quantile(np.sort(draws, axis=0), [tail, 1 - tail], axis=0, method="hazen").mean(axis=1)
            return Band(estimate, draws.std(axis=0), lower, upper)

    def heading(self, title: str, *notes: str, warnings: Iterable[Notice] = ()) -> dict[str, Any]:
        """The fields that every answer with bands has."""
        return {
            "title": title,
            "level": self.level,
            "notes": (*filter(None, notes), *self.notes),
            "warnings": tuple(dict.fromkeys([*self.warnings, *warnings])),
        }


def listed(array: Any) -> Any:
    """As floats or nested lists, with None for what is not finite."""
    return np.where(np.isfinite(array), np.add(array, 0.0), np.array(None)).tolist()


def on_boundary(result: FitRecord) -> bool:
    return any(warning.code == "boundary" for warning in result.warnings)


def _obstacle(result: FitRecord, needs_covariance: bool) -> str | None:
    if not result.converged:
        return "the fit did not converge"
    if result.vcov is None:
        return "the fit has no standard errors"
    # A covariance without errors of its own can still be drawn: along its boundary, or widely over its plateau.
    needed = result.parameters[: None if needs_covariance else layout_of(result).first_entry]
    withheld = [parameter.name for parameter in needed if parameter.se is None]
    return f"{withheld[0]} has no standard error" if withheld else None
