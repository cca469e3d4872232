"""A Tobit's probability, mean or derivative as one column moves, with the random effects integrated out."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sega.core.arrays import Floats
from sega.core.errors import SegaError
from sega.core.record import FitRecord
from sega.formula.variables import Variable
from sega.inference.answers import Curve
from sega.inference.bands import Band, Bands
from sega.inference.requests import CurveRequest
from sega.inference.variables import curve_grid, find_variables, quantity_label, settings, standing, where_note
from sega.models.outcome.effects.moments import Moments, Stack, steps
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
    band = trace(bands, quantity, rows, variable, Stack.integrated)
    notes = [where_note(at, True), integration_note(result), limits_note(result, rows)]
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
    bands: Bands, quantity: str, rows: Rows, variable: Variable | None, moments: Callable[[Stack, Floats], Moments]
) -> Band:
    """`quantity` for each of `rows`. A derivative is with respect to `variable`."""
    if variable is None or quantity in Moments._fields:
        stack = Stack([rows], bands.layout)
        return bands.summarise(bands.evaluate(lambda parameters: getattr(moments(stack, parameters), quantity)[0]))
    around, x = steps(rows, variable), rows.values(variable.name)
    stack = Stack([around.below, rows, around.above], bands.layout)

    def derivative(parameters: Floats) -> Floats:
        below, mean, above = moments(stack, parameters).mean
        slope = (above - below) / around.width
        return slope if quantity == "marginal_effect" else np.where(x == 0, 0, slope * x) / mean

    return bands.summarise(bands.evaluate(derivative))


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
