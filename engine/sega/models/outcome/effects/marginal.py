"""Each column's effect on the outcome's means and probabilities."""

from itertools import product
from typing import Any

import numpy as np

from sega.core.arrays import Floats
from sega.core.record import FitRecord
from sega.inference.answers import Effect, Effects
from sega.inference.averages import Totals, Workload, average, sample_of
from sega.inference.bands import Bands
from sega.inference.requests import MarginalEffectsRequest
from sega.inference.variables import contrasts, describe_change, find_variables, movement_note, settings, where_note
from sega.models.outcome.effects.curves import integration_note, limits_note, rows_at
from sega.models.outcome.effects.index import Stack
from sega.models.outcome.effects.views import view_of
from sega.models.outcome.encoding import Rows, encode

_ENCODING_COST = 1200  # rough nanoseconds for one version of one row
_CHUNK_COST = 3e8


def marginal_effects(result: FitRecord, request: MarginalEffectsRequest, data: Any) -> Effects:
    at, view = settings(result, request.at), view_of(result)
    layout, names = view.layout, list(view.effects.values())
    variables = find_variables(result, request.variables, "variables")
    moves = [(variable, contrast) for variable in variables for contrast in contrasts(variable)]
    smooth = [variable.name for variable, contrast in moves if not contrast]
    ends = list(dict.fromkeys((variable.name, end) for variable, contrast in moves for end in contrast))
    rows = rows_at(result, at, 1) if data is None else sample_of(result, data, encode)

    def build(some: Rows, _precise: bool) -> Totals:
        for name, value in at.items() if data is not None else ():
            some = some.changed(name, value, "at")
        standing = Stack([some], layout)
        moving = Stack.of_slopes(some, smooth, layout) if smooth else None
        changed = Stack([some.changed(*end) for end in ends], layout) if ends else None

        def totals(parameters: Floats) -> tuple[Floats, Floats]:
            limits = some.lower, some.upper
            sums: dict[Any, Floats] = {}
            if moving:
                slopes = view.slopes(
                    names, standing.index(parameters), moving.slopes(standing, parameters), parameters, limits
                )
                sums |= zip(smooth, _sums(slopes, some), strict=True)
            if changed:
                values = view.values(names, changed.index(parameters), parameters, limits)
                sums |= zip(ends, _sums(values, some), strict=True)
            effects = [
                sums[variable.name, contrast[1]] - sums[variable.name, contrast[0]] if contrast else sums[variable.name]
                for variable, contrast in moves
            ]
            return np.transpose(effects), some.weights.sum()

        return totals

    n_versions = 1 + len(smooth) + len(ends)
    work = Workload("rows", build, n_versions * (_ENCODING_COST + view.cost), n_versions * view.cost, _CHUNK_COST)
    bands = Bands(result, request, work.affordable_draws(rows.n_all))
    band = average(bands, rows, work, request.seed)
    effects = [
        Effect(variable=variable.name, change=describe_change(contrast), of=outcome, **band.values((row, column)))
        for (row, outcome), (column, (variable, contrast)) in product(enumerate(view.effects), enumerate(moves))
    ]
    return Effects(
        **bands.heading(
            "Marginal effects at the means" if data is None else "Average marginal effects",
            f"{view.effects_note}: per unit, or for the discrete change shown.",
            integration_note(result),
            movement_note(variables),
            where_note(at, data is None),
            limits_note(result, rows) if data is None else "",
            warnings=(*rows.warnings, *view.notices, *band.gaps()),
        ),
        effects=tuple(effects),
    )


def _sums(quantities: list[Floats], rows: Rows) -> Floats:
    """(versions, quantities)"""
    return np.asarray(np.einsum("ovi,i->vo", quantities, rows.weights))
