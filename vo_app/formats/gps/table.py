"""GPS fixes in a table with a header."""

import re
from collections.abc import Iterator
from math import nan

import numpy as np

from vo_app.arrays import Array
from vo_app.formats.columns import METRES, best_named, words
from vo_app.formats.files import File
from vo_app.formats.gps.fixes import Fix
from vo_app.formats.logs.table import Log, read_log
from vo_app.formats.text import Row, parse_number

_EXAMPLE = "a time, a latitude and a longitude, such as `time,lat,lon,alt`; nor is it GPX, NMEA or DJI's subtitles"
_OF_ANOTHER = r"(?!.*(acc|err|home|std|sigma|cov|ref|target))"
_UNIT = rf"( ?(deg|degrees?|rad|radians|e7|n s|e w|m|met(er|re)s|{'|'.join(METRES)}|wgs84))*"
_OWNER = r"(.* |gps|gnss|location)"
_HEIGHT_NAME = "alt|altitude|ele|elevation|height"
_LATITUDE, _LONGITUDE, _HEIGHT = (
    (rf"({name}){_UNIT}", rf"{_OF_ANOTHER}{_OWNER}({name}){_UNIT}")
    for name in ("lat|latitude", "lon|lng|long|longitude", _HEIGHT_NAME)
)
_ABOVE_THE_SEA = rf"{_OF_ANOTHER}{_OWNER}?({_HEIGHT_NAME}).*(msl|sea ?level|ellipsoid).*"
_FACTORS = {rf"\b{unit}\b": size for unit, size in METRES.items()} | {r"e7\b": 1e-7, r"\brad(ians)?\b": 180.0 / np.pi}
_NUMBER = r"(\d{1,3}(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([-+NSEW]?) ?{_NUMBER} ?(?:°|deg)? ?(?:(?<!\d){_NUMBER} ?['\u2032] ?)?"
    rf"(?:(?<!\d){_NUMBER} ?(?:\"|''|\u2033) ?)?([NSEW]?)",
    re.IGNORECASE,
)
_HEMISPHERE_NAME = r".*(hemi|\bref\b|\bn ?s\b|\be ?w\b|(lat|lon)\w* ?(ref|dir|ind)).*"


def table_fixes(path: File, notes: list[str]) -> Iterator[Fix]:
    log = read_log(path, [_LATITUDE, _LONGITUDE], _EXAMPLE, notes)

    def chosen(what: str, *patterns: str) -> int:
        return log.one_of(best_named(log.names, patterns), what, lambda a, b: log.cells(a) == log.cells(b))

    columns = {"latitude": chosen("latitude", *_LATITUDE), "longitude": chosen("longitude", *_LONGITUDE)}
    latitudes = _degrees(log, columns["latitude"], ("north", "south"), 90.0)
    longitudes = _degrees(log, columns["longitude"], ("east", "west"), 360.0)
    (times_s, time_name), heights = log.times_s(), np.full(len(log.rows), nan)
    if best_named(log.names, (*_HEIGHT, _ABOVE_THE_SEA)):
        columns["height"] = chosen("height", *_HEIGHT, _ABOVE_THE_SEA)
        heights = log.readings(columns["height"]) * _factor(log, columns["height"])
    taken = ", ".join(f"the {what} {log.name(column)}" for what, column in columns.items())
    notes.append(f"From {path}, the time is {time_name}, {taken}.")
    return zip(times_s, latitudes, np.where(longitudes > 180.0, longitudes - 360.0, longitudes), heights, strict=True)


def _factor(log: Log, column: int) -> float:
    """To metres or degrees."""
    return next((factor for unit, factor in _FACTORS.items() if re.search(unit, words(log.names[column]))), 1.0)


def _degrees(log: Log, column: int, hemispheres: tuple[str, str], largest: float) -> Array:
    """Signed, also where the hemisphere has a column of its own: the next, or one named for it."""
    degrees = log.readings(column, _angle) * _factor(log, column)
    if (np.abs(degrees) > largest).any() and not (degrees[np.abs(degrees) <= largest]).any():
        raise log.header.error(f"{log.name(column)} is not in degrees. Convert it; if in 1e-7 degrees, end it in E7")
    spellings = {*hemispheres, *(name[0] for name in hemispheres), ""}
    for other in (column + 1, *best_named(log.names, [_HEMISPHERE_NAME])):
        sides = [cell.lower() for cell in log.cells(other)] if other < len(log.names) else []
        if any(sides) and set(sides) <= spellings:
            return np.where([side[:1] == hemispheres[1][0] for side in sides], -np.abs(degrees), degrees)
    return degrees


def _angle(row: Row, column: int) -> float:
    """A plain number, or one such as `48.1 S` or `11° 30' 5" W`."""
    if (found := _ANGLE.fullmatch(row.cells[column])) is None:
        return row.number(column)
    before, *parts, after = found.groups("0")
    size = sum(parse_number(part) / 60**k for k, part in enumerate(parts))
    return -size if set((before + after).upper()) & set("-SW") else size
