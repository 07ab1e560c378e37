"""A log as loggers, phone apps and spreadsheets write it: a header, a column of times, and readings with gaps."""

import csv
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.errors import InputError
from vo_app.formats.reading.columns import best_named
from vo_app.formats.reading.dates import clocks_seconds
from vo_app.formats.reading.files import File
from vo_app.formats.reading.text import Row, Table, is_number, quoted, read_text, split_rows, with_units
from vo_app.formats.reading.times import TIME_UNIT, guessed_seconds, nanosecond_column, spread_evenly, stated_seconds

_LONGEST_PREAMBLE = 50
"""The header is looked for in so many rows at the top."""
_DATE_BEFORE_TIME = re.compile(r"(\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|\d{4}[-/.]\d\d?[-/.]\d) +(?=\d\d?:\d\d)")
"""A date, which the group holds, and the spaces between it and a time of day."""
_SPACE_AFTER_TIME = re.compile(r"(?<=:\d\d)([.,]\d+)? (?=[AP]M\b|UTC\b|[-+]\d\d:?\d\d\b)", re.IGNORECASE)
"""The space between a time of day and AM, PM or a zone. The group holds any fraction of a second before it."""
_PACKED_DATE = re.compile(r"(19|20)\d\d[01]\d[0-3]\d[0-2]\d[0-5]\d[0-5]\d([.,]\d+)?")
"""A date and time without separators, such as 20240531235959, which would pass for a number."""
_NO_READING = re.compile(r"|-+|[-+]?nan|#?n/?a|null|none|#[A-Z/0]+[!?]", re.IGNORECASE)
"""A cell that stands for a missing reading."""
_UNIT = f"( ?({TIME_UNIT}))?"
"""The pattern of an optional unit of time after a name."""
_NO_OTHER_QUANTITY = (
    r"(?!.*(zone|offset|delta|diff|interval|accuracy|nanosec|nsec|\b(per|m|meters) sec|\bdate\b(?!.*time)))"
)
"""A lookahead that rules out columns that mention time but do not hold the time of a row."""
_TIME_NAMES = (
    rf"(.* )?(header )stamp( secs?)?{_UNIT}",
    rf"(time|time ?stamp|date ?time|utc|secs?|seconds){_UNIT}|t( ({TIME_UNIT}))?",
    rf"{_NO_OTHER_QUANTITY}(.* )?(t|\w*time\w*|\w*stamp|utc|sec\w*|elapsed)( .*)?",
    r"(.* )?date( .*)?",
    r"millis|micros",
)
"""The patterns of the time's column, best first."""
_SAME_CLOCK_S = 0.05
"""Two columns of times agree if the offset between them varies by less than this."""


class Log(NamedTuple):
    """A table of readings whose rows have one cell for each name."""

    path: File
    header: Row
    names: list[str]
    """The header's names, each with its unit if the units have a row of their own."""
    rows: list[Row]
    notes: list[str]
    """The list to which assumptions are added, as sentences for the user."""

    def cells(self, column: int) -> list[str]:
        """Return the text of a column in every row."""
        return [row.cells[column] for row in self.rows]

    def readings(self, column: int, parse: Callable[[Row, int], float] | None = None) -> Array:
        """Read a column as (n,) numbers, with NaN where there is no reading. `parse` replaces the number parser."""
        has_reading = np.array([not _NO_READING.fullmatch(cell) for cell in self.cells(column)])
        values = np.full(len(has_reading), np.nan)
        rows = [self.rows[index] for index in np.flatnonzero(has_reading)]
        if not rows:
            return values
        if parse:
            values[has_reading] = [parse(row, column) for row in rows]
        else:
            values[has_reading] = Table([], rows).column(column)
        return values

    def one_of(self, columns: list[int], quantity: str, agree: Callable[[int, int], bool]) -> int:
        """Return the first of the columns that could hold a quantity. The log is refused unless the others agree."""
        if not columns:  # The header had named one, so the row of units has spoilt its name.
            raise self.header.error(f"the unit below the {quantity}'s name is not known. Delete the row of units")
        first = columns[0]
        for other in columns[1:]:
            if not agree(first, other):
                raise self.header.error(
                    f"both {self.name(first)} and {self.name(other)} could be the {quantity}, and they differ. "
                    "Delete or rename one"
                )
        return first

    def name(self, column: int) -> str:
        """Return a column's name, quoted for a message."""
        return quoted(self.names[column])

    def times_s(self) -> tuple[Array, str]:
        """Return the rows' (n,) increasing times, and a description of their column for a note."""
        column = self.one_of(best_named(self.names, _TIME_NAMES), "time", self._times_agree)
        times_s, description = self._read_times(column)
        is_in_order = np.diff(times_s, prepend=-np.inf) >= 0
        Table([], self.rows).require(is_in_order, "the time goes backwards. Sort the rows by time")
        distinct_count = len(np.unique(times_s))
        if distinct_count < 2:
            raise InputError(f"{self.path} has readings for only one time. It should cover the whole recording.")
        repeats = len(times_s) - distinct_count
        if repeats:
            self.notes.append(f"{repeats} rows of {self.path} repeat a time; they were spread evenly.")
        return spread_evenly(times_s), description

    def _times_agree(self, first: int, second: int) -> bool:
        first_s, _ = self._read_times(first)
        second_s, _ = self._read_times(second)
        return bool(np.ptp(first_s - second_s) < _SAME_CLOCK_S)

    def _read_times(self, column: int) -> tuple[Array, str]:
        """Return a column as (n,) seconds, and a description of how it was read."""
        name = self.name(column)
        first_cell = self.rows[0].cells[column]
        if not is_number(first_cell) or _PACKED_DATE.fullmatch(first_cell):
            return clocks_seconds(self.rows, column, self.notes), name

        table = Table([], self.rows)
        times_s = stated_seconds(table, self.names, column)
        if times_s is not None:
            nanoseconds = nanosecond_column(self.names, column)
            if nanoseconds is not None:
                name += f" with {self.name(nanoseconds)}"
            return times_s, name

        times_s, taken_as = guessed_seconds(table.column(column))
        if taken_as:
            name += f" ({taken_as})"
        return times_s, name


