"""A quantity against one group-specific coefficient, with the other random effects at their conditional means."""

import numpy as np
from scipy.special import ndtri

from sega.core.arrays import Floats
from sega.core.errors import SegaError
from sega.core.record import FitRecord
from sega.formula.variables import Variable
from sega.inference.answers import Curve
from sega.inference.bands import Bands
from sega.inference.requests import HeterogeneityRequest
from sega.inference.variables import (
    GRID_POINTS,
    find_position,
    find_variables,
    movement_note,
    quantity_label,
    require_number,
    settings,
    standing,
    where_note,
)
from sega.models.outcome.effects.curves import labelled, limits_note, rows_at, trace
from sega.models.outcome.effects.views import view_of


def heterogeneity(result: FitRecord, request: HeterogeneityRequest) -> Curve:
    terms, at = result.covariance_labels, settings(result, request.at)
    place = len(terms) - 1 if request.effect is None else find_position(request.effect, terms, "random term", "effect")
    y_label, variable = quantity_label(result, request.quantity), _variable(result, request)
    bands = Bands(result, request, needs_covariance=True)
    layout = bands.layout
    is_fixed = np.array([name == terms[place] for name in layout.coefficient_names])

    def centre(parameters: Floats) -> float:
        """The term's fixed coefficient, or zero if it has none."""
        return float(layout.coefficients(parameters) @ is_fixed)

    reach = ndtri(0.99) * np.sqrt(layout.matrix(result.estimates)[place, place])
    grid = np.array(request.grid or centre(result.estimates) + np.linspace(-reach, reach, GRID_POINTS))

    def effects(parameters: Floats) -> Floats:
        covariances = layout.matrix(parameters)[place]
        return np.outer(grid - centre(parameters), covariances / covariances[place])

    rows = rows_at(result, at, len(grid))
    lines, gaps = trace(bands, view_of(result), request.quantity, None, rows, variable, effects)
    x_label = f"Group's coefficient on {terms[place]}"
    y_label = labelled(y_label, lines) if variable is None else f"Marginal effect of {variable.name}"
    others = "The other random effects stand at their means given this one." * (len(terms) > 1)
    title = f"{y_label} against the group's coefficient on {terms[place]}"
    return Curve(
        **bands.heading(
            title,
            others,
            movement_note([variable] if variable else []),
            where_note(at, True),
            limits_note(result, rows),
            warnings=gaps,
        ),
        **lines,
        quantity=request.quantity,
        variable=terms[place],
        x_label=x_label,
        y_label=y_label,
        x=grid.tolist(),
        at=standing(result, at),
    )


def _variable(result: FitRecord, request: HeterogeneityRequest) -> Variable | None:
    if request.quantity != "marginal_effect":
        return None
    if request.variable is None:
        raise SegaError("bad_request", "A marginal effect needs 'variable': the column whose effect it is.", "variable")
    [variable] = find_variables(result, [request.variable], "variable")
    require_number(variable, "variable")
    return variable
