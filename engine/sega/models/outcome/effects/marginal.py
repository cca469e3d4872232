"""Each column's effect on the observed mean and on the probability of being uncensored."""

from itertools import product
from typing import Any

import numpy as np

from sega.core.arrays import Floats
from sega.core.record import FitRecord, layout_of
from sega.inference.answers import Effect, Effects
from sega.inference.averages import Totals, Workload, average, sample_of
from sega.inference.bands import Bands
from sega.inference.requests import MarginalEffectsRequest
from sega.inference.variables import contrasts, describe_change, find_variables, settings, where_note
from sega.models.outcome.effects.curves import integration_note, limits_note, rows_at
from sega.models.outcome.effects.moments import Stack, steps
from sega.models.outcome.encoding import Rows, encode

_ENCODING_COST, _DRAW_COST = 1200, 120  # rough nanoseconds for one version of one row
_CHUNK_COST = 3e8
_OUTCOMES = ("mean", "probability")


def marginal_effects(result: FitRecord, request: MarginalEffectsRequest, data: Any) -> Effects:
    at, layout = settings(result, request.at), layout_of(result)
    variables = find_variables(result, request.variables, "variables")
    moves = [(variable, contrast) for variable in variables for contrast in contrasts(variable)]
    rows = rows_at(result, at, 1) if data is None else sample_of(result, data, encode)

    def build(some: Rows, _precise: bool) -> Totals:
        for name, value in at.items() if data is not None else ():
            some = some.changed(name, value, "at")
        versions: dict[tuple[str, Any], Rows] = {}
        pairs, weights = [], []
        for variable, contrast in moves:
            keys = [(variable.name, end) for end in contrast or ("below", "above")]
            if contrast:
                versions |= {key: some.changed(*key) for key in keys if key not in versions}
                weights.append(some.weights)
            else:
                around = steps(some, variable)
                versions |= zip(keys, (around.below, around.above), strict=True)
                weights.append(some.weights / around.width)
            pairs.append([list(versions).index(key) for key in keys])
        stack, (before, after), scaled = Stack(list(versions.values()), layout), np.array(pairs).T, np.array(weights)

        def totals(parameters: Floats) -> tuple[Floats, Floats]:
            moments = stack.integrated(parameters)
            changes = [getattr(moments, name)[after] - getattr(moments, name)[before] for name in _OUTCOMES]
            return np.einsum("omi,mi->om", changes, scaled), some.weights.sum()

        return totals

    n_versions = len(moves) + len(variables)
    work = Workload("rows", build, n_versions * _ENCODING_COST, n_versions * _DRAW_COST, _CHUNK_COST)
    bands = Bands(result, request, work.affordable_draws(len(rows)))
    band = average(bands, rows, work, request.seed)
    effects = [
        Effect(variable=variable.name, change=describe_change(contrast), of=outcome, **band.values((row, column)))
        for (row, outcome), (column, (variable, contrast)) in product(enumerate(_OUTCOMES), enumerate(moves))
    ]
    return Effects(
        **bands.heading(
            "Marginal effects at the means" if data is None else "Average marginal effects",
            "On the mean of the observed outcome and on the probability of being uncensored: per unit, or for the "
            "discrete change shown.",
            integration_note(result),
            where_note(at, data is None),
            limits_note(result, rows) if data is None else "",
            warnings=(*rows.warnings, *band.gaps()),
        ),
        effects=tuple(effects),
    )
