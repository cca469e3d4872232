"""Each column's effect on each alternative's probability."""

from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from sega.core.arrays import Floats
from sega.core.record import FitRecord
from sega.formula.variables import Variable
from sega.inference.answers import Effect, Effects
from sega.inference.averages import Totals
from sega.inference.requests import MarginalEffectsRequest
from sega.inference.variables import (
    Contrast,
    contrasts,
    describe_change,
    find_variables,
    movement_note,
    settings,
    where_note,
)
from sega.models.choice.effects.integrals import Integrals
from sega.models.choice.effects.mixture import Integration, Integrator
from sega.models.choice.effects.slopes import by_mover, utility_slopes
from sega.models.choice.effects.workload import average_over, cases_for
from sega.models.choice.encoding import Cases

Setting = tuple[str, int | None, Any]  # a column, whose it is, and its level


class _Move(NamedTuple):
    variable: Variable
    alternative: int | None
    contrast: Contrast

    @property
    def settings(self) -> list[Setting]:
        return [(self.variable.name, self.alternative, level) for level in self.contrast]


def marginal_effects(kind: type[Integrals], result: FitRecord, request: MarginalEffectsRequest, data: Any) -> Effects:
    at = settings(result, request.at)
    variables = find_variables(result, request.variables, "variables")
    cases = cases_for(result, data, at)
    labels = cases.alternatives
    moves = [
        _Move(variable, alternative, contrast)
        for variable in variables
        for contrast in contrasts(variable)
        for alternative in (cases.having(variable.name) if variable.scope == "attribute" else [None])
    ]
    n_integrals = 1 + len({setting for move in moves for setting in move.settings})
    bands, band = average_over(Integration(kind, result), result, request, cases, partial(_build, moves), n_integrals)
    effects = [
        Effect(
            variable=move.variable.name,
            change=describe_change(move.contrast),
            alternative=None if move.alternative is None else labels[move.alternative],
            of=label,
            **band.values((row, column)),
        )
        for (row, move), (column, label) in product(enumerate(moves), enumerate(labels))
    ]
    return Effects(
        **bands.heading(
            "Marginal effects at the means" if data is None else "Average marginal effects",
            "The change in each probability per unit, or for the discrete change shown.",
            movement_note(variables),
            where_note(at, data is None),
            warnings=(*cases.warnings, *band.gaps()),
        ),
        effects=tuple(effects),
    )


def _build(moves: list[_Move], cases: Cases, integrator: Integrator) -> Totals:
    continuous = {move.variable.name: move.variable for move in moves if not move.contrast}
    observed = integrator(cases)
    slopes = [observed.columns(utility_slopes(cases, variable)) for variable in continuous.values()]
    worlds = {
        (name, alternative, level): cases.changed(name, level, alternative)
        for name, alternative, level in dict.fromkeys(setting for move in moves for setting in move.settings)
    }

    changed = {setting: integrator(world) for setting, world in worlds.items() if _exists(world)}

    def totals(parameters: Floats) -> tuple[Floats, Floats]:
        probability, responses = observed.responses(parameters, slopes)
        derivatives = {
            name: np.einsum("ij,ijk->kj", cases.weights[:, None] * probability, by_mover(own, variable))
            for (name, variable), own in zip(continuous.items(), responses, strict=True)
        }
        shares = dict.fromkeys(worlds, np.full(len(cases.alternatives), np.nan))
        shares |= {setting: cases.weights @ mixture.probability(parameters) for setting, mixture in changed.items()}
        effects = [
            shares[move.settings[1]] - shares[move.settings[0]]
            if move.contrast
            else derivatives[move.variable.name][move.alternative or 0]
            for move in moves
        ]
        return np.array(effects), cases.weights.sum()

    return totals


def _exists(cases: Cases) -> bool:
    """Setting a step can leave a term without a value, as in log(x + (x == 0))."""
    regressors = cases.regressors
    return not any(np.isnan(part).any() for part in (regressors.generic, regressors.case, regressors.specific))
