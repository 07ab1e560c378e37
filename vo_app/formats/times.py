"""Timestamps in whatever unit a log has them, and files with one time per frame."""

import re
from datetime import UTC, datetime

import numpy as np

from vo_app.arrays import Array
from vo_app.formats.files import File
from vo_app.formats.text import Row, Table, is_number, parse_number, quoted, read_table, read_text, split_rows

_LATEST_EPOCH_S = 1e11
"""The year 5138. Larger stamps count from 1970 in milli-, micro- or nanoseconds."""
_TIME_OF_DAY = re.compile(r"([0-9]{1,2}):([0-9]{2}):([0-9]{2}(?:[.,][0-9]+)?)")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def to_seconds(stamps: Array) -> Array:
    """Seconds from stamps of no stated unit. Their size tells it, where they count from 1970."""
    largest = np.max(np.abs(stamps))
    per_second = next((unit for unit in (1.0, 1e3, 1e6) if largest / unit < _LATEST_EPOCH_S), 1e9)
    return stamps / per_second


def read_times(path: File) -> Array:
    """The times of frame 0, 1, 2 and so on: seconds as in KITTI's times.txt, or dates as in its raw data."""
    if dated := [row for row in split_rows(path, read_text(path)) if _DATE.match(row.text)]:
        table, times_s = Table([], dated), np.array([clock_seconds(row, row.text) for row in dated])
    else:
        table = read_table(path, "one time in seconds")
        times_s = to_seconds(np.array([_only_number(row) for row in table.rows]))
    table.require(np.diff(times_s, prepend=-np.inf) >= 0, "the time goes backwards. Sort the lines by time")
    return times_s


def _only_number(row: Row) -> float:
    if is_number(row.text):  # With one column, a comma can only be a decimal comma.
        return row._replace(cells=[row.text]).number(0)
    if len(row.cells) != 1:
        raise row.error(f"expected one time in seconds, but found {len(row.cells)} values")
    return row.number(0)


def clock_seconds(row: Row, text: str) -> float:
    """Seconds since 1970 of an ISO 8601 date (in UTC unless it says), or since midnight of a bare time."""
    if clock := _TIME_OF_DAY.fullmatch(text):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + parse_number(clock[3])
    try:
        moment = datetime.fromisoformat(text.upper())
    except ValueError:
        raise row.error(f"{quoted(text)} is no time. Write seconds, or the form 2024-05-31 14:30:05.2") from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
