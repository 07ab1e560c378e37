"""Logs of time and speed, as an odometer or a GPS receiver writes them."""

import re
from typing import Self

import numpy as np

from vo_app.arrays import Array
from vo_app.errors import InputError
from vo_app.formats.files import File
from vo_app.formats.text import Row, Table, is_number, quoted, read_text, split_rows
from vo_app.formats.times import clock_seconds, to_seconds

_EXAMPLE = "such as `time_s,speed_kmh`; the speed may be in m/s, km/h or mph"
_LONGEST_PREAMBLE = 50
_SHORTEST_INTERVAL_S = 5e-4
"""No speed is logged at over 2 kHz."""
_DATE_BEFORE_TIME = re.compile(r"(\d{4})[-/](\d\d)[-/](\d\d) (?=\d\d:)")  # To be joined into one cell.
_TIME_NAME = re.compile(r"\b(t|\w*time\w*|\w*stamp|date|utc|sec\w*|elapsed)\b")
_SPEED_NAME = re.compile(r"speed|\b(v|vel|velocity|spd)\b")
_METRES_PER_SECOND = {
    r"km ?(per )?(h|hr|hour)\b|\bkm?ph\b": 1 / 3.6,
    r"mph\b|\bmi(les)? (per )?h": 0.44704,
    r"\bm ?(per )?s(ec)?\b|mps\b|\bmet(er|re)s per s": 1.0,
    r"\b(kn|kts?|knots)\b": 1852 / 3600,
}
_SECONDS = {
    r"\b(ms|msec|millis\w*)\b": 1e-3,
    r"\b(us|[µμ]s|usec|micros\w*)\b": 1e-6,
    r"\b(ns|nsec|nanos\w*)\b": 1e-9,
    r"\b(min|minutes)\b": 60.0,
}


class Speeds:
    """Speed over time: linear between samples, and constant beyond the first and the last."""

    def __init__(self, times_s: Array, speeds_mps: Array) -> None:
        self._times_s, self._speeds_mps = times_s, speeds_mps

    @property
    def span_s(self) -> tuple[float, float]:
        return float(self._times_s[0]), float(self._times_s[-1])

    def shifted(self, offset_s: float) -> Self:
        """The same log with `offset_s` added to every time."""
        return type(self)(self._times_s + offset_s, self._speeds_mps)

    def distance_m(self, start_s: float, end_s: float) -> float:
        """The distance covered between two times."""
        start_s, end_s = sorted((start_s, end_s))
        first, last = np.searchsorted(self._times_s, (start_s, end_s))
        times_s: Array = np.r_[start_s, self._times_s[first:last], end_s]
        speeds_mps = np.interp(times_s, self._times_s, self._speeds_mps)
        return float(np.diff(times_s) @ (speeds_mps[:-1] + speeds_mps[1:]) / 2)


def read_speeds(path: File) -> Speeds:
    """A table whose header names a time column, and a speed column with its unit. Others are ignored."""
    table, time_column, speed_column = _read_log(path)
    header = table.headings[0]
    unit = _unit(_METRES_PER_SECOND, header.names[speed_column])
    if unit is None:
        raise header.error(f"{quoted(header.names[speed_column])} states no unit. Use a header {_EXAMPLE}")
    speeds_mps = table.numbers([speed_column])[:, 0] * unit
    table.require(speeds_mps >= 0, "the speed is negative. Give its size, and delete rows without a reading")
    times_s = _times_s(table, time_column)
    table.require(np.diff(times_s, prepend=-np.inf) >= 0, "the time goes backwards. Sort the rows by time")
    times_s, first_rows = np.unique(times_s, return_index=True)
    if len(times_s) < 2:
        raise InputError(f"{path} has speeds for only one time. It should cover the whole recording.")
    if np.median(np.diff(times_s)) < _SHORTEST_INTERVAL_S:
        raise InputError(f"{path}: the times seem to count days, as spreadsheets do. Write seconds or dates.")
    return Speeds(times_s, speeds_mps[first_rows])


def _read_log(path: File) -> tuple[Table, int, int]:
    """The header is found by its names, since rows that start with a date do not look like numbers."""
    rows = list(split_rows(path, _DATE_BEFORE_TIME.sub(r"\1-\2-\3T", read_text(path))))
    for index, header in reversed(list(enumerate(rows[:_LONGEST_PREAMBLE]))):
        if not header.is_data and (columns := _time_and_speed(header.names)):
            data = [_as_wide_as(header, row) for row in rows[index + 1 :] if not row.is_comment]
            if not data:
                raise header.error("there are no rows below this header")
            return Table([header], data), *columns
    raise InputError(f"{path} has no header that names a time and a speed. Use one {_EXAMPLE}.")


def _time_and_speed(names: list[str]) -> tuple[int, int] | None:
    words = [_words(name) for name in names]
    times = [column for column, name in enumerate(words) if _TIME_NAME.search(name)]
    others = [column for column in range(len(words)) if column not in times]
    with_unit = [column for column in others if _unit(_METRES_PER_SECOND, words[column])]
    by_name = [column for column in others if _SPEED_NAME.search(words[column])]
    speeds = [column for column in by_name if column in with_unit] or by_name or with_unit
    # Where a log has both a date and a time column, the time is the one that changes.
    return (min(times, key=lambda column: words[column] == "date"), speeds[0]) if times and speeds else None


def _as_wide_as(header: Row, row: Row) -> Row:
    """Logs leave their last columns empty, but any other difference in width would shift the columns."""
    missing = len(header.names) - len(row.cells)
    if missing < 0 or (missing > 0 and (row.text[0] in ",;" or row.text[-1] not in ",;")):
        raise row.error(
            f"it has {len(row.cells)} values for {len(header.names)} names in line {header.line}. "
            "Correct or delete it; decimal commas need semicolons between the columns"
        )
    return row._replace(cells=row.cells + [""] * missing)


def _words(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name).strip()


def _unit(units: dict[str, float], name: str) -> float | None:
    return next((factor for pattern, factor in units.items() if re.search(pattern, _words(name))), None)


def _times_s(table: Table, column: int) -> Array:
    if not is_number(table.rows[0].cells[column]):
        return np.array([clock_seconds(row, row.cells[column]) for row in table.rows])
    stamps, unit = table.numbers([column])[:, 0], _unit(_SECONDS, table.headings[0].names[column])
    return to_seconds(stamps) if unit is None else stamps * unit
