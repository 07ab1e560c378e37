"""Logs of time and speed, as an odometer or a GPS receiver writes them."""

import re

import numpy as np

from vo_app.arrays import Array
from vo_app.errors import InputError
from vo_app.formats.columns import METRES, best_named, words
from vo_app.formats.files import File
from vo_app.formats.logs.table import Log, read_log
from vo_app.sensors.speeds import Speeds

_EXAMPLE = "such as `time_s,speed_kmh`; the speed may be in m/s, km/h or mph"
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
_UNIT, _SPEED = "|".join(_METRES_PER_SECOND), "speed|v|vel|velocity|spd"
_OF_ANOTHER = (
    r"(?!.*(acc|err|uncert|sigma|std|dev\b|cov|limit|max|\bmin |avg|average|mean|vertical|climb|wind|engine|angular|"
    r"target|cmd|command|\bset|valid|time|stamp|rpm|\b[yz]\b|\bs [2²]$))"
)
_NAMES = (
    rf"({_SPEED})( ?(in )?({_UNIT}))",
    rf"{_OF_ANOTHER}.*(speed|\b({_SPEED})\b).*?({_UNIT})",
    _SPEED,
    rf"{_OF_ANOTHER}.*(speed|\b({_SPEED})\b).*",
    rf"{_OF_ANOTHER}(.* )?({_UNIT})",
)
_AXES = "x y z", "n e d", "n e u", "north east down", "north east up"
_NO_READING = -1.0
"""As phones mark one."""
_AGREEING = 0.02


def read_speeds(path: File, notes: list[str]) -> Speeds:
    """A table whose header names a time column, and a speed column with its unit. Others are ignored."""
    log = read_log(path, [_NAMES], f"a time and a speed. Use one {_EXAMPLE}", notes)

    def agree(first: int, second: int) -> bool:
        a, b = (_size(log, _components(log, column)) * _unit(log, column) for column in (first, second))
        return bool(np.nansum(np.abs(a - b)) <= _AGREEING * np.nansum(np.abs(a)))

    columns = _components(log, log.one_of(_candidates(log), "speed", agree))
    unit, speeds, (times_s, time_name) = _unit(log, columns[0]), _size(log, columns), log.times_s()
    if (speeds[speeds < 0.0] == _NO_READING).all():
        speeds[speeds < 0.0] = np.nan
    if np.count_nonzero(read := ~np.isnan(speeds)) < 2:
        raise InputError(f"{path} has speeds for only one time, or none. It should cover the whole recording.")
    taken = "the length of " * (len(columns) > 1) + ", ".join(map(log.name, columns))
    notes.append(f"From {path}, the time is {time_name} and the speed {taken}, in units of {unit:.4g} m/s.")
    if not read.all():
        notes.append(
            f"{np.count_nonzero(~read)} rows of {path} have no speed, and are bridged; "
            f"the longest gap is {np.diff(np.r_[times_s[0], times_s[read], times_s[-1]]).max():.1f} s."
        )
    if negative := np.count_nonzero(speeds < 0.0):
        notes.append(f"{negative} speeds in {path} are negative; only their size counts.")
    return Speeds(times_s, np.interp(times_s, times_s[read], np.abs(speeds[read]) * unit))


def _candidates(log: Log) -> list[int]:
    """A speed itself goes before the components of a velocity."""
    named = best_named(log.names, _NAMES)
    return [column for column in named if len(_components(log, column)) == 1] or named


def _components(log: Log, column: int) -> list[int]:
    """The column, and those whose names differ from its own only in an axis, as `vel_y` does from `vel_x`."""
    names = [words(name) for name in log.names]
    for axes in map(str.split, _AXES):
        axis = re.compile(rf"(\b|(?<=\bv)|(?<=vel)|(?<=speed))({'|'.join(axes)})(\b|(?=speed|vel))")
        alike = [k for k, name in enumerate(names) if axis.sub("*", name) == axis.sub("*", names[column])]
        if len({names[k] for k in alike}) == len(alike) > 1:
            return alike
    return [column]


def _size(log: Log, columns: list[int]) -> Array:
    """One column keeps its sign."""
    readings = [log.readings(column) for column in columns]
    return readings[0] if len(columns) == 1 else np.linalg.norm(readings, axis=0)


def _unit(log: Log, column: int) -> float:
    name = words(log.names[column])
    for pattern, factor in _METRES_PER_SECOND.items():
        if re.search(rf"(\b|speed)({pattern})\b", name):
            return factor
    if name == "speed" and best_named(log.names, [r"seconds elapsed|provider"]):
        return 1.0  # Sensor Logger and GPSLogger pass on what the phone's system gives.
    raise log.header.error(f"{log.name(column)} states no unit. Use a header {_EXAMPLE}")
