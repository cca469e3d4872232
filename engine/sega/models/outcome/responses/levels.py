"""An outcome with two or more levels in order: the index lies between the cuts around its level."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from sega.core import limits
from sega.core.across import is_spread, total
from sega.core.arrays import Integers
from sega.core.errors import Notice, SegaError
from sega.core.wording import fold, nearest, quoted
from sega.files.labels import ABSENT, UNKNOWN, Labels, factorise, label_text, renumber
from sega.files.shared import with_all_levels
from sega.files.value_labels import NO_ANSWER, suspects
from sega.formula.columns import Columns
from sega.models.outcome.design import ABOVE, BELOW, BETWEEN
from sega.models.outcome.responses.base import Gaps, Order, Response, finite_values
from sega.models.outcome.responses.order import Ranking, read_levels
from sega.models.outcome.sample import Sample


class Levels(Response):
    has_error_variance = False
    has_cuts = True
    most = limits.MAX_ALTERNATIVES
    excess = "Group them into fewer, or use the model 'tobit' for an amount."

    def read(self, columns: Columns) -> Gaps:
        [outcome] = self.expressions
        if outcome.column is None:
            self._left = columns.of(outcome, "formula")
            return self._left.gaps()
        listed = self.known.levels if self.known else self.spec.levels
        self._ranking = read_levels(columns, outcome.column, "formula", listed)
        labels = self._ranking.labels
        unlisted = set(labels.levels) - {
            labels.levels[at] for at in map(labels.position, listed or ()) if at is not None
        }
        refusals = [level for level in labels.levels if listed and level in unlisted and NO_ANSWER.match(fold(level))]
        if refusals:
            message = f"In column '{self.name}', {quoted(refusals)} is not among the levels, and was read as missing."
            columns.warn(Notice(code="reinterpreted", message=message))
        return {self.name: np.isin(labels.codes, [ABSENT, *map(labels.levels.index, refusals)])}

    def observe(self, sample: Sample, order: Order, columns: Columns) -> Sample:
        labels, basis = self._labels(sample, order)
        listed = self.known.levels if self.known else self.spec.levels
        levels, ranks = listed or labels.levels, labels.coded_as(listed) if listed else labels.codes
        if (unknown := ranks == UNKNOWN).any():
            label = labels.levels[labels.codes[unknown][0]]
            message = (
                f"'{self.name}' is '{label:.80}' in {sample.units.describe(labels.codes == labels.codes[unknown][0])}, "
                f"which is not among the levels. {nearest(label, levels)} List every level, from low to high."
            )
            raise SegaError("unknown_level", message, "levels")
        if self.known is None:
            levels, ranks = self._without_empty(levels, ranks, columns)
            self._check_count(levels)
            if notice := None if listed else self._order_notice(levels, basis):
                columns.warn(notice)
            self.settled = {"levels": levels}
        censoring = np.array([BELOW, *[BETWEEN] * (len(levels) - 2), ABOVE], np.int8)[ranks]
        return replace(sample, outcome=np.zeros(len(sample)), censoring=censoring, ranks=ranks.astype(np.int8))

    def summary(self, sample: Sample) -> dict[str, Any]:
        assert sample.ranks is not None
        counts = (
            total(np.bincount(sample.ranks, sample.frequencies, len(self.settled["levels"]))).astype(np.int64).tolist()
        )
        return {
            "levels": [
                {"label": label, "count": count} for label, count in zip(self.settled["levels"], counts, strict=True)
            ]
        }

    def _labels(self, sample: Sample, order: Order) -> Ranking:
        [outcome] = self.expressions
        if outcome.column is not None:
            labels, basis = self._ranking
            return Ranking(replace(labels, codes=labels.codes[order]), basis)
        codes, distinct = factorise(pl.Series(finite_values(outcome, self._left.take(order), sample.units)))
        if is_spread() and len(distinct) > self.most:  # rather than pool an amount's every value
            self._check_count(tuple(map(label_text, distinct)))
        codes, distinct = with_all_levels(codes, distinct)
        return Ranking(Labels(codes, tuple(map(label_text, distinct)), {}), "codes")

    def _without_empty(
        self, levels: tuple[str, ...], ranks: Integers, columns: Columns
    ) -> tuple[tuple[str, ...], Integers]:
        """The cuts around an empty level meet at the maximum, so the fit without it is the right one."""
        used = total(np.bincount(ranks, minlength=len(levels))) > 0
        if self.spec.levels and not used.all():
            empty = quoted(level for level, is_used in zip(levels, used, strict=True) if not is_used)
            message = f"No row used has the level {empty} of '{self.name}', so it gets no cut and no probability."
            columns.warn(Notice(code="empty_level", message=message))
        return tuple(levels[at] for at in np.flatnonzero(used)), renumber(ranks, np.cumsum(used) - 1)

    def _check_count(self, levels: tuple[str, ...]) -> None:
        if len(levels) < 2:
            message = (
                f"'{self.name}' is '{levels[0]:.80}' in every row used, so there is nothing to explain. Choose another "
                "outcome."
            )
            raise SegaError("constant_column", message, "formula")
        if len(levels) > self.most:
            message = (
                f"'{self.name}' has {len(levels):,} levels ({quoted(levels, 6)}), and this model takes {self.most}. "
                f"{self.excess}"
            )
            raise SegaError("too_many_levels", message, "formula")

    def _order_notice(self, levels: tuple[str, ...], basis: str) -> Notice | None:
        remedy = "List them from low to high in 'levels'"
        if len(levels) == 2:
            if basis == "flag" or levels == ("0", "1"):
                return None
            message = (
                f"The model explains the probability that '{self.name}' is '{levels[1]:.80}' and not "
                f"'{levels[0]:.80}'. {remedy} to confirm that, or to turn it round."
            )
            return Notice(code="levels_guessed", message=message)
        if basis == "alphabet":
            message = (
                f"The file does not tell the order of the levels of '{self.name}': {quoted(levels, 12)}. {remedy}."
            )
            raise SegaError("levels_needed", message, "levels")
        if basis == "text":
            message = (
                f"The levels of '{self.name}' were ordered by the numbers in them: {quoted(levels, 12)}. {remedy} to "
                "confirm."
            )
            return Notice(code="levels_guessed", message=message)
        odd = _odd_levels(levels)
        message = (
            f"In '{self.name}', {quoted(odd)} was taken as a level. If it stands for no answer, list it in the reading "
            f"option 'missing'. Otherwise, {remedy.lower()} to confirm."
        )
        return Notice(code="levels_guessed", message=message) if odd else None


class TwoLevels(Levels):
    has_cuts = False
    most = 2
    excess = "Use the model 'ordered', or state the event, as in I(y > 0) or I(y == 'yes')."


def _odd_levels(levels: tuple[str, ...]) -> list[str]:
    """Words for no answer, or codes such as 9 and -99 that break the run of the other levels."""
    if not all(level.removeprefix("-").isdecimal() for level in levels):
        return [level for level in levels if NO_ANSWER.match(fold(level))]
    codes = {float(level): level for level in levels}
    return list(suspects(pl.Series(list(codes)), codes).values()) if np.ptp(np.diff(list(codes))) else []
