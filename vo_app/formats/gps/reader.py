"""GPS logs, recognised by content: GPX, NMEA, DJI's subtitles, or a table."""

import re
from collections.abc import Iterator
from datetime import UTC, date, datetime
from math import nan
from typing import Any, NamedTuple

import gpxpy
import numpy as np
import pynmea2
from gpxpy.gpx import GPX, GPXException

from vo_app.errors import InputError
from vo_app.formats.gps.dji import dji_fixes
from vo_app.formats.gps.fixes import Fix, Fixes
from vo_app.formats.gps.table import table_fixes
from vo_app.formats.reading.dates import DAY_S
from vo_app.formats.reading.files import File
from vo_app.formats.reading.text import read_text

_SENTENCE = re.compile(r"\$G[A-Z](?:GGA|RMC),[^$\r\n*]*(?:\*[0-9A-F]{2})?", re.IGNORECASE)
"""An NMEA sentence of the type GGA or RMC, with its checksum if it has one."""
_NO_PLACE = (nan, nan, nan)
"""The latitude, longitude and height of an entry without a fix."""


def read_fixes(path: File, notes: list[str]) -> Fixes:
    """Read a GPS log of any supported format. What was assumed or left out is added to `notes`."""
    text = read_text(path)
    if re.search(r"<gpx\b", text):
        fixes = _gpx_fixes(path, text)
    elif _SENTENCE.search(text):
        fixes = _nmea_fixes(text)
    elif path.name.lower().endswith(".srt") or "-->" in text:
        fixes = dji_fixes(path, text, notes)
    else:
        fixes = table_fixes(path, notes)
    return Fixes.checked(fixes, path, notes)


def _gpx_fixes(path: File, text: str) -> Iterator[Fix]:
    if re.search(r"<!(DOCTYPE|ENTITY)", text, re.IGNORECASE):
        raise InputError(f"{path} declares XML entities, which GPX never needs. Remove the DOCTYPE.")
    try:
        gpx = gpxpy.parse(text[text.index("<gpx") :])
    except (GPXException, ValueError) as error:
        raise InputError(f"{path} is not well-formed GPX: {error}.") from None
    for point in _gpx_points(gpx):
        time_s = point.time.replace(tzinfo=point.time.tzinfo or UTC).timestamp() if point.time else nan
        height_m = nan if point.elevation is None else point.elevation
        yield time_s, point.latitude, point.longitude, height_m


def _gpx_points(gpx: GPX) -> list[Any]:
    """Return the points of the tracks or, if there are none, those of the routes and the waypoints."""
    track_points = [point for track in gpx.tracks for segment in track.segments for point in segment.points]
    if track_points:
        return track_points
    route_points = [point for route in gpx.routes for point in route.points]
    return [*route_points, *gpx.waypoints]


class _Sentence(NamedTuple):
    """A parsed NMEA sentence."""

    time_of_day_s: float
    latitude: float
    longitude: float
    height_m: float
    """NaN unless it is a GGA sentence with a height."""
    message: Any
    """The sentence as pynmea2 gives it."""


def _nmea_fixes(text: str) -> Iterator[Fix]:
    """Yield one fix for all the sentences of one time, since GGA has the height and RMC the date."""
    places: dict[float, tuple[float, float, float]] = {}  # By the seconds since the first midnight.
    first_midnight_s = None
    days_passed = 0
    previous_s = 0.0
    for index, line in enumerate(_SENTENCE.findall(text)):
        sentence = _parse_sentence(line)
        if sentence is None:
            places[-1.0 - index] = _NO_PLACE  # Under a time of its own, so that it is counted as left out.
            continue
        if sentence.time_of_day_s < previous_s - DAY_S / 2:
            days_passed += 1
        previous_s = sentence.time_of_day_s
        if first_midnight_s is None:
            first_midnight_s = _first_midnight_s(sentence, days_passed)

        elapsed_s = sentence.time_of_day_s + days_passed * DAY_S
        _, _, known_height_m = places.setdefault(elapsed_s, _NO_PLACE)
        if sentence.message.is_valid:
            height_m = float(np.fmax(sentence.height_m, known_height_m))
            places[elapsed_s] = (sentence.latitude, sentence.longitude, height_m)

    for elapsed_s, place in places.items():
        yield elapsed_s + (first_midnight_s or 0.0), *place


def _parse_sentence(line: str) -> _Sentence | None:
    """Parse a GGA or RMC sentence, or return None if it is damaged."""
    try:
        message = pynmea2.parse(line.upper())
        clock = message.timestamp
        time_of_day_s = 3600 * clock.hour + 60 * clock.minute + clock.second + 1e-6 * clock.microsecond
        has_height = message.sentence_type == "GGA" and message.altitude
        height_m = float(message.altitude) if has_height else nan
        return _Sentence(time_of_day_s, message.latitude, message.longitude, height_m, message)
    except (ValueError, AttributeError, TypeError):
        return None


def _first_midnight_s(sentence: _Sentence, days_passed: int) -> float | None:
    """Return the start of the log's first day in seconds since 1970, or None if the sentence has no date."""
    day = getattr(sentence.message, "datestamp", None)
    if not isinstance(day, date):
        return None
    return datetime(day.year, day.month, day.day, tzinfo=UTC).timestamp() - days_passed * DAY_S
