"""Finding a table among the rows of a text file or a sheet: its header, and notes under its last row."""

import re
from collections import Counter
from collections.abc import Sequence

from sega.core.errors import SegaError
from sega.core.wording import counted
from sega.files.cells import MISSING, MISSING_NUMBER, is_number

Row = Sequence[str]
SEARCHED_ROWS = 200
MOST_FOOTER_ROWS = 10
MOST_SUBHEADER_ROWS = 3
# Loosely: 12, $12, CHF 12, 12%, (12), <12, a date or a time. Not m2, 1/s or 1000 EUR.
VALUE = re.compile(r"([^\w\[]{0,4}|\w{1,3}\W? |[A-Z]+\$)\d[-\d.,'’\s:/T]*([eE][-+]?\d+)?\W{0,3}")
TOTALS = ("total", "totals", "grand total", "sum")


def filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def extent(row: Row) -> int:
    """Cells up to the last that holds something."""
    return max((position + 1 for position, cell in enumerate(row) if cell.strip()), default=0)


def find_header(rows: Sequence[Row], given: int | None) -> int:
    """The position of the header: the last full row of names above the first row of data."""
    if given is not None:
        if given > len(rows) or not filled(rows[given - 1]):
            message = f"Row {given} is empty. Set 'header_row' to the row that holds the column names."
            raise SegaError("no_header", message, "header_row")
        return given - 1
    counts = [filled(row) for row in rows[:SEARCHED_ROWS]]
    if not any(counts):
        raise SegaError("empty_table", "The file holds no data. Check that it is the right file, and was saved whole.")
    usual = Counter(count for count in counts if count).most_common(1)[0][0]
    enough = min(max(counts), max(2, 0.6 * usual))
    full = [position for position, count in enumerate(counts) if count >= enough and not _is_comment(rows[position])]
    full = full or [counts.index(max(counts))]
    first_data = next((position for position in full if _number_share(rows[position]) >= 0.5), None)
    above = [position for position in full if first_data is None or position < first_data]
    if not above:
        commented = [position for position in range(full[0]) if counts[position] >= max(2, usual)]
        if commented:
            return commented[-1]
        message = (
            f"Row {full[0] + 1} holds numbers where column names should be. Add a row of names above the data, "
            f"or set 'header_row' to {full[0] + 1} if these are the names."
        )
        raise SegaError("no_header", message, "header_row")
    # A title with a delimiter in it, or a row of headings over groups of columns, is narrower than the header.
    candidates = [position for position in above if not _number_share(rows[position])] or above
    width = Counter(extent(rows[position]) for position in full).most_common(1)[0][0]
    return max(candidates, key=lambda position: (min(counts[position], width), -position))


def count_subheader(rows: Sequence[Row], missing: Sequence[str]) -> int:
    """How many of the rows under the header describe the columns: units, or a survey's questions."""
    top = [[cell.strip() for cell in row] for row in rows[:MOST_SUBHEADER_ROWS]]
    for count, row in enumerate(top, 1):
        if any(cell.startswith('{"ImportId"') for cell in row):
            return count
    wordy = next((count for count, row in enumerate(top) if any(map(is_number, row))), len(top))
    return next((count for count in range(wordy, 0, -1) if _describe(top[:count], rows[count:], missing)), 0)


def _describe(rows: Sequence[Row], below: Sequence[Row], missing: Sequence[str]) -> bool:
    """Whether each row has words over columns of numbers, and nothing that the data under it also hold."""
    for row in filter(filled, rows):
        described = 0
        for position, cell in enumerate(row):
            if cell in (*MISSING, *missing, "-") or re.match(f"{MISSING_NUMBER}|#.|Err:", cell):
                continue
            cells = [other[position].strip() for other in below if position < len(other)]
            values = [VALUE.fullmatch(other) is not None for other in cells if other not in MISSING]
            if cell in cells or VALUE.fullmatch(cell):
                return False
            described += len(values) > 1 and sum(values) >= 0.8 * len(values)
        if not described:
            return False
    return bool(filled(rows[-1]))


def count_footer(last_rows: Sequence[Row], n_columns: int) -> int:
    """How many closing rows are not data: a row of totals, and notes with words in their first cell alone."""
    count = 0
    for row in reversed(last_rows[-MOST_FOOTER_ROWS:]):
        if filled(row) and (n_columns < 3 or extent(row) > 1 or is_number(row[0].strip())):
            return count + (row[0].strip().casefold().rstrip(":") in TOTALS)
        count += 1
    return count


def header_notes(position: int) -> list[str]:
    return [f"The column names are in row {position + 1}; the rows above were left out."] * (position > 0)


def subheader_notes(rows: Sequence[Row]) -> list[str]:
    cells = [cell.strip() for row in rows for cell in row if cell.strip()]
    where = f"{counted(len(rows), 'row')} under the column names"
    return [f"Left out {where}, starting '{cell:.40}', as units or descriptions." for cell in cells[:1]]


def footer_notes(footer: Sequence[Row]) -> list[str]:
    return [
        f"The closing rows from '{row[0]:.40}' on are not data, and were left out." for row in footer if filled(row)
    ][:1]


def _is_comment(row: Row) -> bool:
    return row[0].startswith(("# ", "##", "//"))


def _number_share(row: Row) -> float:
    cells = [cell.strip() for cell in row if cell.strip() not in MISSING]
    return sum(map(is_number, cells)) / max(len(cells), 1)
