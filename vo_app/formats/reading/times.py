"""Timestamps in whatever unit a log has them, and files with one time per frame."""

import re
from collections.abc import Sequence

import numpy as np

from vo_app.arrays import Array
from vo_app.formats.reading.columns import best_named, words
from vo_app.formats.reading.dates import DAY_S, clocks_seconds
from vo_app.formats.reading.files import File
from vo_app.formats.reading.text import Row, Table, is_number, read_table, read_text, split_rows

_EARLIEST_EPOCH_S = 1e9
"""Times from this one on, which is in 2001, are taken to count from 1970."""
_LATEST_EPOCH_S = 1e11
"""The year 5138 in seconds since 1970. Larger stamps count from 1970 in milli-, micro- or nanoseconds."""
_SPREADSHEET_DAYS = (20_000, 80_000)
"""The range of numbers that may be a spreadsheet's count of days."""
_DAYS_TO_1970 = 25_569
"""A spreadsheet's count of days at the start of 1970."""
_SHORTEST_INTERVAL_S = 5e-4
"""No speed or position is logged at over 2 kHz, so smaller steps than this between plausible dates count days."""
_LONG_INTERVAL_S = 5.0
"""Rows that seem this far apart may rather count milli- or microseconds since the logger started."""
_LONG_UNIX_INTERVAL_S = 1000.0
"""Rows that seem to count from 1970 and to be this far apart may rather count a smaller unit from another start."""
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
"""A date in the form 2011-09-26."""
_UNITS_S = {
    r"ms|msecs?|milli\w*": 1e-3,
    r"[uµμ]s|[uµμ]secs?|micro\w*": 1e-6,
    r"ns|nsecs?|nano\w*": 1e-9,
    r"s|secs?|seconds": 1.0,
    r"mins?|minutes": 60.0,
    r"h|hours": 3600.0,
}
"""The seconds in each unit of time, by the pattern of its spellings."""
TIME_UNIT = "|".join(_UNITS_S)
"""The pattern of any unit of time."""


def to_seconds(stamps: Array) -> Array:
    """Convert (n,) stamps of no stated unit to seconds. Where they count from 1970, their size tells the unit."""
    largest = np.max(np.abs(stamps))
    for per_second in (1.0, 1e3, 1e6):
        if largest / per_second < _LATEST_EPOCH_S:
            return stamps / per_second
    return stamps / 1e9


def nanosecond_column(names: Sequence[str], column: int) -> int | None:
    """Return the column of nanoseconds that ROS keeps beside this column of seconds, if there is one."""
    if not re.search(r"\bsecs?$", words(names[column])):
        return None
    candidates = best_named(names, [r"(.* )?(nanosecs?|nsecs?)"])
    return candidates[0] if candidates else None


def stated_seconds(table: Table, names: Sequence[str], column: int) -> Array | None:
    """Read a column of times as (n,) seconds, by the unit in its name. Returns None if the name states no unit."""
    nanoseconds = nanosecond_column(names, column)
    if nanoseconds is not None:
        return table.column(column) + 1e-9 * table.column(nanoseconds)
    unit_s = _stated_unit_s(names[column])
    if unit_s is None:
        return None
    stamps = table.column(column)
    header_is_outdated = unit_s == 1e-9 and (stamps % 1).any()  # Converters keep EuRoC's header above seconds.
    if unit_s == 1.0 or header_is_outdated:
        return to_seconds(stamps)
    return stamps * unit_s


def _stated_unit_s(name: str) -> float | None:
    for pattern, unit_s in _UNITS_S.items():
        if re.search(rf"(\b|time|stamp|elapsed)({pattern})\b", words(name)):
            return unit_s
    return None


