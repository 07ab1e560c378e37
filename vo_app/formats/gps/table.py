"""GPS fixes in a table with a header."""

import re
from collections.abc import Iterator, Sequence
from math import nan

import numpy as np

from vo_app.arrays import Array
from vo_app.formats.gps.fixes import Fix
from vo_app.formats.logs.table import Log, read_log
from vo_app.formats.reading.columns import METRES, best_named, words
from vo_app.formats.reading.files import File
from vo_app.formats.reading.text import Row, parse_number

_EXPECTED = "a time, a latitude and a longitude, such as `time,lat,lon,alt`; nor is it GPX, NMEA or DJI's subtitles"
"""What the header should name, for the message that refuses a file."""
_NO_OTHER_QUANTITY = r"(?!.*(acc|err|home|std|sigma|cov|ref|target))"
"""A lookahead that rules out the columns of an uncertainty, or of a place other than the receiver's."""
_UNIT = rf"( ?(deg|degrees?|rad|radians|e7|n s|e w|m|met(er|re)s|{'|'.join(METRES)}|wgs84))*"
"""The pattern of any units and other qualifiers after a coordinate's name."""
_PREFIX = r"(.* |gps|gnss|location)"
"""The pattern of what may precede a coordinate's name."""
_HEIGHT_WORDS = "alt|altitude|ele|elevation|height"
"""The pattern of the words for a height."""


def _coordinate_names(spellings: str) -> tuple[str, str]:
    """The patterns of a coordinate's column: its bare name first, and then its name after a prefix."""
    return rf"({spellings}){_UNIT}", rf"{_NO_OTHER_QUANTITY}{_PREFIX}({spellings}){_UNIT}"


_LATITUDE_NAMES = _coordinate_names("lat|latitude")
"""The patterns of the latitude's column, best first."""
_LONGITUDE_NAMES = _coordinate_names("lon|lng|long|longitude")
"""The patterns of the longitude's column, best first."""
_HEIGHT_NAMES = (
    *_coordinate_names(_HEIGHT_WORDS),
    rf"{_NO_OTHER_QUANTITY}{_PREFIX}?({_HEIGHT_WORDS}).*(msl|sea ?level|ellipsoid).*",
)
"""The patterns of the height's column, best first."""
_HEMISPHERE_NAME = r".*(hemi|\bref\b|\bn ?s\b|\be ?w\b|(lat|lon)\w* ?(ref|dir|ind)).*"
"""The pattern of a column that holds a hemisphere."""
_UNIT_FACTORS = {
    **{rf"\b{unit}\b": metres for unit, metres in METRES.items()},
    r"e7\b": 1e-7,
    r"\brad(ians)?\b": 180.0 / np.pi,
}
"""The metres or degrees in each unit, by the pattern of that unit in a column's name."""
_NUMBER = r"(\d{1,3}(?:[.,]\d+)?)"
"""The pattern of the degrees, minutes or seconds of an angle, as a group."""
_ANGLE = re.compile(
    rf"([-+NSEW]?) ?{_NUMBER} ?(?:°|deg)? ?(?:(?<!\d){_NUMBER} ?['\u2032] ?)?"
    rf"(?:(?<!\d){_NUMBER} ?(?:\"|''|\u2033) ?)?([NSEW]?)",
    re.IGNORECASE,
)
"""An angle. The groups are a leading sign or hemisphere, degrees, minutes, seconds, and a trailing hemisphere."""


def table_fixes(path: File, notes: list[str]) -> Iterator[Fix]:
    """Read a fix from each row of a table, and note which columns were taken."""
    log = read_log(path, [_LATITUDE_NAMES, _LONGITUDE_NAMES], _EXPECTED, notes)
    columns = {
        "latitude": _choose_column(log, "latitude", _LATITUDE_NAMES),
        "longitude": _choose_column(log, "longitude", _LONGITUDE_NAMES),
    }
    latitudes = _read_degrees(log, columns["latitude"], ("north", "south"), limit_deg=90.0)
    longitudes = _read_degrees(log, columns["longitude"], ("east", "west"), limit_deg=360.0)
    longitudes = np.where(longitudes > 180.0, longitudes - 360.0, longitudes)
    times_s, time_name = log.times_s()
    if best_named(log.names, _HEIGHT_NAMES):
        columns["height"] = _choose_column(log, "height", _HEIGHT_NAMES)
        heights_m = log.readings(columns["height"]) * _unit_factor(log, columns["height"])
    else:
        heights_m = np.full(len(log.rows), nan)

    taken = ", ".join(f"the {quantity} {log.name(column)}" for quantity, column in columns.items())
    notes.append(f"From {path}, the time is {time_name}, {taken}.")
    return zip(times_s, latitudes, longitudes, heights_m, strict=True)


def _choose_column(log: Log, quantity: str, patterns: Sequence[str]) -> int:
    """Return the best-named column. Several may be named equally well only if their cells are the same."""

    def agree(first: int, second: int) -> bool:
        return log.cells(first) == log.cells(second)

    return log.one_of(best_named(log.names, patterns), quantity, agree)


def _unit_factor(log: Log, column: int) -> float:
    """Return the factor that converts a column to metres or degrees."""
    name = words(log.names[column])
    for pattern, factor in _UNIT_FACTORS.items():
        if re.search(pattern, name):
            return factor
    return 1.0


def _read_degrees(log: Log, column: int, hemispheres: tuple[str, str], limit_deg: float) -> Array:
    """Read (n,) signed degrees. `hemispheres` names the positive and the negative one.

    The hemisphere may have a column of its own: the next, or one named for it.
    """
    degrees = log.readings(column, _parse_angle) * _unit_factor(log, column)
    has_too_large = (np.abs(degrees) > limit_deg).any()
    has_plausible = degrees[np.abs(degrees) <= limit_deg].any()
    if has_too_large and not has_plausible:
        raise log.header.error(f"{log.name(column)} is not in degrees. Convert it; if in 1e-7 degrees, end it in E7")

    positive, negative = hemispheres
    spellings = {positive, negative, positive[0], negative[0], ""}
    for candidate in (column + 1, *best_named(log.names, [_HEMISPHERE_NAME])):
        if candidate >= len(log.names):
            continue
        cells = [cell.lower() for cell in log.cells(candidate)]
        if any(cells) and set(cells) <= spellings:
            is_negative = [cell.startswith(negative[0]) for cell in cells]
            return np.where(is_negative, -np.abs(degrees), degrees)
    return degrees


def _parse_angle(row: Row, column: int) -> float:
    """Parse a plain number, or an angle such as `48.1 S` or `11° 30' 5" W`."""
    match = _ANGLE.fullmatch(row.cells[column])
    if match is None:
        return row.number(column)
    prefix, *parts, suffix = match.groups("0")
    degrees = sum(parse_number(part) / 60**place for place, part in enumerate(parts))
    is_negative = any(mark in "-SW" for mark in (prefix + suffix).upper())
    return -degrees if is_negative else degrees
