"""Dates and times of day, as loggers, phones and spreadsheets spell them."""

import re
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from vo_app.arrays import Array
from vo_app.formats.text import Row, quoted

DAY_S = 86_400.0
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = re.compile(rf"(?<![a-z])({'|'.join(_MONTHS)})", re.IGNORECASE)
_DATE_AND_TIME = re.compile(
    r"""(?P<date>.{1,30}?[T_\s]|)
    (?P<hours>\d\d?):(?P<minutes>\d\d?)(:(?P<seconds>\d\d)([.,:](?P<fraction>(?<!:)\d+|\d{3}))?)?
    \s?(?P<half>[AP]M)?
    \s?([A-Z]{1,4})?((?P<sign>[-+])(?P<zone_hours>\d\d?):?(?P<zone_minutes>\d\d)?)?
    (?P<year>\s\d{4})?""",
    re.IGNORECASE | re.VERBOSE,
)
"""A zone's name counts for nothing, as names are ambiguous. Two digits after a third colon would count frames."""
_RESPELLINGS = (
    (re.compile(r"^(\d\d?:\d\d[.,]\d+)$"), r"0:\1"),  # A spreadsheet's minutes and seconds.
    (re.compile(r"^0 days? "), ""),  # A duration of pandas.
    (re.compile(r"^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(?!\d)"), r"\1-\2-\3T\4:\5:\6"),
    (re.compile(r"(?<=\d)([T_ ]\d\d)[-.](\d\d)[-.](\d\d)(?=([.,]\d+)?Z?$)"), r"\1:\2:\3"),  # As in a file's name.
)

_Date = tuple[str, ...]
"""Three numbers as they are written, or none. With a month's name they are put in the order year, month, day."""


def clocks_seconds(rows: list[Row], column: int, notes: list[str]) -> Array:
    """Seconds since 1970 (in UTC unless a row says), or since midnight for bare times, which may pass the next."""
    with suppress(ValueError):
        moments = [datetime.fromisoformat(row.cells[column]) for row in rows]
        return np.array([moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() for moment in moments])
    dates, of_day_s = zip(*(_date_and_time(row, row.cells[column]) for row in rows), strict=True)
    if not any(dates):
        return of_day_s + DAY_S * np.cumsum(np.diff(of_day_s, prepend=0) < -DAY_S / 2)
    for row in (row for row, date in zip(rows, dates, strict=True) if not date):
        raise row.error("this time has no date, but others have. Give every row one")
    orders = {"year": (0, 1, 2)} if len(dates[0][0]) == 4 else {"day": (2, 1, 0), "month": (2, 0, 1)}
    readings = {}
    for first, order in orders.items():
        with suppress(ValueError):
            days = ([int(date[k]) for k in order] for date in dates)
            starts = [datetime(y + 2000 * (y < 100), m, d, tzinfo=UTC).timestamp() for y, m, d in days]
            readings[first] = np.add(of_day_s, starts)
    if not readings:
        raise rows[0].error("its dates fit neither day/month/year nor month/day/year. Write them as 2024-05-31")
    first = min(readings, key=lambda name: np.ptp(readings[name]))
    if len({float(times_s[0]) for times_s in readings.values() if np.ptp(times_s) == np.ptp(readings[first])}) > 1:
        notes.append(f"The dates in {rows[0].path} are taken to have the {first} first.")
    return readings[first]


def _date_and_time(row: Row, written: str) -> tuple[_Date, float]:
    """The time is in seconds since that date's midnight in UTC."""
    text = written
    for pattern, plain in _RESPELLINGS:
        text = pattern.sub(plain, text)
    found = _DATE_AND_TIME.fullmatch(text)
    date = _date(found["date"] + (found["year"] or "")) if found else None
    if found is None or date is None or not (date or found["seconds"]):  # `10:30` alone may be hours or minutes.
        raise row.error(f"{quoted(written)} is no time. Write seconds, or the form 2024-05-31 14:30:05.2")
    hours = int(found["hours"]) % 12 + 12 * (found["half"].upper() == "PM") if found["half"] else int(found["hours"])
    zone_minutes = 60 * int(found["zone_hours"] or 0) + int(found["zone_minutes"] or 0)
    minutes = 60 * hours + int(found["minutes"]) + (zone_minutes if found["sign"] == "-" else -zone_minutes)
    return date, 60 * minutes + float(f"{found['seconds'] or 0}.{found['fraction'] or 0}")


def _date(text: str) -> _Date | None:
    numbers = re.findall(r"\d{1,4}", text)
    if (month := _MONTH.search(text)) and len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return year.zfill(4), str(1 + _MONTHS.index(month[1].lower())), day
    return tuple(numbers) if len(numbers) == 3 or not text else None
