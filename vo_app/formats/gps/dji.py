"""The subtitles in which DJI's drones log their position. Each family of models words them differently."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from math import nan

from vo_app.formats.gps.fixes import Fix
from vo_app.formats.reading.files import File

_NUMBER = r"\s*([-+]?\d+(?:\.\d+)?)"
"""The pattern of a number, as a group, after any white space."""
_CUE_START = re.compile(r"(\d+):(\d\d):(\d\d)[,.](\d{3})\s*-->")
"""The time in the video at which a subtitle appears."""
_DATE = re.compile(r"(\d{4})[-.](\d\d?)[-.](\d\d?) (\d\d?):(\d\d):(\d\d)(?:[,.](\d{3}))?")
"""A date and a time of day, with optional milliseconds."""
_NAMED_POSITION = re.compile(rf"latitude\s*:{_NUMBER}.*?longt?itude\s*:{_NUMBER}", re.IGNORECASE | re.DOTALL)
"""A position as in `[latitude: 48.5] [longitude: 11.2]`."""
_LISTED_POSITION = re.compile(rf"(?:GPS|RTK)\s*\({_NUMBER}[EW]?,{_NUMBER}[NS]?,?[^)m]*(m)?", re.IGNORECASE)
"""A position as in `GPS(11.2,48.5,19)`. The groups are the first two numbers, and any `m` after the third."""
_HEIGHTS = [re.compile(rf"\b{name}\s*:?{_NUMBER}", re.IGNORECASE) for name in ("abs_alt", "altitude", "barometer", "H")]
"""The ways in which a height is given, in order of preference."""


def dji_fixes(path: File, text: str, notes: list[str]) -> Iterator[Fix]:
    """Yield a fix for each subtitle in the text of a file. `path` is for notes."""
    subtitles = [block for block in re.split(r"(?m)^\s*\d+\s*$", text) if block.strip()]
    latitude_first = _has_latitude_first(path, _LISTED_POSITION.findall(text), notes)
    for subtitle in subtitles:
        latitude, longitude = _position(subtitle, latitude_first)
        yield _time_s(subtitle), latitude, longitude, _height_m(subtitle)


def _has_latitude_first(path: File, positions: list[tuple[str, ...]], notes: list[str]) -> bool:
    """Whether listed positions start with the latitude. A number beyond 90 degrees settles it.

    Failing that: models that give a height in metres third put the latitude first, and those that count satellites
    there put the longitude first.
    """
    if not positions:
        return False
    if any(abs(float(second)) > 90.0 for _, second, _ in positions):
        return True
    if any(abs(float(first)) > 90.0 for first, _, _ in positions):
        return False
    third_is_in_metres = bool(positions[0][2])
    first_name = "latitude" if third_is_in_metres else "longitude"
    notes.append(f"In {path}, the first number after GPS is taken to be the {first_name}.")
    return third_is_in_metres


def _position(subtitle: str, latitude_first: bool) -> tuple[float, float]:
    """Return a subtitle's latitude and longitude in degrees, or NaN."""
    named = _NAMED_POSITION.search(subtitle)
    if named:
        return float(named[1]), float(named[2])
    listed = _LISTED_POSITION.search(subtitle)
    if not listed:
        return nan, nan
    if latitude_first:
        return float(listed[1]), float(listed[2])
    return float(listed[2]), float(listed[1])


def _height_m(subtitle: str) -> float:
    for pattern in _HEIGHTS:
        match = pattern.search(subtitle)
        if match:
            return float(match[1])
    return nan


def _time_s(subtitle: str) -> float:
    """Return a subtitle's time in the video, or else its date in seconds since 1970, or else NaN."""
    cue = _CUE_START.search(subtitle)
    if cue:
        hours, minutes, seconds, milliseconds = map(int, cue.groups())
        return 3600 * hours + 60 * minutes + seconds + milliseconds / 1000
    date = _DATE.search(subtitle)
    if not date:
        return nan
    year, month, day, hour, minute, second, milliseconds = map(int, date.groups("0"))
    try:
        return datetime(year, month, day, hour, minute, second, 1000 * milliseconds, UTC).timestamp()
    except ValueError:
        return nan
