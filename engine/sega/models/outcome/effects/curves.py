"""A probability, mean or derivative as one column moves, with the random effects integrated out."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sega.core.arrays import Floats
from sega.core.errors import Notice, SegaError
from sega.core.record import FitRecord
from sega.formula.variables import Variable
from sega.inference.answers import Curve
from sega.inference.bands import Bands
from sega.inference.requests import CurveRequest
from sega.inference.variables import (
    curve_grid,
    find_variables,
    movement_note,
    quantity_label,
    settings,
    standing,
    usual_range,
    where_note,
)
from sega.models.outcome.effects.index import Stack
from sega.models.outcome.effects.view import View
from sega.models.outcome.effects.views import view_of
from sega.models.outcome.encoding import Rows, profile

DERIVATIVES = ("marginal_effect", "elasticity")


def curve(result: FitRecord, request: CurveRequest) -> Curve:
    quantity, label = request.quantity, quantity_label(result, request.quantity)
    if request.alternative is not None:
        raise SegaError("bad_request", "This model has no alternatives. Remove 'alternative'.", "alternative")
    [variable] = find_variables(result, [request.variable], "variable")
    grid, at = curve_grid(variable, request), settings(result, request.at)
    rows = rows_at(result, at, len(grid)).changed(variable.name, grid, "grid")
    bands = Bands(result, request)
    lines, gaps = trace(bands, view_of(result), quantity, request.of, rows, variable)
    label = labelled(label, lines)
    notes = [
        movement_note([variable], quantity in DERIVATIVES),
        where_note(at, True),
        integration_note(result),
        limits_note(result, rows),
    ]
    return Curve(
        **bands.heading(f"{label} against {variable.name}", *notes, warnings=gaps),
        **lines,
        quantity=quantity,
        variable=variable.name,
        x_label=variable.name,
        y_label=label,
        usual_range=usual_range(variable, request),
        x=grid.tolist(),
        at=standing(result, at, variable.name),
    )


def trace(
    bands: Bands, view: View, quantity: str, of: str | None, rows: Rows, variable: Variable | None,
    given: Callable[[Floats], Floats] | None = None,
) -> tuple[dict[str, Any], list[Notice]]:  # fmt: skip
    """A curve's lines over `rows`, and its warnings. A derivative is in `variable`. `given` sets random effects."""
    lines, limits = view.lines(quantity, of), (rows.lower, rows.upper)
    names, still, moving = list(lines.values()), Stack([rows], view.layout), None
    if variable is not None and quantity in DERIVATIVES:
        moving = Stack.of_slopes(rows, [variable.name], view.layout, proportional=quantity == "elasticity")

    def values(parameters: Floats) -> Any:
        effects = given(parameters) if given else None
        index = still.index(parameters, effects)
        levels = np.concatenate(view.values(names, index, parameters, limits))
        if moving is None:
            return levels
        slopes = np.concatenate(
            view.slopes(names, index, moving.slopes(still, parameters, effects), parameters, limits)
        )
        return slopes / levels if quantity == "elasticity" else slopes

    band = bands.summarise(bands.evaluate(values))
    first, *others = ({"label": label, **band.values(place)} for place, label in enumerate(lines))
    return first | {"others": others}, band.gaps()


def labelled(quantity: str, lines: dict[str, Any]) -> str:
    """Says whose probability it is, where the lines are levels."""
    return (
        quantity if lines["label"] is None else f"{quantity} of {'each level' if lines['others'] else lines['label']}"
    )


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
