"""Timestamps in whatever unit a log has them, and files with one time per frame."""

import re
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from vo_app.arrays import Array
from vo_app.formats.files import File
from vo_app.formats.text import Row, Table, is_number, parse_number, quoted, read_table, read_text, split_rows

_LATEST_EPOCH_S = 1e11
"""The year 5138. Larger stamps count from 1970 in milli-, micro- or nanoseconds."""
DAY_S = 86_400.0
_TIME_OF_DAY = re.compile(r"(?:([0-9]{1,2}):|(?=.*[.,]))([0-9]{2}):([0-9]{2}(?:[.,][0-9]+)?) ?([AP]M)?", re.IGNORECASE)
_ANY_DATE = re.compile(r"([0-9]{1,4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,4})T(.*)", re.IGNORECASE)
_ISO = re.compile(r"\d{4}-\d\d-\d\dT\d\d:[^M]*", re.IGNORECASE)
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def to_seconds(stamps: Array) -> Array:
    """Seconds from stamps of no stated unit. Their size tells it, where they count from 1970."""
    largest = np.max(np.abs(stamps))
    per_second = next((unit for unit in (1.0, 1e3, 1e6) if largest / unit < _LATEST_EPOCH_S), 1e9)
    return stamps / per_second


def spread_evenly(times_s: Array) -> Array:
    """Rising times of which some are equal, as under a clock of whole seconds, with those spread up to the next."""
    distinct, first, group, counts = np.unique(times_s, True, True, True)
    if len(distinct) < 2:
        return times_s
    spans_s = np.minimum(np.diff(distinct, append=np.inf), np.median(np.diff(distinct)))
    return times_s + (np.arange(len(times_s)) - first[group]) * (spans_s / counts)[group]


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
        hours = int(clock[1] or 0) % 12 + 12 * (clock[4].upper() == "PM") if clock[4] else int(clock[1] or 0)
        return 3600 * hours + 60 * int(clock[2]) + parse_number(clock[3])
    try:
        moment = datetime.fromisoformat(text.upper().removesuffix("UTC"))
    except ValueError:
        raise row.error(f"{quoted(text)} is no time. Write seconds, or the form 2024-05-31 14:30:05.2") from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def clocks_seconds(rows: list[Row], column: int, notes: list[str]) -> Array:
    """The same for a column, whose dates may be in a spreadsheet's order. Bare times may pass midnight."""
    dates = [found for row in rows if (found := _ANY_DATE.fullmatch(row.cells[column]))]
    if len(dates) < len(rows) or all(_ISO.fullmatch(date[0]) for date in dates):
        times_s = np.array([clock_seconds(row, row.cells[column]) for row in rows])
        return times_s if times_s[0] >= DAY_S else times_s + DAY_S * np.cumsum(np.diff(times_s, prepend=0) < -DAY_S / 2)
    clocks = (re.sub(r"^(\d+:\d+)(?![\d:])", r"\1:00", date[4]) for date in dates)
    of_day_s = np.array(list(map(clock_seconds, rows, clocks)))
    orders = {"year": (1, 2, 3)} if len(dates[0][1]) == 4 else {"day": (3, 2, 1), "month": (3, 1, 2)}
    readings = {}
    for first, order in orders.items():
        with suppress(ValueError):
            days = ([int(date[k]) for k in order] for date in dates)
            starts = [datetime(y + 2000 * (y < 100), m, d, tzinfo=UTC).timestamp() for y, m, d in days]
            readings[first] = of_day_s + starts
    if not readings:
        raise rows[0].error("its dates fit neither day/month/year nor month/day/year. Write them as 2024-05-31")
    first = min(readings, key=lambda name: np.ptp(readings[name]))
    if len({float(times_s[0]) for times_s in readings.values() if np.ptp(times_s) == np.ptp(readings[first])}) > 1:
        notes.append(f"The dates in {rows[0].path} are taken to have the {first} first.")
    return readings[first]
