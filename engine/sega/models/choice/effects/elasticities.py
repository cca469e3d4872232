"""The matrix of own and cross elasticities."""

from typing import Any

import numpy as np

from sega.core.across import everywhere
from sega.core.arrays import Floats
from sega.core.record import FitRecord
from sega.inference.answers import Elasticities
from sega.inference.averages import Totals
from sega.inference.requests import ElasticitiesRequest
from sega.inference.variables import find_variables, movement_note, quantity_label, require_number, settings, where_note
from sega.models.choice.effects.integrals import Integrals
from sega.models.choice.effects.mixture import Integration, Integrator
from sega.models.choice.effects.slopes import DEFINITIONS, by_mover, utility_slopes
from sega.models.choice.effects.workload import average_over, cases_for
from sega.models.choice.encoding import Cases

_PLACES = {"means": "at the means", "sample": "averaged over cases", "market": "of the market shares"}


def elasticities(kind: type[Integrals], result: FitRecord, request: ElasticitiesRequest, data: Any) -> Elasticities:
    [variable] = find_variables(result, [request.variable], "variable")
    require_number(variable, "variable")
    at, quantity = settings(result, request.at), request.quantity
    cases, of_ratios = cases_for(result, data, at), quantity == "elasticity" and request.over != "market"

    def build(some: Cases, integrator: Integrator) -> Totals:
        mixture = integrator(some)
        moves = [mixture.columns(utility_slopes(some, variable, quantity != "marginal_effect"))]
        moved = some.offered if variable.scope == "attribute" else np.ones((len(some), 1), bool)
        counted = some.weights[:, None] * some.offered
        counts = counted.T @ moved

        def totals(parameters: Floats) -> tuple[Floats, Floats]:
            probability, [responses] = mixture.responses(parameters, moves)
            each = by_mover(responses, variable)
            if of_ratios:
                return np.einsum("ij,ijk->jk", counted, each), counts
            expected = some.weights[:, None] * probability
            divisor = expected.sum(axis=0)[:, None] if quantity == "elasticity" else some.weights.sum()
            return np.einsum("ij,ijk->jk", expected, each), divisor

        return totals

    bands, band = average_over(Integration(kind, result), result, request, cases, build, of_ratios=of_ratios)
    by_case = quantity == "elasticity" and request.over == "sample" and not everywhere(cases.offered.all())
    return Elasticities(
        **bands.heading(
            f"{quantity_label(result, quantity)} with respect to {variable.name}, {_PLACES[request.over]}",
            DEFINITIONS[quantity],
            "Each row is one alternative's probability"
            + (
                f", and each column the alternative whose {variable.name} moves."
                if variable.scope == "attribute"
                else "."
            ),
            "Each entry averages the cases that were offered both." * by_case,
            movement_note([variable]),
            where_note(at, data is None),
            warnings=(*cases.warnings, *band.gaps()),
        ),
        **band.values(),
        quantity=quantity,
        variable=variable.name,
        of=cases.alternatives,
        moved=cases.alternatives if variable.scope == "attribute" else (variable.name,),
    )
