"""Logs of time and speed, as an odometer or a GPS receiver writes them."""

import re
from functools import partial

import numpy as np

from vo_app.arrays import Array
from vo_app.errors import InputError
from vo_app.formats.logs.table import Log, read_log
from vo_app.formats.reading.columns import METRES, best_named, words
from vo_app.formats.reading.files import File
from vo_app.sensors.speeds import Speeds

_EXAMPLE = "such as `time_s,speed_kmh`; the speed may be in m/s, km/h or mph"
"""An example of a header, for messages."""
_METRES_PER_SECOND = {
    r"(km|kilomet(er|re)s) ?(per )?(h|hr|hour)|km?ph": 1 / 3.6,
    r"mph|mi(les)? (per )?(h|hr|hour)": 0.44704,
    r"mm ?(per |p)?s(ec)?": 1e-3,
    r"cm ?(per |p)?s(ec)?": 1e-2,
    r"(ft|feet) ?(per |p)?s(ec|econd)?": METRES["ft"],
    r"m ?(per |p)?s(ec)?( 1)?|met(er|re)s (per )?s(ec|econd)?": 1.0,
    r"m (per )?min": 1 / 60,
    r"(ft|feet) (per )?min|fpm": METRES["ft"] / 60,
    r"kn|kts?|knots?": 1852 / 3600,
}
"""The metres per second in each unit of speed, by the pattern of its spellings."""
_UNIT = "|".join(_METRES_PER_SECOND)
"""The pattern of any unit of speed."""
_SPEED = "speed|v|vel|velocity|spd"
"""The pattern of the words for a speed."""
_NO_OTHER_QUANTITY = (
    r"(?!.*(acc|err|uncert|sigma|std|dev\b|cov|limit|max|\bmin |avg|average|mean|vertical|climb|wind|engine|angular|"
    r"target|cmd|command|\bset|valid|time|stamp|rpm|\b[yz]\b|\bs [2²]$))"
)
"""A lookahead that rules out columns that mention a speed but hold something other than the vehicle's own."""
_SPEED_NAMES = (
    rf"({_SPEED})( ?(in )?({_UNIT}))",
    rf"{_NO_OTHER_QUANTITY}.*(speed|\b({_SPEED})\b).*?({_UNIT})",
    _SPEED,
    rf"{_NO_OTHER_QUANTITY}.*(speed|\b({_SPEED})\b).*",
    rf"{_NO_OTHER_QUANTITY}(.* )?({_UNIT})",
)
"""The patterns of the speed's column, best first."""
_AXES = ("x|y|z", "n|e|d", "n|e|u", "north|east|down", "north|east|up")
"""The patterns of the sets of axes by which a velocity's components may be named."""
_NO_READING = -1.0
"""The speed that phones log when they have no reading."""
_AGREEMENT_TOLERANCE = 0.02
"""Two columns hold the same speed if they differ by no more than this share on average."""


def read_speeds(path: File, notes: list[str]) -> Speeds:
    """Read a table whose header names a time column, and a speed column with its unit. Others are ignored."""
    log = read_log(path, [_SPEED_NAMES], f"a time and a speed. Use one {_EXAMPLE}", notes)
    column = log.one_of(_candidates(log), "speed", partial(_agree, log))
    columns = _components(log, column)
    unit_mps = _unit_mps(log, columns[0])
    speeds = _read_speed(log, columns)
    times_s, time_name = log.times_s()

    is_negative = speeds < 0.0
    if (speeds[is_negative] == _NO_READING).all():
        speeds[is_negative] = np.nan
    has_reading = ~np.isnan(speeds)
    if np.count_nonzero(has_reading) < 2:
        raise InputError(f"{path} has speeds for only one time, or none. It should cover the whole recording.")

    speed_name = ", ".join(map(log.name, columns))
    if len(columns) > 1:
        speed_name = f"the length of {speed_name}"
    notes.append(f"From {path}, the time is {time_name} and the speed {speed_name}, in units of {unit_mps:.4g} m/s.")
    _note_gaps_and_signs(path, times_s, speeds, notes)
    readings_mps = np.abs(speeds[has_reading]) * unit_mps
    return Speeds(times_s, np.interp(times_s, times_s[has_reading], readings_mps))


def _note_gaps_and_signs(path: File, times_s: Array, speeds: Array, notes: list[str]) -> None:
    is_missing = np.isnan(speeds)
    if is_missing.any():
        gaps_s = np.diff(np.r_[times_s[0], times_s[~is_missing], times_s[-1]])
        notes.append(
            f"{np.count_nonzero(is_missing)} rows of {path} have no speed, and are bridged; "
            f"the longest gap is {gaps_s.max():.1f} s."
        )
    negative_count = np.count_nonzero(speeds < 0.0)
    if negative_count:
        notes.append(f"{negative_count} speeds in {path} are negative; only their size counts.")


def _candidates(log: Log) -> list[int]:
    """Return the columns best named as a speed. A speed itself goes before the components of a velocity."""
    named = best_named(log.names, _SPEED_NAMES)
    scalars = [column for column in named if len(_components(log, column)) == 1]
    return scalars or named


def _agree(log: Log, first: int, second: int) -> bool:
    """Whether two columns, or the velocities that they are components of, give the same speed."""
    first_mps = _read_speed(log, _components(log, first)) * _unit_mps(log, first)
    second_mps = _read_speed(log, _components(log, second)) * _unit_mps(log, second)
    difference = np.nansum(np.abs(first_mps - second_mps))
    return bool(difference <= _AGREEMENT_TOLERANCE * np.nansum(np.abs(first_mps)))


def _components(log: Log, column: int) -> list[int]:
    """Return the column, and those whose names differ from its own only in an axis, as `vel_y` does from `vel_x`."""
    names = [words(name) for name in log.names]
    for axes in _AXES:
        axis = re.compile(rf"(\b|(?<=\bv)|(?<=vel)|(?<=speed))({axes})(\b|(?=speed|vel))")
        masked_names = [axis.sub("*", name) for name in names]
        siblings = [other for other, masked in enumerate(masked_names) if masked == masked_names[column]]
        are_distinct = len({names[other] for other in siblings}) == len(siblings)
        if len(siblings) > 1 and are_distinct:
            return siblings
    return [column]


def _read_speed(log: Log, columns: list[int]) -> Array:
    """Return the (n,) norms of a velocity's components, in the log's unit. A single column keeps its sign."""
    readings = [log.readings(column) for column in columns]
    if len(columns) == 1:
        return readings[0]
    return np.linalg.norm(readings, axis=0)


def _unit_mps(log: Log, column: int) -> float:
    """Return the metres per second in the unit that a column's name states."""
    name = words(log.names[column])
    for pattern, factor in _METRES_PER_SECOND.items():
        if re.search(rf"(\b|speed)({pattern})\b", name):
            return factor
    if name == "speed" and best_named(log.names, [r"seconds elapsed|provider"]):
        return 1.0  # Sensor Logger and GPSLogger pass on what the phone's system gives.
    raise log.header.error(f"{log.name(column)} states no unit. Use a header {_EXAMPLE}")
