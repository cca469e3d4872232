"""The key `where`: which rows a fit uses, as a comparison in the formula's language."""

from collections.abc import Callable, Mapping

import numpy as np

from sega.core import limits
from sega.core.arrays import Flags, Floats
from sega.core.errors import SegaError
from sega.core.wording import quoted
from sega.files.labels import ABSENT, UNKNOWN
from sega.formula.columns import Columns
from sega.formula.expressions import Expression, tokenise
from sega.formula.sample import Selection
from sega.formula.variables import Use, Values, per_unit

_ADVICE = "Write comparisons with == != < <= > >=, joined by & or |, as in age >= 18 & region != 'north'."


class RowFilter:
    """Without a condition it keeps everything."""

    def __init__(self, text: str | None) -> None:
        self._text, self._condition = text, None if text is None else _parse(text)
        self.columns = self._condition.columns if self._condition else ()

    def fitted(self, selection: Selection, columns: Columns, by_unit: Callable[[Floats], Floats] | None = None) -> None:
        """`by_unit` gives the lowest value among each unit's rows, where a unit has several."""
        if self._condition is None:
            return
        verdicts = self._verdicts(columns)
        whole = "" if by_unit is None else f" in a row of theirs. A {selection.units.noun} is dropped whole"
        verdicts = verdicts if by_unit is None else by_unit(verdicts)
        selection.drop(verdicts == 0, f"{self._text:.300} is false{whole}.", "where", "filtered")
        reason = f"'where' cannot be decided, as a value is missing in {quoted(dict.fromkeys(self.columns))}."
        selection.drop(np.isnan(verdicts), reason, "where", "filtered")

    def predicted(self, selection: Selection, raw: Values, uses: Mapping[str, Use]) -> None:
        """Predictions ignore the filter, but it may have kept a level from the fit, which then has no coefficient."""
        for name, labels in raw.labels.items() if self._condition else ():
            reason = f"'{name}' has a level that the fit, filtered by {self._text:.300}, never saw."
            selection.drop(per_unit(labels.coded_as(uses[name].levels) == UNKNOWN), reason, "data", "filtered")

    def passing(self, columns: Columns) -> Flags:
        """Every row, in a table that lacks the condition's columns."""
        if self._condition is None or not all(map(columns.find, self.columns)):
            return np.ones(len(columns.rows.positions), bool)
        return np.asarray(self._verdicts(columns) == 1)

    def _verdicts(self, columns: Columns) -> Floats:
        """1, 0, or NaN where a value is missing."""
        condition = self._condition
        assert condition is not None
        if condition.column is not None:
            flags = columns.flags(condition.column, "where")
            return np.where(flags == ABSENT, np.nan, flags)
        values = columns.of(condition, "where")
        try:
            verdicts = np.array(condition.evaluate(values))
        except SegaError as error:
            raise SegaError(error.code, error.message, "where") from None
        for gap in values.gaps().values():
            verdicts[gap] = np.nan
        return verdicts


def _parse(text: str) -> Expression:
    try:
        condition = (
            Expression.parse(tokenise(text, "where"), "where") if len(text) < limits.MAX_FORMULA_LENGTH else None
        )
    except SegaError as error:
        message = f"'where' cannot be read: {text:.120}. {_ADVICE} It takes a formula's functions, and never runs code."
        raise SegaError(error.code, message, "where") from None
    if condition is None or condition.group_means or not (condition.column or condition.is_flag):
        raise SegaError("bad_formula", f"'where' must be true or false in each row. {_ADVICE}", "where")
    return condition
