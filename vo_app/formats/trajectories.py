"""Pose files in the formats of KITTI, TUM and EuRoC."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from vo_app.arrays import Array
from vo_app.errors import InputError
from vo_app.formats.columns import METRES, best_named, words
from vo_app.formats.files import File
from vo_app.formats.rotations import ROTATION_TOLERANCE, from_quaternion, to_quaternion
from vo_app.formats.text import Table, is_number, quoted, read_table
from vo_app.formats.times import stated_seconds, to_seconds
from vo_app.geometry.lie import nearest_rotation
from vo_app.geometry.poses import rigid

Layout = Literal["kitti", "indexed", "tum", "euroc"]

_EUROC_WIDTH = 17
_LAYOUT_OF_WIDTH: dict[int, Layout] = {12: "kitti", 13: "indexed", 8: "tum", 11: "euroc", _EUROC_WIDTH: "euroc"}
_EXPECTED = (
    "a pose: 12 numbers (KITTI's 3x4 matrix), 13 (the frame number first), "
    "8 (TUM's time x y z qx qy qz qw), 11 (VINS) or 17 (EuRoC)"
)
_FEW_REPEATS, _FEW_REPEATS_SHARE = 2, 0.05
"""Logs do repeat a timestamp now and then, TUM's own among them."""
_MAX_FRAME_NUMBER = 10**9
"""A larger first column is a timestamp."""

# Where time, x, y, z, qx, qy, qz and qw are: by their names in a header, or else by the format.
_UNIT, _SHORT, _FRAME_NAME = r"( \w{1,3})?", r"(r|rot|o|ori|orient|att)", r"frame( (id|index|no|number))?"
_COLUMN_NAMES = (
    (r".*header stamp|.*stamp secs?", rf"(t|time|time ?stamp|secs?){_UNIT}", r".*(time|stamp).*", _FRAME_NAME),
    *((rf"((t|p|pos|p rs r|.*position|.*translation) ?)?{a}{_UNIT}", rf"p.*{a}{_UNIT}") for a in "xyz"),
    *(
        (rf"(q|quat|quaternion|q rs|.*orientation|.*rotation) ?{a}{_UNIT}", rf"q.*{a}{_UNIT}", rf"{_SHORT} ?{a}|{bare}")
        for a, bare in zip("xyzw", "ijkw", strict=True)
    ),
)
_COLUMNS = {"tum": [0, 1, 2, 3, 4, 5, 6, 7], "euroc": [0, 1, 2, 3, 5, 6, 7, 4]}
_ORDERS = {"tum": "x y z w, as in TUM's format", "euroc": "w x y z, as in EuRoC's and VINS's"}


@dataclass(frozen=True)
class Trajectory:
    """Poses with either frame numbers or times, which strictly increase."""

    path: File
    layout: Layout
    poses: Array
    """(n, 4, 4) world-from-camera; world-from-body in EuRoC's own files."""
    numbers: Array | None = None
    """In a plain KITTI file, the rows counted from 0."""
    times_s: Array | None = None
    assumed_order: str | None = None
    """Of the quaternions, if the file does not name it."""
    repeated: int = 0
    """Rows that were left out for having the time of an earlier one."""

    @property
    def notes(self) -> list[str]:
        order = f"{self.path} does not name the order of its quaternions; they are taken to be {self.assumed_order}."
        repeats = f"{self.repeated} rows of {self.path} repeat a time and are left out; the first of each counts."
        return [text for text, due in ((order, self.assumed_order), (repeats, self.repeated)) if due]


def read_trajectory(path: File) -> Trajectory:
    """Read a pose file, telling its format by its header or the number of its columns."""
    table = read_table(path, _EXPECTED)
    _refuse_other_files(path, table)
    named_columns = _named_columns(table)
    layout = _layout(table, named_columns is not None)
    if layout == "kitti":
        poses = _from_matrices(table, table.numbers())
        return Trajectory(path, layout, poses, numbers=np.arange(len(poses)))
    if layout == "indexed":
        values = table.numbers()
        stamps, poses = values[:, 0], _from_matrices(table, values[:, 1:])
    else:
        values = table.numbers(named_columns or _COLUMNS[layout])
        stamps, poses = values[:, 0], _from_quaternions(table, values[:, 1:])

    whole, numbered = np.all(stamps % 1 == 0), layout == "indexed"
    times_s = stamps / 1e9 if layout == "euroc" and whole else to_seconds(stamps)
    if named_columns:
        metres, numbered, stated_s = _stated_units(table, named_columns)
        poses[:, :3, 3] *= metres
        times_s = times_s if stated_s is None else stated_s
    if numbered and whole and np.abs(stamps).max() < _MAX_FRAME_NUMBER:
        numbers, first_rows = np.unique(stamps, return_index=True)
        table.require(np.isin(np.arange(len(poses)), first_rows), "this frame already has a pose")
        return Trajectory(path, layout, poses[first_rows], numbers=numbers.astype(int))
    return _timed(Trajectory(path, layout, poses, None, times_s, None if named_columns else _ORDERS.get(layout)), table)


