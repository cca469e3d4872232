"""A table's columns as a model needs them: numbers, labels, flags or ids. Anything else is refused by cell."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

import numpy as np
import polars as pl

from sega.core.across import NeedsOneTable, anywhere, count_before, is_spread, total, union
from sega.core.arrays import Floats, Integers
from sega.core.errors import Notice, SegaError
from sega.core.limits import MAX_LABELS
from sega.core.wording import Units, counted, fold, nearest, quoted
from sega.files import spellings, value_labels
from sega.files.cells import exact_below, is_number
from sega.files.labels import Labels, factorise, label_text, merge_spellings, natural_order, renumber
from sega.files.notation import DASH, PERCENT, is_currency, units_in
from sega.files.ranges import LOOKS_NUMERIC, are_bands, read_bounds
from sega.files.reader import load
from sega.files.shared import pooled, with_all_levels
from sega.files.table import Wanted
from sega.files.times import read_times
from sega.formula.expressions import Expression, quote
from sega.formula.variables import Values

FLAG_WORDS = {"1": 1, "true": 1, "yes": 1, "t": 1, "y": 1, "0": 0, "false": 0, "no": 0, "f": 0, "n": 0}
MOST_IMPLIED_LEVELS = 50
_TELLING_CELLS = 500  # of each file, from which the kind of a text column is told


class Columns:
    """`field` is always the specification key that named the column, for messages."""

    def __init__(
        self, data: Any, names: Iterable[str] = (), fragments: Iterable[str] = (), also: Wanted = lambda name: False
    ) -> None:
        """Reads at least the columns in `names`, and those whose names hold one of `fragments`.

        Any others that `also` picks are `spare`.
        """
        whole, pieces = set(map(fold, names)), set(map(fold, fragments))
        table = load(
            data, wanted=lambda name: fold(name) in whole or any(piece in fold(name) for piece in pieces) or also(name)
        )
        self.spare = [column for column in table.frame if also(column.name) and fold(column.name) not in whole]
        self._table, self._provenance = table, table.provenance
        self.names = table.provenance.names or tuple(table.frame.columns)
        self.rows = Units("row", np.arange(table.frame.height, dtype=np.int32), None, count_before(table.frame.height))
        self.warnings: list[Notice] = []
        for message in table.provenance.left_out if whole else ():
            self._state(message)
        self._by_fold: dict[str, list[str]] = {}
        for name in self.names:
            self._by_fold.setdefault(fold(name), []).append(name)

    def find(self, name: str) -> str | None:
        """The column called `name`, or else the only one that differs from it in case or spacing."""
        matches = self._by_fold.get(fold(name), [])
        return name if name in matches else matches[0] if len(matches) == 1 else None

    def warn(self, notice: Notice) -> None:
        if notice not in self.warnings:
            self.warnings.append(notice)

    def notices(self) -> tuple[Notice, ...]:
        """Those of every file."""
        return tuple(union(self.warnings))

    def refuse_missing(self, name: str, field: str, more: str = "") -> NoReturn:
        hint = nearest(name, self.names)
        prefix, _, rest = name.partition(".")
        if prefix in ("i", "c", "ibn", "bn") and self.find(rest):
            hint = f"Write C({rest}) for categories, or {rest} for a number."
        elif re.fullmatch(r"([LFDS][0-9]*)+", prefix.upper()) and self.find(rest):
            hint = "Compute lags, leads and differences as columns beforehand, within each group."
        elif len(self.names) == 1:
            hint = f"It has only {quoted(self.names)}: set the reading option 'delimiter' or 'header_row'."
        elif not name.isascii() and self._provenance.options.encoding == "cp1252":
            hint += " If the letters look wrong, set the reading option 'encoding'."
        raise SegaError("missing_column", f"The table has no column '{name}'{more}. {hint}", field)

    def series(self, name: str, field: str) -> pl.Series:
        found = self.find(name) or self.refuse_missing(name, field)
        if doubt := self._provenance.doubts.get(found):
            self.warn(Notice(code="reading_guessed", message=doubt))
        return self._table.frame.get_column(found)

    def answers(self, name: str, field: str) -> pl.Series:
        """The column as amounts or ranks: a code labelled "refused" or the like is missing."""
        column = self.series(name, field)
        self._state(self._provenance.readings.get(column.name))
        named = self._provenance.value_labels.get(column.name)
        if not named or not column.dtype.is_numeric():
            return column
        telling = pooled(value_labels.telling_values(column, named))
        codes = value_labels.codes_in(telling, named)
        if gone := value_labels.non_answers(telling, codes):
            column = column.set(column.cast(pl.Float64).is_in(list(gone)).fill_null(False), None)
            telling = telling.filter(~telling.is_in(list(gone)))
            self._state(f"In column '{name}', the labelled codes {_listed(gone)} were read as missing.")
        if odd := value_labels.suspects(telling, {code: codes[code] for code in codes if code not in gone}):
            message = (
                f"In column '{name}', the labelled codes {_listed(odd)} were taken as numbers. If they stand for no "
                "answer, list them in the reading option 'missing'."
            )
            self.warn(Notice(code="reading_guessed", message=message))
        return column

    def numbers(self, name: str, field: str) -> Floats:
        """In the narrowest type that holds them, with NaN where missing."""
        column = self.answers(name, field)
        if column.dtype == pl.Boolean:
            column = column.cast(pl.Int8)
        elif not column.dtype.is_numeric():
            text = column.cast(pl.String)
            column = text.cast(pl.Float64, strict=False)
            if anywhere(has_words := column.null_count() > text.null_count()):
                column = self._times(text, has_words, name, field)
        return column.to_numpy()

    def bounded(self, name: str, field: str) -> tuple[Floats, Integers | None]:
        """An outcome's numbers, and −1 or 1 for cells such as <0.05 or >100. The model must censor those."""
        column = self.series(name, field)
        found = read_bounds(column, self._provenance.options) if column.dtype == pl.String else None
        if found is not None and is_spread():
            message = f"Column '{name}' holds bounds as text. Store it as numbers, with a column for 'censored'."
            raise NeedsOneTable("files_differ", message, field)
        if found is None:
            return self.numbers(name, field), None
        numbers, sides = found
        cells = column.filter(sides != 0)
        self._state(self._provenance.readings.get(column.name))
        self._state(f"In column '{name}', {counted(len(cells), 'cell')} such as '{cells[0]:.20}' counted as censored.")
        return numbers.cast(pl.Float64).to_numpy(), sides.to_numpy()

    def is_category(self, name: str, field: str) -> bool:
        """Whether a column named bare in a formula stands for categories. One that is mostly numbers never does."""
        column = self.series(name, field)
        if column.dtype == pl.Enum:
            return True
        if column.dtype != pl.String:
            return self._is_fully_labelled(column)
        cells = column.drop_nulls()
        distinct = pooled(cells.unique(maintain_order=True), _TELLING_CELLS)
        if read_times(distinct):
            return False
        numeric = distinct.filter(distinct.str.contains(LOOKS_NUMERIC))
        if len(numeric) and (
            2 * len(numeric) >= len(distinct) or total(4 * cells.is_in(numeric.implode()).sum() - len(cells)) > 0
        ):
            if not are_bands(distinct):
                return False
            self._state(f"Column '{name}' holds bands, such as {quoted(distinct, 3)}, and was taken as categories.")
        if len(distinct) > MOST_IMPLIED_LEVELS:
            message = (
                f"Column '{name}' is text with {len(distinct):,} different values, such as '{distinct[0]:.40}'. "
                f"Store it as numbers, or write C({quote(name)}) if you mean one coefficient for each value."
            )
            raise SegaError("too_many_levels", message, field)
        return True

    def labels(self, name: str, field: str, of_choice: bool = False, known: Sequence[str] | None = None) -> Labels:
        """Among numbered alternatives, `none` is one more. In their own column, so is a missing-value code.

        `known` are the labels that a fit or the specification has settled.
        """
        own = field == "alternative"
        column = self._spelled(self.series(name, field), keep_codes=own, keep_none=own or of_choice, are_ids=False)
        codes, distinct = factorise(column)
        if len(distinct) <= MAX_LABELS:
            codes, distinct = with_all_levels(codes, distinct)
        if len(distinct) > MAX_LABELS:
            message = (
                f"Column '{name}' has {len(distinct):,} different labels, such as {quoted(distinct.head(3))}, so it "
                "looks like an id or a measurement. Name a column that holds a few labels."
            )
            raise SegaError("too_many_levels", message, field)
        texts = [label_text(value) for value in (distinct.to_numpy() if distinct.dtype.is_float() else distinct)]
        if known and column.dtype.is_float() and not set(known) <= set(texts):
            texts = self._as_known(column, distinct, texts, known, field)
        if column.dtype == pl.String:
            ordered = {label: position for position, label in enumerate(natural_order(set(texts)))}
            codes, texts = renumber(codes, [ordered[label] for label in texts]), list(ordered)
        given = self._provenance.value_labels.get(column.name, {})
        named = value_labels.distinct_labels(given, texts)
        if shared := [named[code] for code in texts if code in named and named[code] != given[code]]:
            self._state(f"In column '{name}', codes that share a value label were kept apart, as {quoted(shared)}.")
        codes, levels, joined = merge_spellings(codes, [named.get(code, code) for code in texts])
        if joined:
            message = (
                f"In column '{name}', labels that differ only in case or spacing were taken as one: "
                f"{'; '.join(map(quoted, joined[:5]))}. Rename them if they are different things."
            )
            self.warn(Notice(code="labels_merged", message=message))
        return Labels(codes, levels, {label: code for code, label in named.items()})

    def of(self, expression: Expression, field: str) -> Values:
        return Values(
            {name: self.numbers(name, field) for name in expression.numbers},
            {name: self.labels(name, field) for name in expression.labels},
        )

    def flags(self, name: str, field: str) -> Integers:
        """1, 0, or `ABSENT` where missing."""
        column = self.answers(name, field)
        codes, distinct = factorise(column)
        words = [fold(label_text(value)) for value in distinct.head(100)]
        if not set(words) <= FLAG_WORDS.keys():
            named = self._provenance.value_labels.get(column.name, {})
            words = [fold(named.get(word, word)) for word in words]
        if odd := [code for code, word in enumerate(words) if word not in FLAG_WORDS]:
            message = (
                f"Column '{name}' must hold 1/0, true/false or yes/no, but has '{distinct[odd[0]]!s:.40}' in "
                f"{self.rows.describe(codes == odd[0])}. Recode it, or name another column."
            )
            raise SegaError("not_a_flag", message, field)
        return renumber(codes, [FLAG_WORDS[word] for word in words])

    def ids(self, name: str, field: str) -> tuple[Integers, pl.Series]:
        """Codes into this file's sorted ids. Unlike labels, ids that differ in case stay apart."""
        typed = self.series(name, field)
        column = self._spelled(typed, keep_codes=True, keep_none=False, are_ids=True)
        rounded = None
        if column.dtype.is_float():
            rounded = (column.abs() >= exact_below(column)).fill_null(False)
        elif typed.dtype.is_float() and column.dtype == pl.String:
            rounded = spellings.shortened(column)
        if rounded is not None and rounded.any():
            message = (
                f"Column '{name}' holds ids as floating-point numbers too long to be exact, in "
                f"{self.rows.describe(rounded.to_numpy())}, so different ids may have merged. "
                "Export the column again as text or integers."
            )
            raise SegaError("rounded_ids", message, field)
        return factorise(column)

    def _state(self, message: str | None) -> None:
        if message:
            self.warn(Notice(code="reinterpreted", message=message))

    def _written(self, name: str) -> pl.Series | None:
        try:
            return self._table.as_written(name)
        except OSError:
            message = f"The file has gone, so '{name}' was taken by value: 1.1 and 1.10 would be one. Read it again."
            self.warn(Notice(code="reading_guessed", message=message))
            return None

    def _as_known(
        self, column: pl.Series, numbers: pl.Series, texts: list[str], known: Sequence[str], field: str
    ) -> list[str]:
        """A column with only one of 1.1 and 1.10 is typed as numbers, so its cells must tell which label is meant."""
        written = self._written(column.name)
        cells = {} if written is None else dict(pl.DataFrame({"n": column, "cell": written}).unique().iter_rows())
        for place, number in enumerate(numbers):
            if cells.get(number) in known:
                texts[place] = cells[number]
            elif len(rivals := spellings.spellings_of(float(texts[place]), known)) > 1:
                message = (
                    f"Column '{column.name}' holds the number {texts[place]}, and the model keeps the labels "
                    f"{quoted(rivals)} apart. Give the column as text, with each label spelled as one of those."
                )
                raise SegaError("unknown_level", message, field)
        return texts

    def _spelled(self, typed: pl.Series, *, keep_codes: bool, keep_none: bool, are_ids: bool) -> pl.Series:
        """The cells as written, if the typed column would merge or lose some ids or labels."""
        name, options = typed.name, self._provenance.options
        written = self._written(name)
        if is_spread() and written is not None and written.dtype == pl.String != typed.dtype:
            message = (
                f"Column '{name}' holds labels or ids as text that looks like numbers, whose spelling may matter, as "
                "in 1.1 and 1.10. Store it as whole numbers or as categories."
            )
            raise NeedsOneTable("files_differ", message, "data")
        cells = typed if written is None else spellings.choose(written, typed, options, keep_codes, keep_none, are_ids)
        if cells.dtype.is_numeric() or typed.dtype == pl.String:
            self._state(self._provenance.readings.get(name))
        elif cells is not typed and (twins := spellings.twins(cells, typed)):
            self._state(f"In column '{name}', {quoted(twins)} are one number, but were kept apart as they are written.")
        if cells.null_count() < typed.null_count():
            kept = cells.filter(typed.is_null()).drop_nulls().unique(maintain_order=True)
            self._state(f"In column '{name}', {quoted(kept, 3)} counted as an id or a label, not as missing.")
        return cells

    def _is_fully_labelled(self, column: pl.Series) -> bool:
        named = self._provenance.value_labels.get(column.name)
        codes = set(map(label_text, pooled(column.drop_nulls().unique().head(len(named) + 1)))) if named else set()
        if not named or codes <= {"0", "1"} or not codes <= named.keys():
            return False
        message = (
            f"Every value of '{column.name}' has a value label, so it was taken as categories. "
            f"Write I({quote(column.name)}) to use its codes as numbers, or C({quote(column.name)}) to confirm."
        )
        self.warn(Notice(code="labels_as_categories", message=message))
        return True

    def _times(self, text: pl.Series, has_words: bool, name: str, field: str) -> pl.Series:
        """A few cells from every file settle the format for all."""
        own = text.drop_nulls().unique(maintain_order=True)
        distinct = pl.concat([own, pooled(own, _TELLING_CELLS)]).unique(maintain_order=True) if is_spread() else own
        found = read_times(distinct)
        if found is None and has_words:
            self._refuse_text(text, field)
        if len(union([found and found[1]])) > 1 or found is None:
            message = f"The files write the dates or durations in '{name}' in different ways. Store them as numbers."
            raise NeedsOneTable("files_differ", message, field)
        self._state(f"In column '{name}', {found[1]}. For one coefficient per value, write C({quote(name)}).")
        return text.replace_strict(distinct, found[0], default=None)

    def _refuse_text(self, text: pl.Series, field: str) -> NoReturn:
        odd = text.is_not_null() & text.cast(pl.Float64, strict=False).is_null()
        # Among numbers such as 1,5 the cell at fault is the one that no decimal mark explains.
        words = [cell for cell in text.filter(odd).unique(maintain_order=True).head(10_000) if not is_number(cell)]
        hopeless = odd & text.str.contains(r"[^-+0-9.,'\s]")
        odd = (hopeless if hopeless.any() else odd).fill_null(False)
        odd = text.is_in(words).fill_null(False) if words and not hopeless.any() else odd
        row = int(odd.arg_max() or 0)
        others = f", like {counted(int(odd.sum()) - 1, 'other cell')}" if odd.sum() > 1 else ""
        option = (
            "list it in the reading option 'missing'" if words or hopeless.any() else "set the reading option 'decimal'"
        )
        if any(unit in PERCENT or is_currency(unit) for unit in units_in(text.filter(odd).head(100))):
            option += ". Amounts are read if the whole column is in one currency, or in percent"
        if read_bounds(text, self._provenance.options):
            is_dash = text.str.contains(DASH)[row]
            option += ". " + ("If it means zero, write 0" if is_dash else "Only a Tobit's outcome can be censored")
        categories = f" For a term of categories, write C({quote(text.name)})." if field == "formula" else ""
        message = (
            f"Column '{text.name}' should hold numbers, but row {row + 1} has '{text[row]:.40}'{others}. "
            f"Correct the cell, or {option}.{categories}"
        )
        raise SegaError("not_a_number", message, field)


def _listed(codes: dict[float, str]) -> str:
    return ", ".join(f"{code:.15g} ('{label:.40}')" for code, label in list(codes.items())[:8])
