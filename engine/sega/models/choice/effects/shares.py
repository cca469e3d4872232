"""Market shares, before and after a change to the data or to what is offered."""

from dataclasses import replace
from typing import Any

import numpy as np

from sega.core.arrays import Flags, Floats
from sega.core.errors import Notice, SegaError
from sega.core.record import FitRecord
from sega.formula.variables import per_unit
from sega.inference.answers import Interval, Share, Shares
from sega.inference.averages import Totals
from sega.inference.requests import Change, SharesRequest
from sega.inference.variables import find_position, find_variables
from sega.models.choice.effects.integrals import Integrals
from sega.models.choice.effects.workload import Integrator, average_over, cases_for
from sega.models.choice.encoding import Cases


def shares(kind: type[Integrals], result: FitRecord, request: SharesRequest, data: Any) -> Shares:
    labels = result.encoding["alternatives"]
    kept = np.ones(len(labels), bool)
    kept[[find_position(label, labels, "alternative", "remove") for label in request.remove]] = False
    for change in request.changes:
        _check(result, change)
    cases = cases_for(result, data, {})
    warnings = list(cases.warnings)
    stranded = ~per_unit(cases.offered & kept)
    if stranded.all():
        raise SegaError("bad_request", "That leaves nothing to choose. Remove fewer alternatives.", "remove")
    if stranded.any():
        message = f"Left out {cases.units.describe(stranded)}, which would be offered nothing."
        warnings.append(Notice(code="rows_dropped", message=message))
        cases = cases.take(~stranded)

    def build(some: Cases, integrator: Integrator) -> Totals:
        worlds = integrator(some), integrator(_scenario(some, request.changes, kept))

        def totals(parameters: Floats) -> tuple[Floats, Floats]:
            before, after = (some.weights @ integrals(parameters).probability for integrals in worlds)
            return np.array([before, after, after - before]), some.weights.sum()

        return totals

    bands, band = average_over(kind, result, request, cases, build, n_integrals=2)
    band = band.within(np.array([[0], [0], [-1]]), 1)
    rows = [
        Share(
            alternative=label,
            **{
                name: Interval(**band.values((row, place)))
                for row, name in enumerate(("baseline", "scenario", "change"))
            },
        )
        for place, label in enumerate(labels)
    ]
    steps = [*map(_describe, request.changes), *(f"without {labels[place]}" for place in np.flatnonzero(~kept))]
    title = f"Market shares: {'; '.join(steps) or 'no change'}"
    note = "Both the baseline and the scenario are the model's mean probabilities."
    return Shares(**bands.heading(title, note, warnings=warnings), shares=tuple(rows))


def _check(result: FitRecord, change: Change) -> None:
    [variable] = find_variables(result, [change.variable], "changes")
    if variable.mean is None and change.set is None:
        raise SegaError("not_a_number", f"'{variable.name}' is a category. Set it to a level.", "changes")
    if change.alternative is not None and variable.scope != "attribute":
        message = f"'{variable.name}' is the same for every alternative. Change it without naming one."
        raise SegaError("bad_request", message, "changes")


def _scenario(cases: Cases, changes: tuple[Change, ...], kept: Flags) -> Cases:
    cases = replace(cases, offered=cases.offered & kept)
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