def _stated_units(table: Table, columns: list[int]) -> tuple[list[float], bool, Array | None]:
    """By the header: the metres in a unit of x, y and z; whether the stamps count frames; the times in seconds."""
    names = table.column_names()
    metres = [METRES.get(words(names[column]).split()[-1], 1.0) for column in columns[1:4]]
    return metres, bool(best_named([names[columns[0]]], [_FRAME_NAME])), stated_seconds(table, names, columns[0])


def _timed(rows: Trajectory, table: Table) -> Trajectory:
    """Sorted by time, with each time once."""
    assert rows.times_s is not None
    poses, (times_s, first_rows, groups) = rows.poses, np.unique(rows.times_s, return_index=True, return_inverse=True)
    differing = (poses != poses[first_rows[groups]]).any(axis=(1, 2))
    if differing.sum() > max(_FEW_REPEATS, _FEW_REPEATS_SHARE * len(poses)):
        raise table.rows[np.argmax(differing)].error(
            f"this and {differing.sum() - 1} more of its {len(poses)} poses have the timestamp of an earlier, other "
            "pose. Write the times with more digits"
        )
    return replace(rows, poses=poses[first_rows], times_s=times_s, repeated=len(poses) - len(times_s))


def kitti_row(pose: Array) -> str:
    """The top three rows of a 4x4 pose, on one line."""
    return " ".join(f"{value + 0.0:.9e}" for value in pose[:3].ravel())  # Adding 0.0 turns -0.0 into 0.0.


def tum_row(time_s: float, pose: Array) -> str:
    """Time, position and quaternion (x, y, z, w), on one line."""
    return " ".join(f"{value + 0.0:.9f}" for value in (time_s, *pose[:3, 3], *to_quaternion(pose)))


def _refuse_other_files(path: File, table: Table) -> None:
    first = table.rows[0]
    if re.match(r"(p\d|tr|[skdrt](_rect)?_\d\d|r):", first.text, re.IGNORECASE):
        raise InputError(f"{path} looks like a calibration file, not poses. Each line should hold {_EXPECTED}.")
    if table.width == 1 or is_number(first.text):
        raise InputError(
            f"{path} looks like a list of times, such as KITTI's times.txt, not poses. "
            f"Each line should hold {_EXPECTED}."
        )


def _layout(table: Table, names_a_quaternion: bool) -> Layout:
    if names_a_quaternion:
        return "euroc" if table.width >= _EUROC_WIDTH or "p rs r x" in words(table.headings[-1].text) else "tum"
    if table.width == 8 and re.match(r"\d{19}\s*,", table.rows[0].text):  # VINS: nanoseconds, and commas.
        return "euroc"
    if table.width not in _LAYOUT_OF_WIDTH:
        raise table.rows[0].error(f"it has {table.width} columns, but should hold {_EXPECTED}")
    return _LAYOUT_OF_WIDTH[table.width]


def _named_columns(table: Table) -> list[int] | None:
    """TUM-VI's truth has TUM's eight columns in EuRoC's order; only the header tells them apart."""
    names = [re.sub(r"[(\[].*", "", name) for name in table.column_names()]
    if not all(found := [best_named(names, patterns) for patterns in _COLUMN_NAMES]):
        return None
    for first, *others in found:
        if others and not np.array_equal(table.numbers([first]), table.numbers(others[:1])):
            raise table.headings[-1].error(
                f"both {quoted(names[first])} and {quoted(names[others[0]])} could be meant. Delete or rename one"
            )
    return [columns[0] for columns in found]


def _from_matrices(table: Table, values: Array) -> Array:
    matrices = values.reshape(-1, 3, 4)
    rotations = nearest_rotation(matrices[:, :, :3])  # KITTI's have seven digits: not quite orthogonal.
    is_rotation = np.abs(rotations - matrices[:, :, :3]).max(axis=(1, 2)) < ROTATION_TOLERANCE
    if not is_rotation[0] and np.array_equal(matrices[0, 2, :3], [0, 0, 1]):
        raise table.rows[0].error("this looks like a calibration file's projection matrix, not a pose")
    table.require(is_rotation, "the left 3x3 block is no rotation. Write the 3x4 pose row by row")
    return rigid(rotations, matrices[:, :, 3])


def _from_quaternions(table: Table, values: Array) -> Array:
    is_unit = np.abs(np.linalg.norm(values[:, 3:], axis=1) - 1) < ROTATION_TOLERANCE
    table.require(is_unit, f"the quaternion is not of unit length. Each line should hold {_EXPECTED}")
    return rigid(from_quaternion(values[:, 3:]), values[:, :3])