def read_log(path: File, wanted: Sequence[Sequence[str]], example: str, notes: list[str]) -> Log:
    """Read a log whose header names a time, and a column for each list of patterns in `wanted`.

    The header is found by those names, since rows with a date do not look like numbers. `example` is for messages.
    """
    text = _join_dates_and_times(read_text(path))
    rows = list(split_rows(path, text))
    header_index = _find_header(rows, [_TIME_NAMES, *wanted])
    if header_index is None:
        raise InputError(f"{path} has no header that names {example}.")

    header = rows[header_index]
    names = header.names
    lines = text.split("\n")
    data = [_aligned_with_header(header, row, lines) for row in rows[header_index + 1 :] if not row.is_comment]
    if data and _holds_units(data[0]):
        unit_row = data.pop(0)
        names = with_units(names, unit_row.cells)
    if not data:
        raise header.error("there are no rows below this header")
    return Log(path, header, names, data, notes)


def _join_dates_and_times(text: str) -> str:
    """Remove the spaces within each date and time, so that it stays one cell whatever the separator."""
    text = _DATE_BEFORE_TIME.sub(r"\1T", text)
    return _SPACE_AFTER_TIME.sub(r"\1", text)


def _find_header(rows: list[Row], wanted: Sequence[Sequence[str]]) -> int | None:
    """Return the index of the last row near the top that names a column for each list of patterns."""
    for index in reversed(range(min(len(rows), _LONGEST_PREAMBLE))):
        row = rows[index]
        if not row.is_data and all(best_named(row.names, patterns) for patterns in wanted):
            return index
    return None


def _holds_units(row: Row) -> bool:
    return not any(is_number(cell) or re.search(r"\d\d", cell) for cell in row.cells)


def _aligned_with_header(header: Row, row: Row, lines: list[str]) -> Row:
    """Return the row with one cell for each name. Some may be empty; any other difference in width would shift them."""
    width = len(header.names)
    if len(row.cells) == width:
        return row
    cells = _split_like_header(lines[header.line - 1], lines[row.line - 1])
    if cells is not None:
        if len(cells) >= width and not any(cells[width:]):
            return row._replace(cells=cells[:width])
        if len(cells) < width and not cells[-1]:
            return row._replace(cells=cells + [""] * (width - len(cells)))
    raise row.error(
        f"it has {len(row.cells)} values for {width} names in line {header.line}. "
        "Correct or delete it; decimal commas need semicolons between the columns"
    )


def _split_like_header(header_line: str, line: str) -> list[str] | None:
    """Split a line at the header's separator, keeping empty cells. Returns None if that cannot be done."""
    separator = next((mark for mark in ";|\t," if mark in header_line), None)
    if separator is None or len(line) >= csv.field_size_limit():
        return None
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator))]
    unnamed_columns = len(header_line) - len(header_line.lstrip(separator))
    return cells[unnamed_columns:]
