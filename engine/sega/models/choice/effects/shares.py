"""Market shares, before and after a change to the data or to what is offered."""

from dataclasses import replace
from typing import Any

import numpy as np

from sega.core.across import anywhere, everywhere, leave_if
from sega.core.arrays import Flags, Floats
from sega.core.errors import Notice, SegaError
from sega.core.record import FitRecord
from sega.files.labels import find_label
from sega.formula.variables import per_unit
from sega.inference.answers import Interval, Share, Shares
from sega.inference.averages import Totals
from sega.inference.bands import Band
from sega.inference.requests import Change, SharesRequest
from sega.inference.variables import find_position, find_variables
from sega.models.choice.effects.integrals import Integrals
from sega.models.choice.effects.mixture import Integration, Integrator
from sega.models.choice.effects.surplus import Surplus
from sega.models.choice.effects.willingness import find_price
from sega.models.choice.effects.workload import average_over, cases_for
from sega.models.choice.encoding import Cases
from sega.models.choice.slots import by_slot


def shares(kind: type[Integrals], result: FitRecord, request: SharesRequest, data: Any) -> Shares:
    labels = result.encoding["alternatives"]
    kept = np.ones(len(labels), bool)
    kept[[find_position(label, labels, "alternative", "remove") for label in request.remove]] = False
    for change in request.changes:
        _check(result, change)
    cases = cases_for(result, data, {})
    warnings = list(cases.warnings)
    stranded = ~per_unit(cases.offered & by_slot(kept, cases.slots))
    if everywhere(stranded.all()):
        raise SegaError("bad_request", "That leaves nothing to choose. Remove fewer alternatives.", "remove")
    if anywhere(stranded.any()):
        message = f"Left out {cases.units.describe_all(stranded)}, which would be offered nothing."
        warnings.append(Notice(code="rows_dropped", message=message))
        leave_if(stranded.all())
        cases = cases.take(~stranded)

    surplus = None
    if request.price is not None:
        surplus = Surplus(find_price(result, request.price), cases, _scenario(cases, request.changes, kept))

    def build(some: Cases, integrator: Integrator) -> Totals:
        worlds = integrator(some), integrator(_scenario(some, request.changes, kept))
        gain = surplus.total(some, *worlds) if surplus else lambda _: 0.0

        def totals(parameters: Floats) -> tuple[Floats, Floats]:
            before, after = (some.total_by_label(some.weights[:, None] * own.probability(parameters)) for own in worlds)
            return np.concatenate([before, after, after - before, [gain(parameters)]]), some.weights.sum()

        return totals

    bands, found = average_over(Integration(kind, result), result, request, cases, build, 4 if surplus else 2)
    band = Band(*(part[:-1].reshape(3, -1) for part in found)).within(np.array([[0], [0], [-1]]), 1).values()
    rows = [
        Share(
            alternative=label,
            **{
                name: Interval(**{key: values[row][place] for key, values in band.items()})
                for row, name in enumerate(("baseline", "scenario", "change"))
            },
        )
        for place, label in enumerate(labels)
    ]
    gained = Interval(**surplus.checked(bands, found).values(-1)) if surplus else None
    steps = [*map(_describe, request.changes), *(f"without {labels[place]}" for place in np.flatnonzero(~kept))]
    title = f"Market shares: {'; '.join(steps) or 'no change'}"
    note = "Both the baseline and the scenario are the model's mean probabilities."
    return Shares(**bands.heading(title, note, warnings=warnings), shares=tuple(rows), surplus=gained)


def _check(result: FitRecord, change: Change) -> None:
    [variable] = find_variables(result, [change.variable], "changes")
    if variable.mean is None and change.set is None:
        raise SegaError("not_a_number", f"'{variable.name}' is a category. Set it to a level.", "changes")
    if change.alternative is not None and variable.scope != "attribute":
        message = f"'{variable.name}' is the same for every alternative. Change it without naming one."
        raise SegaError("bad_request", message, "changes")
    without = result.encoding.get("blanks", {}).get(variable.name, ())
    if change.alternative is not None and find_label(change.alternative, without) is not None:
        message = f"'{change.alternative}' has no '{variable.name}' in this model. Change another alternative's."
        raise SegaError("bad_request", message, "changes")


def _scenario(cases: Cases, changes: tuple[Change, ...], kept: Flags) -> Cases:
    cases = replace(cases, offered=cases.offered & by_slot(kept, cases.slots))
    for change in changes:
        values: Any = change.set
        if values is None:
            values = cases.values(change.variable, change.alternative)
            values = values + change.add if change.multiply is None else values * change.multiply
        try:
            cases = cases.changed(change.variable, values, change.alternative)
        except SegaError as error:
            raise SegaError(error.code, f"Cannot make {_describe(change)}. {error.message}", "changes") from None
    return cases


def _describe(change: Change) -> str:
    target = change.variable + ("" if change.alternative is None else f" of {change.alternative}")
    if change.set is not None:
        return f"{target} = {change.set:g}" if isinstance(change.set, float) else f"{target} = {change.set}"
    return f"{target} {change.add:+g}" if change.multiply is None else f"{target} × {change.multiply:g}"
