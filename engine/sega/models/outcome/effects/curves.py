"""A Tobit's probability, mean or derivative as one column moves, with the random effects integrated out."""

from collections.abc import Callable
from typing import Any

from sega.core.arrays import Floats
from sega.core.errors import SegaError
from sega.core.record import FitRecord
from sega.formula.variables import Variable
from sega.inference.answers import Curve
from sega.inference.bands import Band, Bands
from sega.inference.requests import CurveRequest
from sega.inference.variables import (
    curve_grid,
    find_variables,
    movement_note,
    quantity_label,
    settings,
    standing,
    where_note,
)
from sega.models.outcome.effects.index import Stack
from sega.models.outcome.effects.moments import Moments, moments_of, slopes_of
from sega.models.outcome.encoding import Rows, profile


def curve(result: FitRecord, request: CurveRequest) -> Curve:
    quantity, label = request.quantity, quantity_label(result, request.quantity)
    for key in ("of", "alternative"):
        if getattr(request, key) is not None:
            raise SegaError("bad_request", f"'{key}' names an alternative, and a Tobit has none. Remove it.", key)
    [variable] = find_variables(result, [request.variable], "variable")
    grid, at = curve_grid(variable, request), settings(result, request.at)
    rows = rows_at(result, at, len(grid)).changed(variable.name, grid, "grid")
    bands = Bands(result, request)
    band = trace(bands, quantity, rows, variable)
    notes = [
        movement_note([variable], quantity not in Moments._fields),
        where_note(at, True),
        integration_note(result),
        limits_note(result, rows),
    ]
    return Curve(
        **bands.heading(f"{label} against {variable.name}", *notes, warnings=band.gaps()),
        **band.values(),
        quantity=quantity,
        variable=variable.name,
        x_label=variable.name,
        y_label=label,
        x=grid.tolist(),
        at=standing(result, at, variable.name),
    )


def trace(
    bands: Bands, quantity: str, rows: Rows, variable: Variable | None, given: Callable[[Floats], Floats] | None = None
) -> Band:
    """`quantity` for each of `rows`. A derivative is with respect to `variable`. `given` sets the random effects."""
    layout, still, moving = bands.layout, Stack([rows], bands.layout), None
    if variable is not None and quantity not in Moments._fields:
        moving = Stack.of_slopes(rows, [variable.name], layout, proportional=quantity == "elasticity")

    def values(parameters: Floats) -> Any:
        effects, variance = given(parameters) if given else None, layout.error_variance(parameters)
        index = still.index(parameters, effects)
        moments = moments_of(index, variance, rows)
        if moving is None:
            return getattr(moments, quantity)[0]
        slope = slopes_of(index, moving.slopes(still, parameters, effects), variance, rows).mean
        return (slope / moments.mean if quantity == "elasticity" else slope)[0]

    return bands.summarise(bands.evaluate(values))


def rows_at(result: FitRecord, at: dict[str, Any], size: int) -> Rows:
    rows = profile(result.encoding, at, size)
    if rows.lower[0] >= rows.upper[0]:
        raise SegaError("crossed_limits", "The lower limit would not be below the upper one. Set them in 'at'.", "at")
    return rows


def integration_note(result: FitRecord) -> str:
    return "The random effects are integrated out." if result.covariance_labels else ""


def limits_note(result: FitRecord, rows: Rows) -> str:
    """Says where limits that differ by row stand."""
    limits = ((result.spec.lower, rows.lower[0]), (result.spec.upper, rows.upper[0]))
    return " ".join(f"The limit '{name}' is held at {value:g}." for name, value in limits if isinstance(name, str))
