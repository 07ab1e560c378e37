"""A log as loggers, phone apps and spreadsheets write it: a header, a column of times, and readings with gaps."""

import csv
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.errors import InputError
from vo_app.formats.columns import best_named
from vo_app.formats.dates import clocks_seconds
from vo_app.formats.files import File
from vo_app.formats.text import Row, Table, is_number, quoted, read_text, split_rows, with_units
from vo_app.formats.times import TIME_UNIT, fraction_of, guessed_seconds, spread_evenly, stated_seconds

_LONGEST_PREAMBLE = 50
_DATE_BEFORE_TIME = re.compile(r"(\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|\d{4}[-/.]\d\d?[-/.]\d) +(?=\d\d?:\d\d)")
_AFTER_TIME = re.compile(r"(?<=:\d\d)([.,]\d+)? (?=[AP]M\b|UTC\b|[-+]\d\d:?\d\d\b)", re.IGNORECASE)
_PACKED_DATE = re.compile(r"(19|20)\d\d[01]\d[0-3]\d[0-2]\d[0-5]\d[0-5]\d([.,]\d+)?")
_NO_READING = re.compile(r"|-+|[-+]?nan|#?n/?a|null|none|#[A-Z/0]+[!?]", re.IGNORECASE)
_UNIT = f"( ?({TIME_UNIT}))?"
_NO_TIME = r"(?!.*(zone|offset|delta|diff|interval|accuracy|nanosec|nsec|\b(per|m|meters) sec|\bdate\b(?!.*time)))"
_TIME_NAMES = (
    rf"(.* )?(header )stamp( secs?)?{_UNIT}",
    rf"(time|time ?stamp|date ?time|utc|secs?|seconds){_UNIT}|t( ({TIME_UNIT}))?",
    rf"{_NO_TIME}(.* )?(t|\w*time\w*|\w*stamp|utc|sec\w*|elapsed)( .*)?",
    r"(.* )?date( .*)?",
    r"millis|micros",
)
_SAME_TIME_S = 0.05


class Log(NamedTuple):
    path: File
    header: Row
    names: list[str]
    """The header's, each with its unit if those have a row of their own."""
    rows: list[Row]
    notes: list[str]

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    def readings(self, column: int, parse: Callable[[Row, int], float] | None = None) -> Array:
        """NaN where there is none."""
        read = np.array([not _NO_READING.fullmatch(cell) for cell in self.cells(column)])
        values, rows = np.full(len(read), np.nan), [self.rows[k] for k in np.flatnonzero(read)]
        if rows:
            values[read] = [parse(row, column) for row in rows] if parse else Table([], rows).numbers([column])[:, 0]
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
        return quoted(self.names[column])

    def times_s(self) -> tuple[Array, str]:
        """They rise. With them comes the name of their column."""

        def agree(first: int, second: int) -> bool:
            return bool(np.ptp(self._times_s(first)[0] - self._times_s(second)[0]) < _SAME_TIME_S)

        times_s, name = self._times_s(self.one_of(best_named(self.names, _TIME_NAMES), "time", agree))
        rising = np.diff(times_s, prepend=-np.inf) >= 0
        Table([], self.rows).require(rising, "the time goes backwards. Sort the rows by time")
        if (distinct := len(np.unique(times_s))) < 2:
            raise InputError(f"{self.path} has readings for only one time. It should cover the whole recording.")
        if distinct < len(times_s):
            self.notes.append(f"{len(times_s) - distinct} rows of {self.path} repeat a time; they were spread evenly.")
        return spread_evenly(times_s), name

    def _times_s(self, column: int) -> tuple[Array, str]:
        first, name, table = self.rows[0].cells[column], self.name(column), Table([], self.rows)
        if not is_number(first) or _PACKED_DATE.fullmatch(first):
            return clocks_seconds(self.rows, column, self.notes), name
        if (times_s := stated_seconds(table, self.names, column)) is not None:
            return times_s, " with ".join(map(self.name, [column, *fraction_of(self.names, column)]))
        times_s, taken_as = guessed_seconds(table.numbers([column])[:, 0])
        return times_s, f"{name}{f' ({taken_as})' * bool(taken_as)}"


def read_log(path: File, wanted: Sequence[Sequence[str]], example: str, notes: list[str]) -> Log:
    """The header is found by its names, a time's and the `wanted` ones: rows with a date do not look like numbers."""
    text = _AFTER_TIME.sub(r"\1", _DATE_BEFORE_TIME.sub(r"\1T", read_text(path)))  # One cell, whatever the separator.
    rows, lines = list(split_rows(path, text)), text.split("\n")
    for index, header in reversed(list(enumerate(rows[:_LONGEST_PREAMBLE]))):
        if not header.is_data and all(best_named(header.names, names) for names in (_TIME_NAMES, *wanted)):
            names, data = header.names, [_under(header, row, lines) for row in rows[index + 1 :] if not row.is_comment]
            if data and _holds_units(data[0]):
                names = with_units(names, data.pop(0).cells)
            if not data:
                raise header.error("there are no rows below this header")
            return Log(path, header, names, data, notes)
    raise InputError(f"{path} has no header that names {example}.")


def _holds_units(row: Row) -> bool:
    return not any(is_number(cell) or re.search(r"\d\d", cell) for cell in row.cells)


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
