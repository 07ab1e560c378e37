"""Timestamps in whatever unit a log has them, and files with one time per frame."""

import re
from collections.abc import Sequence

import numpy as np

from vo_app.arrays import Array
from vo_app.formats.columns import best_named, words
from vo_app.formats.dates import DAY_S, clocks_seconds
from vo_app.formats.files import File
from vo_app.formats.text import Row, Table, is_number, read_table, read_text, split_rows

_LATEST_EPOCH_S = 1e11
"""The year 5138. Larger stamps count from 1970 in milli-, micro- or nanoseconds."""
_SPREADSHEET_DAYS, _DAYS_TO_1970, _SHORTEST_INTERVAL_S = (20_000, 80_000), 25_569, 5e-4
"""No speed or place is logged at over 2 kHz, so such small steps between such numbers count days."""
_LONG_INTERVAL_S, _LONG_UNIX_INTERVAL_S, _EARLIEST_EPOCH_S = 5.0, 1000.0, 1e9
"""Rows so far apart may rather count milli- or microseconds since the logger started."""
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_UNITS_S = {
    r"ms|msecs?|milli\w*": 1e-3,
    r"[uµμ]s|[uµμ]secs?|micro\w*": 1e-6,
    r"ns|nsecs?|nano\w*": 1e-9,
    r"s|secs?|seconds": 1.0,
    r"mins?|minutes": 60.0,
    r"h|hours": 3600.0,
}
TIME_UNIT = "|".join(_UNITS_S)


def to_seconds(stamps: Array) -> Array:
    """Seconds from stamps of no stated unit. Their size tells it, where they count from 1970."""
    largest = np.max(np.abs(stamps))
    per_second = next((unit for unit in (1.0, 1e3, 1e6) if largest / unit < _LATEST_EPOCH_S), 1e9)
    return stamps / per_second


def fraction_of(names: Sequence[str], column: int) -> list[int]:
    """The column of nanoseconds that ROS keeps beside one of seconds; or none."""
    return best_named(names, [r"(.* )?(nanosecs?|nsecs?)"])[:1] if re.search(r"\bsecs?$", words(names[column])) else []


def stated_seconds(table: Table, names: Sequence[str], column: int) -> Array | None:
    """A column of times whose name states their unit; None if it does not."""
    if fraction := fraction_of(names, column):
        return table.numbers([column])[:, 0] + 1e-9 * table.numbers(fraction)[:, 0]
    for pattern, unit_s in _UNITS_S.items():
        if re.search(rf"(\b|time|stamp|elapsed)({pattern})\b", words(names[column])):
            stamps = table.numbers([column])[:, 0]
            outdated = unit_s == 1e-9 and (stamps % 1).any()  # Converters keep EuRoC's header above seconds.
            return to_seconds(stamps) if unit_s == 1.0 or outdated else stamps * unit_s
    return None


def guessed_seconds(stamps: Array) -> tuple[Array, str]:
    """The times of a log that states no unit, and what they were taken as unless that goes without saying."""
    like_days = _SPREADSHEET_DAYS[0] < stamps[0] < _SPREADSHEET_DAYS[1] or 0.0 < stamps[0] < 1.0
    if like_days and 0.0 < np.ptp(stamps) < _SHORTEST_INTERVAL_S * (len(stamps) - 1):
        return DAY_S * (stamps - _DAYS_TO_1970 * (stamps[0] > 1.0)), "taken as a spreadsheet's days"
    if (clock_s := _as_hhmmss(stamps)) is not None:
        return clock_s, "taken as hhmmss"
    step_s = _usual_step(times_s := to_seconds(stamps))
    if step_s < (_LONG_INTERVAL_S if times_s[0] < _EARLIEST_EPOCH_S else _LONG_UNIX_INTERVAL_S):
        return times_s, ""
    return times_s, f"taken as seconds, which puts its rows {step_s:g} s apart; if it is not, name it as in `time_ms`"


def _as_hhmmss(stamps: Array) -> Array | None:
    """If they pass a hundred and skip from 59 to it. Within one minute, seconds give the same intervals."""
    hours, minutes, seconds = stamps // 10_000, stamps // 100 % 100, stamps % 100
    on_a_clock = ((hours > 0) & (hours < 24) & (minutes < 60) & (seconds < 60)).all()
    clock_s = 3600 * hours + 60 * minutes + seconds
    return clock_s if on_a_clock and np.ptp(stamps // 100) and _usual_step(clock_s) < _LONG_INTERVAL_S else None


def _usual_step(times_s: Array) -> float:
    return float(np.median(np.diff(times_s))) if len(times_s) > 1 else 0.0


def spread_evenly(times_s: Array) -> Array:
    """Rising times of which some are equal, as under a clock of whole seconds, with those spread up to the next."""
    distinct, first, group, counts = np.unique(times_s, True, True, True)
    if len(distinct) < 2:
        return times_s
    spans_s = np.minimum(np.diff(distinct, append=np.inf), np.median(np.diff(distinct)))
    return times_s + (np.arange(len(times_s)) - first[group]) * (spans_s / counts)[group]


def read_times(path: File) -> Array:
    """The times of frame 0, 1, 2 and so on: seconds as in KITTI's times.txt, or dates as in its raw data."""
    if dated := [row._replace(cells=[row.text]) for row in split_rows(path, read_text(path)) if _DATE.match(row.text)]:
        table, times_s = Table([], dated), clocks_seconds(dated, 0, [])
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
