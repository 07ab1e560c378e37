"""GPS logs, recognised by content: GPX, NMEA, DJI's subtitles, or a table."""

import re
from collections.abc import Iterator
from datetime import UTC, date, datetime
from math import nan
from typing import Any

import gpxpy
import numpy as np
import pynmea2
from gpxpy.gpx import GPXException

from vo_app.errors import InputError
from vo_app.formats.columns import best_named, words
from vo_app.formats.files import File
from vo_app.formats.gps.dji import dji_fixes
from vo_app.formats.gps.fixes import Fix, Fixes
from vo_app.formats.logs.table import read_log
from vo_app.formats.text import read_text
from vo_app.formats.times import DAY_S

_SENTENCE = re.compile(r"\$G[A-Z](?:GGA|RMC),[^$\r\n*]*(?:\*[0-9A-F]{2})?", re.IGNORECASE)
_OF_ANOTHER = r"(?!.*(acc|err|home|std|sigma|cov|ref|target))"
_UNIT = r"( (deg|degrees?|m|met(er|re)s|ft|feet|wgs84))*"
_LATITUDE, _LONGITUDE, _HEIGHT = (
    (rf"({name}){_UNIT}", rf"{_OF_ANOTHER}(.* |gps)({name}){_UNIT}")
    for name in ("lat|latitude", "lon|lng|long|longitude", "alt|altitude|ele|elevation|height")
)
_FOOT_M = 0.3048


def read_fixes(path: File, notes: list[str]) -> Fixes:
    text = read_text(path)
    if re.search(r"<gpx\b", text):
        fixes = _gpx(path, text)
    elif _SENTENCE.search(text):
        fixes = _nmea(text)
    elif path.name.lower().endswith(".srt") or "-->" in text:
        fixes = dji_fixes(path, text, notes)
    else:
        fixes = _table(path, notes)
    return Fixes.checked(fixes, path, notes)


def _gpx(path: File, text: str) -> Iterator[Fix]:
    if re.search(r"<!(DOCTYPE|ENTITY)", text, re.IGNORECASE):
        raise InputError(f"{path} declares XML entities, which GPX never needs. Remove the DOCTYPE.")
    try:
        gpx = gpxpy.parse(text[text.index("<gpx") :])
    except (GPXException, ValueError) as error:
        raise InputError(f"{path} is not well-formed GPX: {error}.") from None
    tracked: list[Any] = [point for track in gpx.tracks for segment in track.segments for point in segment.points]
    for point in tracked or [*(point for route in gpx.routes for point in route.points), *gpx.waypoints]:
        time_s = point.time.replace(tzinfo=point.time.tzinfo or UTC).timestamp() if point.time else nan
        yield time_s, point.latitude, point.longitude, nan if point.elevation is None else point.elevation


def _nmea(text: str) -> Iterator[Fix]:
    """GGA has the height and RMC the date, so those of one time make one fix."""
    fixes, midnight_s, days, last_s = dict[float, list[float]](), None, 0, 0.0
    for number, sentence in enumerate(_SENTENCE.findall(text)):
        try:
            message = pynmea2.parse(sentence.upper())
            clock, place = message.timestamp, [message.latitude, message.longitude]
            now_s = 3600 * clock.hour + 60 * clock.minute + clock.second + 1e-6 * clock.microsecond
            height = float(message.altitude) if message.sentence_type == "GGA" and message.altitude else nan
        except (ValueError, AttributeError, TypeError):
            fixes[-1.0 - number] = [nan] * 3
            continue
        days, last_s = days + (now_s < last_s - DAY_S / 2), now_s
        if midnight_s is None and isinstance(day := getattr(message, "datestamp", None), date):
            midnight_s = datetime(day.year, day.month, day.day, tzinfo=UTC).timestamp() - days * DAY_S
        fix = fixes.setdefault(now_s + days * DAY_S, [nan] * 3)
        if message.is_valid:
            fix[:] = *place, float(np.fmax(height, fix[2]))
    yield from ((time_s + (midnight_s or 0.0), a, b, c) for time_s, (a, b, c) in fixes.items())


def _table(path: File, notes: list[str]) -> Iterator[Fix]:
    wanted = "a time, a latitude and a longitude, such as `time,lat,lon,alt`; nor is it GPX, NMEA or DJI's subtitles"
    log = read_log(path, [_LATITUDE, _LONGITUDE], wanted, notes)

    def agree(first: int, second: int) -> bool:
        return np.array_equal(log.readings(first), log.readings(second), equal_nan=True)

    kinds = {"latitude": _LATITUDE, "longitude": _LONGITUDE, "height": _HEIGHT}
    found = {what: best_named(log.header.names, names) for what, names in kinds.items()}
    columns = {what: log.one_of(named, what, agree) for what, named in found.items() if named}
    (times_s, time_name), heights = log.times_s(), np.full(len(log.rows), nan)
    if "height" in columns:
        in_feet = re.search(r"\b(ft|feet)\b", words(log.header.names[columns["height"]]))
        heights = log.readings(columns["height"]) * (_FOOT_M if in_feet else 1.0)
    taken = ", ".join(f"the {what} {log.name(column)}" for what, column in columns.items())
    notes.append(f"From {path}, the time is {time_name}, {taken}.")
    return zip(times_s, log.readings(columns["latitude"]), log.readings(columns["longitude"]), heights, strict=True)
