"""A probability or its derivative, as one column moves and the others stand still."""

from collections.abc import Callable

import numpy as np

from sega.core.arrays import Floats
from sega.core.errors import SegaError
from sega.core.record import FitRecord
from sega.inference.answers import Curve, Line
from sega.inference.bands import Bands
from sega.inference.requests import CurveRequest
from sega.inference.variables import (
    curve_grid,
    find_position,
    find_variables,
    movement_note,
    quantity_label,
    settings,
    standing,
    usual_range,
    where_note,
)
from sega.models.choice.effects.integrals import Integrals
from sega.models.choice.effects.mixture import Integration
from sega.models.choice.effects.slopes import DEFINITIONS, by_mover, utility_slopes
from sega.models.choice.encoding import profile

_ESTIMATE_BUDGET, _BAND_BUDGET = 4e8, 2e8
_MOST_LINES = 30


def curve(kind: type[Integrals], result: FitRecord, request: CurveRequest) -> Curve:
    quantity, labels = request.quantity, result.encoding["alternatives"]
    label = quantity_label(result, quantity)
    [variable] = find_variables(result, [request.variable], "variable")
    named = {
        key: find_position(given, labels, "alternative", key)
        for key in ("of", "alternative")
        if (given := getattr(request, key)) is not None
    }
    having = profile(result.encoding).having(variable.name)
    of = named.get("of", named.get("alternative", having[0]))
    moved = named.get("alternative", of) if variable.scope == "attribute" else None
    if moved is not None and moved not in having:
        message = f"'{labels[moved]}' has no '{variable.name}' to move. Name another in 'alternative'."
        raise SegaError("bad_request", message, "alternative")
    if request.all_alternatives and len(labels) > _MOST_LINES:
        message = f"A curve takes at most {_MOST_LINES} lines, not {len(labels)}. Name one alternative in 'of'."
        raise SegaError("bad_request", message, "all_alternatives")
    lines = [of, *(place for place in range(len(labels)) if request.all_alternatives and place != of)]
    grid, at = curve_grid(variable, request, moved), settings(result, request.at)
    cases = profile(result.encoding, at, len(grid)).changed(variable.name, grid, moved, "grid")
    slopes = None if quantity == "probability" else utility_slopes(cases, variable, quantity != "marginal_effect")

    bands, integration = Bands(result, request), Integration(kind, result)

    def along(points: int, exact: bool) -> Callable[[Floats], Floats]:
        """From parameters to log P and its derivative."""
        mixture = integration.over(cases, points, curve=True, exact=exact)(cases)
        move = None if slopes is None else mixture.columns(slopes)

        def parts(parameters: Floats) -> Floats:
            found = (mixture.of(parameters, whose, move) for whose in lines)
            return np.stack([(logs, by_mover(slopes, variable)[:, moved or 0]) for logs, slopes in found], axis=1)

        return parts

    fine = integration.points_within(_ESTIMATE_BUDGET, len(grid), len(labels), 1024, each_case=True)
    coarse = integration.points_within(_BAND_BUDGET, len(grid) * len(bands.parameters) // len(labels), len(labels), 64)
    drawn = bands.evaluate(along(min(coarse, 256), False))
    drawn += along(fine, True)(result.estimates) - drawn[0]
    probability, derivative = np.exp(np.minimum(drawn[:, 0], 0)), drawn[:, 1]
    change = np.where(probability == 0, 0, probability * derivative)
    band = bands.summarise({"probability": probability, "elasticity": derivative}.get(quantity, change))

    x_label = variable.name if moved is None else f"{variable.name} of {labels[moved]}"
    subject = "each alternative" if lines[1:] else labels[of]
    y_label = f"{label} {'of' if quantity != 'marginal_effect' else 'on'} {subject}"
    return Curve(
        **bands.heading(
            f"{y_label} against {x_label}",
            DEFINITIONS[quantity],
            movement_note([variable], slopes is not None),
            where_note(at, True),
            warnings=band.gaps(),
        ),
        **band.values(0),
        label=labels[of],
        others=tuple(Line(label=labels[whose], **band.values(place)) for place, whose in enumerate(lines) if place),
        usual_range=usual_range(variable, request, moved),
        quantity=quantity,
        variable=variable.name,
        x_label=x_label,
        y_label=y_label,
        x=grid.tolist(),
        at=standing(result, at, variable.name),
    )
