"""A Tobit's outcome with a column that marks the censored rows, each of which holds its own limit."""

import re
from dataclasses import replace

import numpy as np

from sega.core.across import anywhere, everywhere, extent, overall_median, total
from sega.core.arrays import Floats, Integers
from sega.core.errors import Notice, SegaError
from sega.core.wording import counted, fold, quoted
from sega.formula.columns import FLAG_WORDS, Columns
from sega.models.outcome.design import ABOVE, BELOW, EXACT
from sega.models.outcome.responses.base import Gaps, Order, Response, fixed_limits
from sega.models.outcome.responses.limits import Limited
from sega.models.outcome.sample import Sample

_MARKED, _MISSING = 2, 3  # censored on a side that the cell does not tell; blank
_SIDES = {"left": BELOW, "right": ABOVE}
_WORDS = {
    **{word: _MARKED if flag else EXACT for word, flag in FLAG_WORDS.items()},
    **dict.fromkeys(("-1", "left", "left censored", "below", "lower", "<", "<=", "≤"), BELOW),
    **dict.fromkeys(("right", "right censored", "above", "upper", ">", ">=", "≥"), ABOVE),
    **dict.fromkeys(("none", "uncensored", "not censored", "exact", "observed", "="), EXACT),
    "censored": _MARKED,
}


class Flagged(Limited):
    limits = Response.limits
    _side: int | None
    _flag: str

    def other_columns(self) -> list[str]:
        written = str(self.spec.censored)
        sided = re.fullmatch(r"\s*(left|right)\s*\(\s*`?(.+?)`?\s*\)\s*", written)
        self._side, self._flag = (_SIDES[sided[1]], sided[2]) if sided else (None, written)
        return [self._flag]

    def read(self, columns: Columns) -> Gaps:
        labels = columns.labels(self._flag, "censored", of_choice=True)
        spellings = [(level, labels.aliases.get(level, level)) for level in labels.levels]
        words = [next((word for word in map(_word, own) if word in _WORDS), None) for own in spellings]
        if odd := [level for level, word in zip(labels.levels, words, strict=True) if word is None]:
            message = (
                f"'{self._flag}' holds {quoted(odd, 3)}, so it does not say which rows are censored. Code it as 0/1, "
                "as −1/0/1 for left, none and right, or with those words. For limits, use 'lower' or 'upper'."
            )
            raise SegaError("not_a_flag", message, "censored")
        meanings = [_WORDS[str(word)] for word in words]
        if "-1" in words:  # as Stata's cnreg reads it
            meanings = [ABOVE if word == "1" else meaning for word, meaning in zip(words, meanings, strict=True)]
        blank = _MISSING if EXACT in meanings else EXACT  # laboratories mark only the censored rows
        self._flags = np.array([*meanings, blank], np.int8)[labels.codes]
        return super().read(columns) | {self._flag: self._flags == _MISSING}

    def observe(self, sample: Sample, order: Order, columns: Columns) -> Sample:
        outcome, censoring = np.array(self.values(sample, order)), self._flags[order]
        censoring = np.where(censoring == _MARKED, self._marked_side(outcome, censoring, columns), censoring)
        if self._side is not None and (other := censoring == -self._side).any():
            message = (
                f"'{self._flag}' marks {sample.units.describe(other)} as censored on the other side. Set 'censored' to "
                "the column's name alone."
            )
            raise SegaError("not_a_flag", message, "censored")
        own_limits = (np.where(censoring == side, outcome, side * np.inf) for side in (BELOW, ABOVE))
        self.check_cells(sample, order, *own_limits)
        sample = replace(sample, outcome=outcome, censoring=censoring.astype(np.int8))
        if self.known is not None:
            return sample
        if everywhere(censoring.all()):
            message = f"'{self._flag}' marks all {counted(sample.n_all, 'row')} as censored. Name another column."
            raise SegaError("all_censored", message, "censored")
        self.check_varies(outcome)
        if not anywhere(censoring.any()):
            message = f"'{self._flag}' marks no row as censored, so this is a linear regression."
            columns.warn(Notice(code="limit_not_reached", message=message))
        self.settled = _implied_limits(outcome, censoring)
        lower, upper = fixed_limits(self.settled.get("lower"), self.settled.get("upper"), len(sample))
        return replace(sample, lower=lower, upper=upper)

    def _marked_side(self, outcome: Floats, flags: Integers, columns: Columns) -> int:
        marked, exact, flag = flags == _MARKED, flags == EXACT, self._flag
        if self._side is not None or not all(anywhere((marked.any(), exact.any()))):
            return self._side or BELOW
        if self.known is None and overall_median(outcome[marked]) >= overall_median(outcome[exact]):
            message = (
                f"'{flag}' does not say on which side its rows are censored, and they are not the low ones. Set "
                f"'censored' to right({flag}) if their true values lie above those given, or to left({flag}) if below."
            )
            raise SegaError("side_needed", message, "censored")
        message = (
            f"The {counted(int(total(marked.sum())), 'row')} marked in '{flag}' were taken as left-censored: their "
            f"true values lie below those given. Set 'censored' to left({flag}) to confirm, or to right({flag})."
        )
        columns.warn(Notice(code="reinterpreted", message=message))
        return BELOW


def _word(label: str) -> str:
    return re.sub(r"(?<=\w)[-_](?=\w)", " ", fold(label))


def _implied_limits(outcome: Floats, censoring: Integers) -> dict[str, float | bool]:
    """A side has a limit for every row if its censored rows share one value, which no other row passes."""
    found: dict[str, float | bool] = {}
    for key, side, extreme in zip(("lower", "upper"), (BELOW, ABOVE), extent(outcome), strict=True):
        if total(len(values := outcome[censoring == side])):
            if anywhere((values != extreme).any()):
                return {"has_limits": False}
            found[key] = float(extreme)
    return found
