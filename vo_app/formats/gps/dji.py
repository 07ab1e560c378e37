"""The subtitles in which DJI's drones log their position. Each family of models words them differently."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from math import nan

from vo_app.formats.files import File
from vo_app.formats.gps.fixes import Fix

_NUMBER = r"\s*([-+]?\d+(?:\.\d+)?)"
_CUE = re.compile(r"(\d+):(\d\d):(\d\d)[,.](\d{3})\s*-->")
_DATE = re.compile(r"(\d{4})[-.](\d\d?)[-.](\d\d?) (\d\d?):(\d\d):(\d\d)(?:[,.](\d{3}))?")
_NAMED = re.compile(rf"latitude\s*:{_NUMBER}.*?longt?itude\s*:{_NUMBER}", re.IGNORECASE | re.DOTALL)
_LISTED = re.compile(rf"(?:GPS|RTK)\s*\({_NUMBER}[EW]?,{_NUMBER}[NS]?,?[^)m]*(m)?", re.IGNORECASE)
_HEIGHTS = [re.compile(rf"\b{name}\s*:?{_NUMBER}", re.IGNORECASE) for name in ("abs_alt", "altitude", "barometer", "H")]


def dji_fixes(path: File, text: str, notes: list[str]) -> Iterator[Fix]:
    blocks = [block for block in re.split(r"(?m)^\s*\d+\s*$", text) if block.strip()]
    latitude_first = _has_latitude_first(path, _LISTED.findall(text), notes)
    for block in blocks:
        latitude = longitude = nan
        if named := _NAMED.search(block):
            latitude, longitude = map(float, named.groups())
        elif listed := _LISTED.search(block):
            latitude, longitude = map(float, listed.group(1, 2) if latitude_first else listed.group(2, 1))
        heights = (float(found[1]) for pattern in _HEIGHTS if (found := pattern.search(block)))
        yield _time_s(block), latitude, longitude, next(heights, nan)


def _has_latitude_first(path: File, listed: list[tuple[str, ...]], notes: list[str]) -> bool:
    """The models that give a height in metres third have; those that count satellites there have not."""
    beyond = [any(abs(float(entry[k])) > 90.0 for entry in listed) for k in (0, 1)]
    if not listed or any(beyond):
        return beyond[1]
    first = "latitude" if listed[0][2] else "longitude"
    notes.append(f"In {path}, the first number after GPS is taken to be the {first}.")
    return first == "latitude"


def _time_s(block: str) -> float:
    if cue := _CUE.search(block):
        hours, minutes, seconds, milliseconds = map(int, cue.groups())
        return 3600 * hours + 60 * minutes + seconds + milliseconds / 1000
    try:
        y, m, d, hour, minute, second, milliseconds = map(int, next(_DATE.finditer(block)).groups("0"))
        return datetime(y, m, d, hour, minute, second, 1000 * milliseconds, UTC).timestamp()
    except (StopIteration, ValueError):
        return nan