def guessed_seconds(stamps: Array) -> tuple[Array, str]:
    """Convert the (n,) stamps of a log that states no unit to seconds.

    Also returns what they were taken as, for a note. That text is empty where it goes without saying.
    """
    if _are_spreadsheet_days(stamps):
        has_date = stamps[0] > 1.0
        days = stamps - _DAYS_TO_1970 if has_date else stamps
        return DAY_S * days, "taken as a spreadsheet's days"
    clock_s = _as_hhmmss(stamps)
    if clock_s is not None:
        return clock_s, "taken as hhmmss"

    times_s = to_seconds(stamps)
    step_s = median_interval_s(times_s)
    long_step_s = _LONG_INTERVAL_S if times_s[0] < _EARLIEST_EPOCH_S else _LONG_UNIX_INTERVAL_S
    if step_s < long_step_s:
        return times_s, ""
    return times_s, f"taken as seconds, which puts its rows {step_s:g} s apart; if it is not, name it as in `time_ms`"


def _are_spreadsheet_days(stamps: Array) -> bool:
    earliest, latest = _SPREADSHEET_DAYS
    starts_like_days = earliest < stamps[0] < latest or 0.0 < stamps[0] < 1.0
    too_fast_for_seconds = 0.0 < np.ptp(stamps) < _SHORTEST_INTERVAL_S * (len(stamps) - 1)
    return bool(starts_like_days and too_fast_for_seconds)


def _as_hhmmss(stamps: Array) -> Array | None:
    """Return the seconds since midnight, if the stamps read as hhmmss and skip from 59 to the next hundred.

    Stamps within one minute give None: read as seconds, they have the same intervals.
    """
    hours = stamps // 10_000
    minutes = stamps // 100 % 100
    seconds = stamps % 100
    fit_a_clock = ((hours > 0) & (hours < 24) & (minutes < 60) & (seconds < 60)).all()
    pass_a_minute = np.ptp(stamps // 100) > 0
    clock_s = 3600 * hours + 60 * minutes + seconds
    if fit_a_clock and pass_a_minute and median_interval_s(clock_s) < _LONG_INTERVAL_S:
        return clock_s
    return None


def median_interval_s(times_s: Array) -> float:
    """Return the median step between (n,) times, or 0 if there are fewer than two."""
    if len(times_s) < 2:
        return 0.0
    return float(np.median(np.diff(times_s)))


def spread_evenly(times_s: Array) -> Array:
    """Spread each run of equal values in (n,) sorted times up to the next time, but over at most the median step.

    A clock of whole seconds gives such runs.
    """
    distinct_s, run_starts, run_of_row, run_lengths = np.unique(
        times_s, return_index=True, return_inverse=True, return_counts=True
    )
    if len(distinct_s) < 2:
        return times_s
    spans_s = np.minimum(np.diff(distinct_s, append=np.inf), np.median(np.diff(distinct_s)))
    steps_s = spans_s / run_lengths
    places_in_run = np.arange(len(times_s)) - run_starts[run_of_row]
    return times_s + places_in_run * steps_s[run_of_row]


def read_times(path: File) -> Array:
    """Read the (n,) seconds of frame 0, 1, 2 and so on: numbers as in KITTI's times.txt, or its raw set's dates."""
    dated_rows = [row.as_one_cell() for row in split_rows(path, read_text(path)) if _DATE.match(row.text)]
    if dated_rows:
        table = Table([], dated_rows)
        times_s = clocks_seconds(dated_rows, column=0, notes=[])
    else:
        table = read_table(path, "one time in seconds")
        times_s = to_seconds(np.array([_only_number(row) for row in table.rows]))
    is_in_order = np.diff(times_s, prepend=-np.inf) >= 0
    table.require(is_in_order, "the time goes backwards. Sort the lines by time")
    return times_s


def _only_number(row: Row) -> float:
    if is_number(row.text):  # With one column, a comma can only be a decimal comma.
        return row.as_one_cell().number(0)
    if len(row.cells) != 1:
        raise row.error(f"expected one time in seconds, but found {len(row.cells)} values")
    return row.number(0)
