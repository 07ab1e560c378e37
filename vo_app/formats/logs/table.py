"""A log as loggers, phone apps and spreadsheets write it: a header, a column of times, and readings with gaps."""

import csv
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.errors import InputError
from vo_app.formats.columns import best_named, words
from vo_app.formats.files import File
from vo_app.formats.text import Row, Table, is_number, quoted, read_text, split_rows
from vo_app.formats.times import DAY_S, clocks_seconds, spread_evenly, to_seconds

_LONGEST_PREAMBLE = 50
_DATE_BEFORE_TIME = re.compile(r"(\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|\d{4}[-/.]\d\d?[-/.]\d) +(?=\d\d?:\d\d)")
_AFTER_TIME = re.compile(r"(?<=:\d\d)([.,]\d+)? (?=[AP]M\b|UTC\b|[-+]\d\d:?\d\d\b)", re.IGNORECASE)
_NO_READING = re.compile(r"|-+|[-+]?nan|#?n/?a|null|none|#[A-Z/0]+[!?]", re.IGNORECASE)
_SECONDS = {
    r"s|secs?|seconds": 1.0,
    r"ms|msec|millis\w*": 1e-3,
    r"us|[µμ]s|usec|micros\w*": 1e-6,
    r"ns|nsec|nanos\w*": 1e-9,
    r"min|minutes": 60.0,
    r"h|hours": 3600.0,
}
_UNIT = f"( ({'|'.join(_SECONDS)}))?"
_NO_TIME = r"(?!.*(zone|offset|delta|diff|interval|accuracy|nanosec|nsec|\bper sec))"
_TIME_NAMES = (
    rf"(.* )?(header )stamp( secs?)?{_UNIT}",
    rf"(t|time|time ?stamp|date ?time|utc|secs?|seconds){_UNIT}",
    rf"{_NO_TIME}(.* )?(t|\w*time\w*|\w*stamp|utc|sec\w*|elapsed)( .*)?",
    r"(.* )?date( .*)?",
)
_FRACTION_NAMES = (r"(.* )?(nanosecs?|nsecs?)",)
_SPREADSHEET_DAYS, _DAYS_TO_1970, _SHORTEST_INTERVAL_S = (20_000, 80_000), 25_569, 5e-4
"""No speed or place is logged at over 2 kHz, so such small steps between such numbers count days."""
_SAME_TIME_S = 0.05


class Log(NamedTuple):
    path: File
    header: Row
    rows: list[Row]
    notes: list[str]

    def readings(self, column: int) -> Array:
        """NaN where there is none."""
        read = np.array([not _NO_READING.fullmatch(row.cells[column]) for row in self.rows])
        values = np.full(len(read), np.nan)
        if read.any():
            values[read] = Table([], [self.rows[k] for k in np.flatnonzero(read)]).numbers([column])[:, 0]
        return values

    def one_of(self, columns: list[int], what: str, agree: Callable[[int, int], bool]) -> int:
        """The first, if all say the same."""
        for other in (column for column in columns[1:] if not agree(columns[0], column)):
            raise self.header.error(
                f"both {self.name(columns[0])} and {self.name(other)} could be the {what}, and they differ. "
                "Delete or rename one"
            )
        return columns[0]

    def name(self, column: int) -> str:
        return quoted(self.header.names[column])

    def times_s(self) -> tuple[Array, str]:
        """They rise. With them comes the name of their column."""

        def agree(first: int, second: int) -> bool:
            return bool(np.ptp(self._times_s(first)[0] - self._times_s(second)[0]) < _SAME_TIME_S)

        times_s, name = self._times_s(self.one_of(best_named(self.header.names, _TIME_NAMES), "time", agree))
        rising = np.diff(times_s, prepend=-np.inf) >= 0
        Table([], self.rows).require(rising, "the time goes backwards. Sort the rows by time")
        if (distinct := len(np.unique(times_s))) < 2:
            raise InputError(f"{self.path} has readings for only one time. It should cover the whole recording.")
        if distinct < len(times_s):
            self.notes.append(f"{len(times_s) - distinct} rows of {self.path} repeat a time; they were spread evenly.")
        return spread_evenly(times_s), name

    def _times_s(self, column: int) -> tuple[Array, str]:
        names, table = self.header.names, Table([], self.rows)
        if not is_number(self.rows[0].cells[column]):
            return clocks_seconds(self.rows, column, self.notes), self.name(column)
        stamps, name = table.numbers([column])[:, 0], words(names[column])
        if re.search(r"\bsecs?$", name) and (fractions := best_named(names, _FRACTION_NAMES)):
            return stamps + 1e-9 * table.numbers(fractions[:1])[
                :, 0
            ], f"{self.name(column)} with {self.name(fractions[0])}"
        if unit := next((unit for pattern, unit in _SECONDS.items() if re.search(rf"\b({pattern})\b", name)), None):
            return (to_seconds(stamps) if unit == 1.0 else stamps * unit), self.name(column)
        like_days = _SPREADSHEET_DAYS[0] < stamps[0] < _SPREADSHEET_DAYS[1] or 0.0 < stamps[0] < 1.0
        if like_days and 0.0 < np.ptp(stamps) < _SHORTEST_INTERVAL_S * (len(stamps) - 1):
            return DAY_S * (stamps - _DAYS_TO_1970 * (stamps[0] > 1.0)), f"{self.name(column)}, as a spreadsheet's days"
        return to_seconds(stamps), self.name(column)


def read_log(path: File, wanted: Sequence[Sequence[str]], example: str, notes: list[str]) -> Log:
    """The header is found by its names, a time's and the `wanted` ones: rows with a date do not look like numbers."""
    text = _AFTER_TIME.sub(r"\1", _DATE_BEFORE_TIME.sub(r"\1T", read_text(path)))  # One cell, whatever the separator.
    rows, lines = list(split_rows(path, text)), text.split("\n")
    for index, header in reversed(list(enumerate(rows[:_LONGEST_PREAMBLE]))):
        if not header.is_data and all(best_named(header.names, names) for names in (_TIME_NAMES, *wanted)):
            if not (data := [_under(header, row, lines) for row in rows[index + 1 :] if not row.is_comment]):
                raise header.error("there are no rows below this header")
            return Log(path, header, data, notes)
    raise InputError(f"{path} has no header that names {example}.")


def _under(header: Row, row: Row, lines: list[str]) -> Row:
    """The row with a cell for each name. Some may be empty, but any other difference in width would shift them."""
    above, line, width = lines[header.line - 1], lines[row.line - 1], len(header.names)
    if len(row.cells) == width:
        return row
    if (separator := next((mark for mark in ";|\t," if mark in above), None)) and len(line) < csv.field_size_limit():
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator))]
        cells = cells[len(above) - len(above.lstrip(separator)) :]
        if len(cells) >= width and not any(cells[width:]):
            return row._replace(cells=cells[:width])
        if len(cells) < width and not cells[-1]:
            return row._replace(cells=cells + [""] * (width - len(cells)))
    raise row.error(
        f"it has {len(row.cells)} values for {width} names in line {header.line}. "
        "Correct or delete it; decimal commas need semicolons between the columns"
    )
