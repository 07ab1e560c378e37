"""Ground truth, looked up by frame number or by time."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from vo_app.arrays import Array
from vo_app.datasets.euroc_files import calibration_file
from vo_app.datasets.recording import Truth
from vo_app.formats.calibration.body import read_body_from_camera
from vo_app.formats.reading.rotations import from_quaternion, to_quaternion
from vo_app.formats.reading.times import median_interval_s
from vo_app.formats.trajectories import Trajectory, read_trajectory
from vo_app.geometry.poses import rigid

_SAME_TIME_S = 1e-4
"""Times this close count as the same. TUM's truth rounds its times to this."""
_BRIDGED_GAP_S = 0.1
"""A gap between samples that is no longer than this is always interpolated."""
_BRIDGED_INTERVALS = 2.5
"""A gap of up to so many of the file's usual intervals is interpolated too: no more than one sample is missing."""


class NumberedTruth:
    """A `Truth` of (n, 4, 4) poses that belong to (n,) frame numbers."""

    def __init__(self, numbers: Array, poses: Array) -> None:
        self._poses = dict(zip(numbers.tolist(), poses, strict=True))

    def world_from_camera(self, number: int, time_s: float) -> Array | None:
        """Return the (4, 4) pose of the frame with this number, or None."""
        return self._poses.get(number)


class TimedTruth:
    """A `Truth` of (n, 4, 4) poses at (n,) sorted times. It interpolates, but not across a long gap or past an end."""

    def __init__(self, times_s: Array, poses: Array) -> None:
        self._times_s = times_s
        self._poses = poses
        self._longest_gap_s = max(_BRIDGED_GAP_S, _BRIDGED_INTERVALS * median_interval_s(times_s))

    def world_from_camera(self, number: int, time_s: float) -> Array | None:
        """Return the (4, 4) pose at a frame's time, or None."""
        return self.at(time_s)

    def at(self, time_s: float, snap_s: float = _SAME_TIME_S) -> Array | None:
        """Return the (4, 4) pose at a time, or None. A sample within `snap_s` is taken as it is."""
        after = int(np.searchsorted(self._times_s, time_s))
        before = max(after - 1, 0)
        neighbours_s = self._times_s[before : after + 1]
        distances_s = np.abs(neighbours_s - time_s)
        if distances_s.min() <= snap_s:
            return self._poses[before + np.argmin(distances_s)]
        gap_s = distances_s.sum()
        if len(neighbours_s) < 2 or gap_s > self._longest_gap_s:
            return None
        return _interpolate(self._poses[before], self._poses[after], distances_s[0] / gap_s)


def truth_of(trajectory: Trajectory) -> Truth:
    """Make a truth that looks poses up by time if the trajectory has times, and else by frame number."""
    if trajectory.times_s is not None:
        return TimedTruth(trajectory.times_s, trajectory.poses)
    assert trajectory.numbers is not None
    return NumberedTruth(trajectory.numbers, trajectory.poses)


def read_truth(path: Path, recording: Path | None = None, notes: list[str] | None = None) -> Truth:
    """Read the camera's true poses from any pose file. What was assumed is added to `notes`.

    EuRoC's CSV holds the body's poses; `recording`, the input's path, tells which camera to move them to.
    """
    if notes is None:
        notes = []
    trajectory = read_trajectory(path)
    notes.extend(trajectory.notes)
    if trajectory.layout == "euroc":
        trajectory = moved_to_camera(trajectory, path, recording, notes)
    elif trajectory.layout == "tum":
        notes.append(f"{path} is taken to hold the camera's poses, not those of a body that carries it.")
    return truth_of(trajectory)


def moved_to_camera(body: Trajectory, path: Path, recording: Path | None, notes: list[str]) -> Trajectory:
    """Turn a body's poses, read from `path`, into the camera's. Without known extrinsics they stay as they are.

    The extrinsics are looked for in `recording` first, and then in the recording that `path` lies in.
    """
    calibration = calibration_file(recording) if recording else None
    if calibration is None:
        calibration = calibration_file(path.absolute().parent.parent)
    if calibration is not None:
        body_from_camera = read_body_from_camera(calibration.path, calibration.camera)
        if body_from_camera is not None:
            notes.append(f"The truth was moved from the body to the camera by {calibration.path}.")
            return replace(body, poses=body.poses @ body_from_camera)
    notes.append(
        f"{path} holds the body's poses, and no sensor.yaml or camchain.yaml gives the camera's place on the body; "
        "they are taken to be the camera's."
    )
    return body


def _interpolate(start: Array, end: Array, fraction: float) -> Array:
    """Interpolate two (4, 4) poses: the position linearly, and the rotation at a steady rate about one axis."""
    relative = to_quaternion(start[:3, :3].T @ end[:3, :3])
    half_angle = np.arctan2(np.linalg.norm(relative[:3]), relative[3])
    # sin(fraction * a) / sin(a), in a form that holds at a = 0.
    sine_ratio = fraction * np.sinc(fraction * half_angle / np.pi) / np.sinc(half_angle / np.pi)
    partial_rotation = from_quaternion(np.r_[sine_ratio * relative[:3], np.cos(fraction * half_angle)])
    position = (1 - fraction) * start[:3, 3] + fraction * end[:3, 3]
    return rigid(start[:3, :3] @ partial_rotation, position)
