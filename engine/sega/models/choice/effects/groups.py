"""Each decision maker's own tastes and probabilities, given the choices that they made."""

from typing import Any

import numpy as np
import polars as pl

from sega.core.arrays import Floats, Integers
from sega.core.errors import SegaError
from sega.core.record import FitRecord
from sega.files.labels import ABSENT
from sega.inference.requests import UnitsRequest
from sega.inference.units import unit_bands, unit_frame
from sega.models.choice.effects.integrals import Integrals
from sega.models.choice.effects.mixture import INNER_POINTS, Columns, Integration, People
from sega.models.choice.encoding import Cases, encode
from sega.models.choice.mixed.posterior import posteriors
from sega.models.mixing.posterior import Posteriors

_POINT_COST = 10  # rough nanoseconds for one alternative of one case at one point


class Observed:
    """The groups of `data`, which needs the choices. They need not be the fitted ones."""

    def __init__(self, integration: Integration, result: FitRecord, data: Any) -> None:
        self._layout, self._tastes = integration.layout, integration.tastes
        self.cases, self.starts = encode(result.encoding, data, estimation_sample=True).by_group()
        firsts = self.cases.take(self.starts[:-1])
        self.ids = firsts.case_ids if firsts.group_ids is None else firsts.group_ids

    def posteriors(self, parameters: Floats) -> Posteriors:
        cases, layout = self.cases, self._layout
        assert cases.choices is not None
        *errors, omega = (layout.matrix(parameters, block) for block in layout.blocks)
        choices, means = cases.choices.astype(np.int64), layout.coefficients(parameters)
        return posteriors(cases.regressors, choices, self.starts, self._tastes, means, omega, *errors)

    def moments(self, parameters: Floats) -> list[Floats]:
        """The means and standard deviations of the random tastes, in their own units."""
        means = parameters[list(self._tastes.random)]
        return self.posteriors(parameters).moments(lambda effects: self._tastes.random_values(means + effects))


def group_effects(kind: type[Integrals], result: FitRecord, request: UnitsRequest, data: Any) -> pl.DataFrame:
    integration = Integration(kind, result)
    groups, tastes = Observed(integration, result, data), integration.tastes
    cost = groups.cases.offered.size * groups.posteriors(result.estimates).n_points * _POINT_COST
    bands, band = unit_bands(result, request, cost, len(groups.ids) * len(tastes.random)), None
    if bands is not None:
        band = bands.summarise(bands.evaluate(lambda values: groups.moments(values)[0].T))
    names = [
        f"{'wtp' if tastes.is_valued(at) else 'coefficient'}[{label}]"
        for at, label in zip(tastes.random, tastes.labels, strict=True)
    ]
    names += [f"sd[{label}]" for label in tastes.labels]
    columns = dict(zip(names, np.hstack(groups.moments(result.estimates)).T, strict=True))
    ids = [groups.ids, pl.Series("n_cases", np.diff(groups.starts))]
    return unit_frame(result, ids, columns, band, groups.cases.warnings)


def given_group(integration: Integration, result: FitRecord, cases: Cases, data: Any) -> Floats:
    """(cases, alternatives): means over the posterior of each case's group, or NaN for a group with no choice."""
    if cases.groups is None:
        raise SegaError("missing_column", f"The table has no column '{result.spec.group}'.")
    groups, tastes, estimates = Observed(integration, result, data), integration.tastes, result.estimates
    assert groups.cases.groups is not None and cases.group_labels is not None
    owners = np.full(len(cases.group_labels) + 1, ABSENT)  # the last is for a blank id
    owners[groups.cases.groups[groups.starts[:-1]]] = np.arange(len(groups.ids))
    means, errors = integration.layout.coefficients(estimates), integration.layout.matrix(estimates)

    def probabilities(rows: Integers, effects: Floats) -> Floats:
        some, n_points = cases.regressors.take(rows), effects.shape[1]
        shape = (*effects.shape[:2], some.offered.shape[1])
        if not len(rows):
            return np.empty(shape).transpose(2, 0, 1)
        given = Columns(some, tastes).utilities(People.of(tastes, means, effects)).reshape(-1, shape[2]), errors
        streams = (rows[:, None] * n_points + np.arange(n_points)).ravel()
        integrals = integration.kind(np.repeat(some.offered, n_points, axis=0), lambda: given, streams, INNER_POINTS)
        return integrals.probability(*given).reshape(shape).transpose(2, 0, 1)

    return groups.posteriors(estimates).average(owners[cases.groups], probabilities)
