"""Finding the time, the position and the quaternion of a pose file by the names in its header."""

import re

import numpy as np

from vo_app.formats.reading.columns import METRES, best_named, words
from vo_app.formats.reading.text import Table, quoted

_UNIT = r"( \w{1,3})?"
"""The pattern of an optional short unit after a name."""
_ROTATION_PREFIX = r"(r|rot|o|ori|orient|att)"
"""The pattern of the abbreviations for a rotation, as in `rot_x`."""
_FRAME_NAME = r"frame( (id|index|no|number))?"
"""The pattern of a column of frame numbers."""
_STAMP_NAMES = (
    r".*header stamp|.*stamp secs?",
    rf"(t|time|time ?stamp|secs?){_UNIT}",
    r".*(time|stamp).*",
    _FRAME_NAME,
)
"""The patterns of a column of times or frame numbers, best first."""


def _position_names(axis: str) -> tuple[str, ...]:
    """The patterns of a coordinate's column, best first."""
    return (
        rf"((t|p|pos|p rs r|.*position|.*translation) ?)?{axis}{_UNIT}",
        rf"p.*{axis}{_UNIT}",
    )


def _quaternion_names(axis: str, bare_name: str) -> tuple[str, ...]:
    """The patterns of a quaternion component's column, best first. `bare_name` is i, j, k or w."""
    return (
        rf"(q|quat|quaternion|q rs|.*orientation|.*rotation) ?{axis}{_UNIT}",
        rf"q.*{axis}{_UNIT}",
        rf"{_ROTATION_PREFIX} ?{axis}|{bare_name}",
    )


_COLUMN_NAMES = (
    _STAMP_NAMES,
    _position_names("x"),
    _position_names("y"),
    _position_names("z"),
    _quaternion_names("x", "i"),
    _quaternion_names("y", "j"),
    _quaternion_names("z", "k"),
    _quaternion_names("w", "w"),
)
"""The patterns of the columns of time, x, y, z, qx, qy, qz and qw."""


def find_pose_columns(table: Table) -> list[int] | None:
    """Return the columns of time, x, y, z, qx, qy, qz and qw, or None unless the header names them all.

    TUM-VI's truth has TUM's eight columns in EuRoC's order; only the header tells them apart.
    """
    names = [re.sub(r"[(\[].*", "", name) for name in table.column_names()]
    candidates = [best_named(names, patterns) for patterns in _COLUMN_NAMES]
    if not all(candidates):
        return None
    for first, *others in candidates:
        if others and not np.array_equal(table.column(first), table.column(others[0])):
            raise table.headings[-1].error(
                f"both {quoted(names[first])} and {quoted(names[others[0]])} could be meant. Delete or rename one"
            )
    return [columns[0] for columns in candidates]


def length_unit_m(name: str) -> float:
    """Return the metres in the unit that ends a column's name, or 1 if it ends in none."""
    last_word = words(name).split()[-1]
    return METRES.get(last_word, 1.0)


def counts_frames(name: str) -> bool:
    """Whether a column's name says that it holds frame numbers."""
    return re.fullmatch(_FRAME_NAME, words(name)) is not None
