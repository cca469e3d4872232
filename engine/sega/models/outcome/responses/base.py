"""What the ways of reading an outcome share."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from sega.core.arrays import Flags, Floats, Integers
from sega.core.spec import Spec
from sega.core.wording import Units
from sega.formula.columns import Columns
from sega.formula.expressions import Expression
from sega.formula.sample import tally
from sega.formula.stored import StoredEncoding
from sega.formula.syntax import Factor, Formula, Part, parse_formula
from sega.formula.terms import check_finite
from sega.formula.variables import Values
from sega.models.outcome.design import ABOVE, BELOW, EXACT
from sega.models.outcome.sample import Sample

Gaps = dict[str, Flags]  # where a value is missing, by column
Order = Integers | slice  # the rows in use, by group


class Settled(StoredEncoding):
    """What a fit learns about its outcome, and new data must then follow."""

    lower: float | None = None  # of a profile: the limit, or its mean where it is finite
    upper: float | None = None
    has_limits: bool = True  # false where flags leave the limits of uncensored rows unknown
    levels: tuple[str, ...] = ()
    random_gram: tuple[tuple[float, ...], ...] = ()  # the random terms' mean cross-products


class Response(ABC):
    """One reading of one table: `read` its columns, then `observe` the rows that are kept.

    `known` is an earlier fit's encoding. Without one, the outcome is checked, and `settled` is filled for a new one.
    """

    has_error_variance = True
    has_cuts = False  # they take the intercept's place
    has_two_columns = False

    def __init__(self, spec: Spec, known: Settled | None) -> None:
        self.spec, self.known = spec, known
        formula = self.parse(spec)
        self.expressions = (formula.outcome, *filter(None, [formula.upper]))
        self.name = formula.outcome.text
        self.columns = tuple(name for own in self.expressions for name in (*own.numbers, *own.labels))
        self.settled: dict[str, Any] = {}

    @classmethod
    def parse(cls, spec: Spec) -> Formula:
        formula = parse_formula(spec.formula, 1, cls.has_two_columns)
        return replace(formula, parts=(replace(formula.parts[0], intercept=True),)) if cls.has_cuts else formula

    def other_columns(self) -> list[str]:
        return []

    def limits(self, columns: Columns) -> tuple[Floats, Floats, Gaps]:
        """Predictions need these too."""
        lower, upper = (self.known.lower, self.known.upper) if self.known else (None, None)
        size = len(columns.rows.positions)
        return *fixed_limits(lower, upper, size), {}

    def check_limits(self, sample: Sample) -> None:
        return

    @abstractmethod
    def read(self, columns: Columns) -> Gaps: ...

    @abstractmethod
    def observe(self, sample: Sample, order: Order, columns: Columns) -> Sample: ...

    def summary(self, sample: Sample) -> dict[str, Any]:
        sides = {"n_left_censored": BELOW, "n_uncensored": EXACT, "n_right_censored": ABOVE}
        return {name: tally(np.asarray(sample.censoring == side), sample.frequencies) for name, side in sides.items()}


def fixed_limits(lower: float | None, upper: float | None, size: int) -> tuple[Floats, Floats]:
    return (
        np.broadcast_to(-np.inf if lower is None else lower, size),
        np.broadcast_to(np.inf if upper is None else upper, size),
    )


def finite_values(expression: Expression, values: Values, units: Units) -> Floats:
    check_finite([Part(((Factor(expression.text, expression),),), False)], values, units)
    return np.broadcast_to(np.asarray(expression.evaluate(values), np.float64), len(units.positions))
