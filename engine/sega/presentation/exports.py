"""A result or an answer as a file."""

from collections.abc import Iterable
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from sega.core.errors import Notice, SegaError
from sega.core.record import FitRecord
from sega.inference import answers
from sega.inference.answers import Answer
from sega.presentation.answers import tables_of
from sega.presentation.estimates import estimates_table
from sega.presentation.journal import JournalTable
from sega.presentation.latex import as_latex
from sega.presentation.table import Table, as_html, as_markdown, as_text

RENDERERS = {"text": as_text, "markdown": as_markdown, "latex": as_latex, "html": as_html}
FORMATS = (*RENDERERS, "csv")
SUFFIXES = {".csv": "csv", ".tex": "latex", ".md": "markdown", ".html": "html", ".json": "json", ".docx": "word"}

# A spreadsheet runs a cell that starts like a formula. A plain signed number is left as it is.
_FORMULA, _NUMBER = r"^\s*[=+\-@\t\r]", r"^[+-]?[0-9]+(\.[0-9]+)?$"


def render(subject: FitRecord | Answer, format: str) -> str:
    if format not in FORMATS:
        raise SegaError("bad_request", f"There is no format '{format}'. Use one of {', '.join(FORMATS)}.", "format")
    if format == "csv":
        return frame_csv(estimates_frame(subject) if isinstance(subject, FitRecord) else answer_frame(subject))
    return RENDERERS[format](*_content(subject))


def file_bytes(subject: FitRecord | Answer, format: str) -> bytes:
    """Also takes `json` and `word`. HTML becomes a whole page, which names its encoding."""
    if format == "word":
        from sega.presentation.word import as_word

        return as_word(*_content(subject))
    text = subject.to_json() if format == "json" else render(subject, format)
    return ('<!doctype html>\n<meta charset="utf-8">\n' * (format == "html") + text).encode(errors="replace")


def format_of(path: str | PathLike[str]) -> str:
    return SUFFIXES.get(Path(path).suffix.lower(), "text")


def _content(subject: FitRecord | Answer) -> tuple[list[Table], tuple[Notice, ...]]:
    if isinstance(subject, FitRecord):
        return [estimates_table(subject)], subject.cautions
    return tables_of(subject), subject.warnings


def estimates_frame(result: FitRecord) -> pl.DataFrame:
    return _frame([parameter.model_dump() for parameter in result.reported()], result.cautions)


def answer_frame(answer: Answer) -> pl.DataFrame:
    """Tidy: one row for each estimate."""
    return _frame(_records(answer), answer.warnings)


def vcov_csv(result: FitRecord) -> str:
    """Rows and columns whose standard error is withheld are blank."""
    if result.vcov is None:
        raise SegaError("not_applicable", "This fit has no covariance matrix of its estimates. See its warnings.")
    parameters = result.parameters
    label = "parameter" + "_" * any(parameter.name == "parameter" for parameter in parameters)
    records = [
        {label: row.name}
        | {
            column.name: value if row.se and column.se else None
            for column, value in zip(parameters, values, strict=True)
        }
        for row, values in zip(parameters, result.vcov, strict=True)
    ]
    return frame_csv(_frame(records, result.cautions))


def frame_csv(frame: pl.DataFrame) -> str:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""

    def defused(texts: pl.Series) -> pl.Series:
        risky = (texts.str.contains(_FORMULA) & ~texts.str.contains(_NUMBER)).fill_null(False)
        return ("'" + texts).zip_with(risky, texts)

    names = defused(pl.Series(frame.columns))
    columns = [
        defused(column.cast(pl.String)) if column.dtype in (pl.String, pl.Categorical, pl.Enum) else column
        for column in frame
    ]
    return pl.DataFrame([column.alias(name) for column, name in zip(columns, names, strict=True)]).write_csv()


def _frame(records: list[dict[str, Any]], warnings: Iterable[Notice]) -> pl.DataFrame:
    """Warning codes go in a last column, which keeps the table rectangular."""
    frame = pl.DataFrame(records, infer_schema_length=None)
    codes = "; ".join(dict.fromkeys(warning.code for warning in warnings))
    name = "warnings" + "_" * ("warnings" in frame.columns)
    return frame.with_columns(pl.lit(codes).alias(name)) if codes else frame


def _records(answer: Answer) -> list[dict[str, Any]]:
    match answer:
        case answers.WaldTest():
            test = answer.model_dump(include={"hypothesis", "statistic", "df", "p_value"})
            return [test | {f"critical_{level[:-1]}": value for level, value in answer.critical_values.items()}]
        case answers.Curve():
            return [
                ({"of": line.label} if answer.others else {})
                | {"x": x}
                | {key: getattr(line, key)[place] for key in ("estimate", "lower", "upper")}
                for line, (place, x) in product(answer.lines(), enumerate(answer.x))
            ]
        case answers.Elasticities():
            return [
                {"of": of, "moved": moved}
                | {key: getattr(answer, key)[row][column] for key in answers.Interval.model_fields}
                for (row, of), (column, moved) in product(enumerate(answer.of), enumerate(answer.moved))
            ]
        case answers.Functions():
            return [_labels_first(value) for value in answer.values]
        case answers.FitMeasures():
            overall = answer.model_dump(exclude={"shares", *Answer.model_fields})
            return [share.model_dump() | overall for share in answer.shares] or [overall]
        case answers.Effects():
            return [_labels_first(effect) for effect in answer.effects]
        case answers.Covariance():
            return [_labels_first(moment) for moment in answer.moments]
        case answers.Distributions():
            return [
                {"taste": own.label, "statistic": name} | interval.model_dump()
                for own in answer.distributions
                for name, interval in own.statistics.items()
            ]
        case answers.Shares():
            surplus = [{"alternative": None, "share": "surplus"} | dict(answer.surplus)] if answer.surplus else []
            return [
                {"alternative": share.alternative, "share": kind} | getattr(share, kind).model_dump()
                for share, kind in product(answer.shares, ("baseline", "scenario", "change"))
            ] + surplus
        case JournalTable():
            return [entry.model_dump() for entry in answer.entries]
        case answers.Comparison():
            return [
                {"fit": fit.name, "parameter": row.name, "estimate": row.estimates[place], "se": row.se[place]}
                | fit.model_dump(exclude={"name"})
                for (place, fit), row in product(enumerate(answer.fits), answer.parameters)
                if row.estimates[place] is not None
            ]
    raise TypeError(f"{type(answer).__name__} has no records")


def _labels_first(interval: answers.Interval) -> dict[str, Any]:
    return interval.model_dump(exclude=set(answers.Interval.model_fields)) | interval.model_dump()
