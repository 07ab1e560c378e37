"""Dates and times of day, as loggers, phones and spreadsheets spell them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from vo_app.arrays import Array
from vo_app.formats.reading.text import Row, quoted

DAY_S = 86_400.0
"""The seconds in a day."""
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
"""The first three letters of each month's English name."""
_MONTH = re.compile(rf"(?<![a-z])({'|'.join(_MONTHS)})", re.IGNORECASE)
"""A month's name at the start of a word."""
_DATE_AND_TIME = re.compile(
    r"""(?P<date>.{1,30}?[T_\s]|)
    (?P<hours>\d\d?):(?P<minutes>\d\d?)(:(?P<seconds>\d\d)([.,:](?P<fraction>(?<!:)\d+|\d{3}))?)?
    \s?(?P<half>[AP]M)?
    \s?([A-Z]{1,4})?((?P<sign>[-+])(?P<zone_hours>\d\d?):?(?P<zone_minutes>\d\d)?)?
    (?P<year>\s\d{4})?""",
    re.IGNORECASE | re.VERBOSE,
)
"""A time of day, with an optional date and zone.

A zone's name is ignored, as such names are ambiguous. After a third colon the fraction must have three digits, as two
would count frames.
"""
_RESPELLINGS = (
    (re.compile(r"^(\d\d?:\d\d[.,]\d+)$"), r"0:\1"),  # A spreadsheet's minutes and seconds.
    (re.compile(r"^0 days? "), ""),  # A duration of pandas.
    (re.compile(r"^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(?!\d)"), r"\1-\2-\3T\4:\5:\6"),  # No separators.
    (re.compile(r"(?<=\d)([T_ ]\d\d)[-.](\d\d)[-.](\d\d)(?=([.,]\d+)?Z?$)"), r"\1:\2:\3"),  # As in a file's name.
)
"""Patterns and replacements that bring other spellings into the form of `_DATE_AND_TIME`."""
_FIELD_ORDERS = {"year": (0, 1, 2), "day": (2, 1, 0), "month": (2, 0, 1)}
"""The positions of year, month and day in a date, by the field that is written first."""

_Date = tuple[str, ...]
"""A date's three numbers as they are written, or none. With a month's name they are put as year, month, day."""


def clocks_seconds(rows: list[Row], column: int, notes: list[str]) -> Array:
    """Read a column of dates and times as (n,) seconds since 1970, in UTC unless a row states a zone.

    Times without a date count from midnight, and may run past the next midnight.
    """
    with suppress(ValueError):
        moments = [datetime.fromisoformat(row.cells[column]) for row in rows]
        return np.array([moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() for moment in moments])

    parsed = [_parse_date_and_time(row, row.cells[column]) for row in rows]
    dates, times_of_day_s = zip(*parsed, strict=True)
    if not any(dates):
        passes_midnight = np.diff(times_of_day_s, prepend=0) < -DAY_S / 2
        return times_of_day_s + DAY_S * np.cumsum(passes_midnight)
    for row, date in zip(rows, dates, strict=True):
        if not date:
            raise row.error("this time has no date, but others have. Give every row one")
    return _dated_seconds(rows[0], dates, times_of_day_s, notes)


def _dated_seconds(first_row: Row, dates: Sequence[_Date], times_of_day_s: Sequence[float], notes: list[str]) -> Array:
    """Seconds since 1970. If both day-first and month-first are valid, the order that gives the shorter log wins."""
    first_fields = ["year"] if len(dates[0][0]) == 4 else ["day", "month"]
    readings_s = {}
    for first_field in first_fields:
        with suppress(ValueError):
            midnights_s = [_midnight_s(date, _FIELD_ORDERS[first_field]) for date in dates]
            readings_s[first_field] = np.add(times_of_day_s, midnights_s)
    if not readings_s:
        raise first_row.error("its dates fit neither day/month/year nor month/day/year. Write them as 2024-05-31")

    best = min(readings_s, key=lambda field: np.ptp(readings_s[field]))
    shortest_span_s = np.ptp(readings_s[best])
    possible_starts_s = {float(times_s[0]) for times_s in readings_s.values() if np.ptp(times_s) == shortest_span_s}
    if len(possible_starts_s) > 1:
        notes.append(f"The dates in {first_row.path} are taken to have the {best} first.")
    return readings_s[best]


def _midnight_s(date: _Date, order: tuple[int, int, int]) -> float:
    """The start of a date in UTC, in seconds since 1970. Raises ValueError if there is no such date."""
    year, month, day = (int(date[position]) for position in order)
    if year < 100:
        year += 2000
    return datetime(year, month, day, tzinfo=UTC).timestamp()


def _parse_date_and_time(row: Row, written: str) -> tuple[_Date, float]:
    """Split a cell into its date and the seconds since that date's midnight in UTC."""
    text = written
    for pattern, replacement in _RESPELLINGS:
        text = pattern.sub(replacement, text)
    match = _DATE_AND_TIME.fullmatch(text)
    if match:
        date = _parse_date(match["date"] + (match["year"] or ""))
        if date is not None and (date or match["seconds"]):  # `10:30` alone may be hours or minutes.
            return date, _time_of_day_s(match)
    raise row.error(f"{quoted(written)} is no time. Write seconds, or the form 2024-05-31 14:30:05.2")


def _time_of_day_s(match: re.Match[str]) -> float:
    """The seconds since midnight in UTC of a match of `_DATE_AND_TIME`."""
    hours = int(match["hours"])
    if match["half"]:
        hours %= 12
        if match["half"].upper() == "PM":
            hours += 12
    zone_minutes = 60 * int(match["zone_hours"] or 0) + int(match["zone_minutes"] or 0)
    if match["sign"] == "-":
        zone_minutes = -zone_minutes
    minutes = 60 * hours + int(match["minutes"]) - zone_minutes
    seconds = float(f"{match['seconds'] or 0}.{match['fraction'] or 0}")
    return 60 * minutes + seconds


def _parse_date(text: str) -> _Date | None:
    """The numbers of a date: none for an empty text, and None for a text that is no date."""
    numbers = re.findall(r"\d{1,4}", text)
    month_name = _MONTH.search(text)
    if month_name and len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        month = 1 + _MONTHS.index(month_name[1].lower())
        return year.zfill(4), str(month), day
    if len(numbers) == 3 or not text:
        return tuple(numbers)
    return None
