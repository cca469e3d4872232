"""Dates and durations, written as text, as numbers."""

import re
from bisect import bisect_left
from collections.abc import Iterator

import polars as pl

from sega.core.errors import SegaError

CLOCK = r"(?:[T ,]+([0-9]{1,2}:[0-9]{2}(?::[0-9.]+)?)\s*([AaPp][Mm])?\s*(?:Z|UTC|([-+][0-9]{2}):?([0-9]{2})?)?)?$"
MONTH_NAME = r"(?i)\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
# By the shape of a date whose parts are joined by dashes: the ways to read it.
DATE_SHAPES = {
    r"\d{4}-\d\d?-\d\d?": ["%Y-%m-%d"],
    r"\d\d?-\d\d?-\d{4}": ["%d-%m-%Y", "%m-%d-%Y"],
    r"\d\d?-\d\d?-\d\d": ["%d-%m-%y", "%m-%d-%y"],
    r"\d\d?-[a-z]{3}-\d{4}": ["%d-%b-%Y"],
    r"\d\d?-[a-z]{3}-\d\d": ["%d-%b-%y"],
    r"[a-z]{3}-\d\d?-\d{4}": ["%b-%d-%Y"],
}
PLACEHOLDER_DAYS = (-719_162, 2_932_532)  # in the years 1 and 9999, which databases write for "no date"
AMOUNT = r"([0-9]+(?:\.[0-9]+)?)"
SPAN_IN_WORDS = (
    rf"(?i)^-?P?(?:{AMOUNT}\s*(?:days?|d),?\s*)?T?(?:{AMOUNT}\s*(?:hours?|hrs?|h)\s*)?"
    rf"(?:{AMOUNT}\s*(?:minutes?|mins?|m)\s*)?(?:{AMOUNT}\s*(?:seconds?|secs?|s))?$"
)
SPAN_ON_CLOCK = r"^-?(?:([0-9]+) days?,? |1899-12-3[01] )?([0-9]+):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?$"
LOOKS_TIMED = r"^([0-9]{4}[-/][0-9]+[-/][0-9]+|[0-9]+[-/.][0-9]+[-/.][0-9]{4}|[0-9]+:[0-9]{2}:[0-9]{2}$)"
MINUTES = (1440, 60, 1, 1 / 60)


def read_times(cells: pl.Series) -> tuple[pl.Series, str] | None:
    """The numbers for distinct `cells`, and a phrase on their unit. None unless all are dates, or all durations."""
    if len(cells) and cells.str.contains("[0-9]").all() and (found := _durations(cells) or _dates(cells)):
        return found
    timed = cells.str.contains(LOOKS_TIMED)
    if 2 * timed.sum() > len(cells) and (odd := _first_odd(cells, timed)) is not None:
        message = (
            f"Column '{cells.name}' holds dates or durations, but also '{odd:.40}'. Correct that cell, or list it in "
            "the reading option 'missing'. For one coefficient per value, put the column in C()."
        )
        raise SegaError("not_a_number", message)
    return None


def _first_odd(cells: pl.Series, timed: pl.Series) -> str | None:
    """A word, or else the first cell that no format reads along with those above it."""
    if not timed.all():
        return cells.filter(~timed)[0]

    def fails(count: int) -> bool:
        return not (_durations(cells.head(count + 1)) or any(_days(cells.head(count + 1))))

    position = bisect_left(range(len(cells)), True, key=fails)
    return cells[position] if position else None


def _durations(cells: pl.Series) -> tuple[pl.Series, str] | None:
    said = "durations were read in minutes"
    if cells.str.contains(SPAN_ON_CLOCK).all():
        parts = _groups(cells, SPAN_ON_CLOCK)
        said += ", with 1:30 as 90 (so in seconds, if that is a minute and a half)" * parts[3].has_nulls()
    elif cells.str.contains(SPAN_IN_WORDS).all():
        parts = _groups(cells, SPAN_IN_WORDS)
        # One letter alone proves nothing: 20s may be an age, and 5m a distance.
        if sum(part.count() > 0 for part in parts) < 2 and not cells.str.contains("^-?P|[A-Za-z]{2}|h").all():
            return None
    else:
        return None
    return _minutes(parts) * (1 - 2 * cells.str.starts_with("-").cast(pl.Int8)), said


def _dates(cells: pl.Series) -> tuple[pl.Series, str] | None:
    found = list(_days(cells))
    if not found:
        return None
    (form, days), *others = found
    if others and not days.equals(others[0][1]) and "." not in cells[0][:6]:  # with points, the day comes first
        message = (
            f"In column '{cells.name}', dates such as '{cells[0]}' could have the day or the month first. "
            "Write them as year-month-day, such as 2024-01-31."
        )
        raise SegaError("ambiguous_date", message)
    said = "dates were read as days since 1970-01-01"
    said += {"%d-%m": ", with the day first", "%m-%d": ", with the month first"}.get(form[:5], "")
    said += ", and two-digit years as 1970 to 2069" * form.endswith("%y")
    clock, half, zone_hours, zone_minutes = _groups(cells, CLOCK)
    minutes = _minutes(_groups(clock, SPAN_ON_CLOCK))
    minutes = (minutes % 720 + 720 * (half.str.to_lowercase() == "pm").cast(pl.Int16)).fill_null(minutes)
    ahead = zone_hours.cast(pl.Float64).fill_null(0)
    minutes -= 60 * ahead + ahead.sign() * zone_minutes.cast(pl.Float64).fill_null(0)
    if (placeholder := (days < PLACEHOLDER_DAYS[0] + 365) | (days >= PLACEHOLDER_DAYS[1])).any():
        said += f", and '{cells.filter(placeholder)[0]}' as missing"
    return (days + minutes / 1440).set(placeholder, None), said


def _days(cells: pl.Series) -> Iterator[tuple[str, pl.Series]]:
    """Each format that reads every cell."""
    dates = cells.str.replace(CLOCK, "").str.replace(r"^([0-9]{1,2})([A-Za-z]{3})([0-9]+)$", "${1}-${2}-${3}")
    dates = dates.str.replace(MONTH_NAME, "${1}").str.replace_all(r"[-/., ]+", "-").str.to_lowercase()
    for shape, forms in DATE_SHAPES.items():
        # 1.2.10 is more often a code than a date.
        is_code = forms[0].endswith("%m-%y") and "." in cells[0] and not cells.str.contains(r"^\d\d\.\d\d\.").all()
        if re.fullmatch(shape, dates[0]) and not is_code and dates.str.contains(f"^{shape}$").all():
            for form in forms:
                days = dates.str.to_date(form, strict=False)
                if not days.has_nulls():
                    yield form, days.to_physical().cast(pl.Float64)


def _groups(cells: pl.Series, pattern: str) -> list[pl.Series]:
    return cells.str.extract_groups(pattern).struct.unnest().get_columns()


def _minutes(parts: list[pl.Series]) -> pl.Series:
    amounts = [part.cast(pl.Float64).fill_null(0) * size for part, size in zip(parts, MINUTES, strict=True)]
    return pl.DataFrame(amounts).sum_horizontal()
