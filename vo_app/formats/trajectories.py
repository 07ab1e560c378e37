"""Pose files in the formats of KITTI, TUM and EuRoC."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from vo_app.arrays import Array
from vo_app.errors import InputError
from vo_app.formats.pose_columns import counts_frames, find_pose_columns, length_unit_m
from vo_app.formats.reading.columns import words
from vo_app.formats.reading.files import File
from vo_app.formats.reading.rotations import ROTATION_TOLERANCE, from_quaternion, to_quaternion
from vo_app.formats.reading.text import Table, is_number, read_table
from vo_app.formats.reading.times import stated_seconds, to_seconds
from vo_app.geometry.lie import nearest_rotation
from vo_app.geometry.poses import rigid

Layout = Literal["kitti", "indexed", "tum", "euroc"]
"""The format of a pose file. `indexed` is KITTI's with a frame number or a time before each matrix."""

_EUROC_WIDTH = 17
"""The number of columns in EuRoC's ground truth."""
_LAYOUT_OF_WIDTH: dict[int, Layout] = {12: "kitti", 13: "indexed", 8: "tum", 11: "euroc", _EUROC_WIDTH: "euroc"}
"""The format of a file without column names, by its number of columns."""
_EXPECTED = (
    "a pose: 12 numbers (KITTI's 3x4 matrix), 13 (the frame number first), "
    "8 (TUM's time x y z qx qy qz qw), 11 (VINS) or 17 (EuRoC)"
)
"""What a line should hold, for messages."""
_TOLERATED_REPEATS = 2
"""So many poses may always repeat another pose's timestamp. Logs do that now and then, TUM's own among them."""
_TOLERATED_REPEAT_SHARE = 0.05
"""In a longer file, this share of the poses may repeat another pose's timestamp."""
_MAX_FRAME_NUMBER = 10**9
"""A first column that reaches this holds timestamps, not frame numbers."""
_DEFAULT_COLUMNS = {"tum": [0, 1, 2, 3, 4, 5, 6, 7], "euroc": [0, 1, 2, 3, 5, 6, 7, 4]}
"""The columns of time, x, y, z, qx, qy, qz and qw in each format, for files whose header does not name them."""
_QUATERNION_ORDERS = {"tum": "x y z w, as in TUM's format", "euroc": "w x y z, as in EuRoC's and VINS's"}
"""The order of the quaternion in each format, for notes."""


@dataclass(frozen=True)
class Trajectory:
    """Poses with either frame numbers or times, which strictly increase."""

    path: File
    layout: Layout
    poses: Array
    """(n, 4, 4) world-from-camera; world-from-body in EuRoC's own files."""
    numbers: Array | None = None
    """The (n,) frame numbers. In a plain KITTI file, they are the rows counted from 0."""
    times_s: Array | None = None
    assumed_order: str | None = None
    """The order that was assumed for the quaternions, if the file does not name it."""
    repeated: int = 0
    """The number of rows that were left out for having the time of an earlier one."""

    @property
    def notes(self) -> list[str]:
        """What the reader assumed or left out, as sentences for the user."""
        notes = []
        if self.assumed_order:
            notes.append(
                f"{self.path} does not name the order of its quaternions; they are taken to be {self.assumed_order}."
            )
        if self.repeated:
            notes.append(
                f"{self.repeated} rows of {self.path} repeat a time and are left out; the first of each counts."
            )
        return notes


def read_trajectory(path: File) -> Trajectory:
    """Read a pose file, telling its format by its header or the number of its columns."""
    table = read_table(path, _EXPECTED)
    _refuse_other_files(path, table)
    named_columns = find_pose_columns(table)
    layout = _detect_layout(table, names_a_quaternion=named_columns is not None)
    if layout == "kitti":
        poses = _from_matrices(table, table.numbers())
        return Trajectory(path, layout, poses, numbers=np.arange(len(poses)))

    stamps, poses = _read_stamped_poses(table, layout, named_columns)
    stamps_are_whole = np.all(stamps % 1 == 0)
    times_s = stamps / 1e9 if layout == "euroc" and stamps_are_whole else to_seconds(stamps)
    if named_columns:
        names = table.column_names()
        stamp_column = named_columns[0]
        poses[:, :3, 3] *= [length_unit_m(names[column]) for column in named_columns[1:4]]
        stated_s = stated_seconds(table, names, stamp_column)
        if stated_s is not None:
            times_s = stated_s
        may_count_frames = counts_frames(names[stamp_column])
        assumed_order = None
    else:
        may_count_frames = layout == "indexed"
        assumed_order = _QUATERNION_ORDERS.get(layout)

    if may_count_frames and stamps_are_whole and np.abs(stamps).max() < _MAX_FRAME_NUMBER:
        numbers, poses = _sort_by_number(table, stamps, poses)
        return Trajectory(path, layout, poses, numbers=numbers)
    times_s, poses = _sort_by_time(table, times_s, poses)
    repeated = len(table.rows) - len(times_s)
    return Trajectory(path, layout, poses, times_s=times_s, assumed_order=assumed_order, repeated=repeated)


