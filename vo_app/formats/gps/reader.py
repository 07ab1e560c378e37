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
from vo_app.formats.dates import DAY_S
from vo_app.formats.files import File
from vo_app.formats.gps.dji import dji_fixes
from vo_app.formats.gps.fixes import Fix, Fixes
from vo_app.formats.gps.table import table_fixes
from vo_app.formats.text import read_text

_SENTENCE = re.compile(r"\$G[A-Z](?:GGA|RMC),[^$\r\n*]*(?:\*[0-9A-F]{2})?", re.IGNORECASE)


def read_fixes(path: File, notes: list[str]) -> Fixes:
    text = read_text(path)
    if re.search(r"<gpx\b", text):
        fixes = _gpx(path, text)
    elif _SENTENCE.search(text):
        fixes = _nmea(text)
    elif path.name.lower().endswith(".srt") or "-->" in text:
        fixes = dji_fixes(path, text, notes)
    else:
        fixes = table_fixes(path, notes)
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