def kitti_row(pose: Array) -> str:
    """Format the top three rows of a (4, 4) pose on one line."""
    return " ".join(f"{value + 0.0:.9e}" for value in pose[:3].ravel().tolist())  # Adding 0.0 turns -0.0 into 0.0.


def tum_row(time_s: float, pose: Array) -> str:
    """Format the time, and the position and quaternion (x, y, z, w) of a (4, 4) pose, on one line."""
    values = (time_s, *pose[:3, 3].tolist(), *to_quaternion(pose))
    return " ".join(f"{value + 0.0:.9f}" for value in values)


def _refuse_other_files(path: File, table: Table) -> None:
    """Refuse a calibration file or a list of times, saying which it is."""
    first = table.rows[0]
    if re.match(r"(p\d|tr|[skdrt](_rect)?_\d\d|r):", first.text, re.IGNORECASE):
        raise InputError(f"{path} looks like a calibration file, not poses. Each line should hold {_EXPECTED}.")
    if table.width == 1 or is_number(first.text):
        raise InputError(
            f"{path} looks like a list of times, such as KITTI's times.txt, not poses. "
            f"Each line should hold {_EXPECTED}."
        )


def _detect_layout(table: Table, names_a_quaternion: bool) -> Layout:
    if names_a_quaternion:
        has_euroc_header = "p rs r x" in words(table.headings[-1].text)
        return "euroc" if table.width >= _EUROC_WIDTH or has_euroc_header else "tum"
    if table.width == 8 and re.match(r"\d{19}\s*,", table.rows[0].text):  # VINS: nanoseconds, and commas.
        return "euroc"
    if table.width not in _LAYOUT_OF_WIDTH:
        raise table.rows[0].error(f"it has {table.width} columns, but should hold {_EXPECTED}")
    return _LAYOUT_OF_WIDTH[table.width]


def _read_stamped_poses(table: Table, layout: Layout, named_columns: list[int] | None) -> tuple[Array, Array]:
    """Return each row's stamp, (n,), and pose, (n, 4, 4), in the file's own units."""
    if layout == "indexed":
        values = table.numbers()
        poses = _from_matrices(table, values[:, 1:])
    else:
        values = table.numbers(named_columns or _DEFAULT_COLUMNS[layout])
        poses = _from_quaternions(table, values[:, 1:])
    return values[:, 0], poses


def _sort_by_number(table: Table, numbers: Array, poses: Array) -> tuple[Array, Array]:
    """Return the frame numbers and their poses in order. A frame with two poses is refused."""
    sorted_numbers, first_rows = np.unique(numbers, return_index=True)
    is_first = np.isin(np.arange(len(poses)), first_rows)
    table.require(is_first, "this frame already has a pose")
    return sorted_numbers.astype(int), poses[first_rows]


def _sort_by_time(table: Table, times_s: Array, poses: Array) -> tuple[Array, Array]:
    """Return the times in order, each once, and the first pose of each. Many conflicting repeats are refused."""
    distinct_s, first_rows, time_of_row = np.unique(times_s, return_index=True, return_inverse=True)
    first_poses = poses[first_rows]
    is_conflicting = (poses != first_poses[time_of_row]).any(axis=(1, 2))
    conflicts = is_conflicting.sum()
    if conflicts > max(_TOLERATED_REPEATS, _TOLERATED_REPEAT_SHARE * len(poses)):
        raise table.rows[np.argmax(is_conflicting)].error(
            f"this and {conflicts - 1} more of its {len(poses)} poses have the timestamp of an earlier, other "
            "pose. Write the times with more digits"
        )
    return distinct_s, first_poses


def _from_matrices(table: Table, values: Array) -> Array:
    """Make (n, 4, 4) poses from (n, 12) rows of 3x4 matrices."""
    matrices = values.reshape(-1, 3, 4)
    rotations = nearest_rotation(matrices[:, :, :3])  # KITTI's have seven digits: not quite orthogonal.
    is_rotation = np.abs(rotations - matrices[:, :, :3]).max(axis=(1, 2)) < ROTATION_TOLERANCE
    if not is_rotation[0] and np.array_equal(matrices[0, 2, :3], [0, 0, 1]):
        raise table.rows[0].error("this looks like a calibration file's projection matrix, not a pose")
    table.require(is_rotation, "the left 3x3 block is no rotation. Write the 3x4 pose row by row")
    return rigid(rotations, matrices[:, :, 3])


def _from_quaternions(table: Table, values: Array) -> Array:
    """Make (n, 4, 4) poses from (n, 7) rows of x, y, z, qx, qy, qz and qw."""
    positions = values[:, :3]
    quaternions = values[:, 3:]
    is_unit = np.abs(np.linalg.norm(quaternions, axis=1) - 1) < ROTATION_TOLERANCE
    table.require(is_unit, f"the quaternion is not of unit length. Each line should hold {_EXPECTED}")
    return rigid(from_quaternion(quaternions), positions)
