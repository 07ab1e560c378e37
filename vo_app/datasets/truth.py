"""Ground truth, looked up by frame number or by time."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from vo_app.arrays import Array
from vo_app.datasets.euroc.files import calibration_file
from vo_app.datasets.recording import Truth
from vo_app.formats.calibration.body import read_body_from_camera
from vo_app.formats.rotations import from_quaternion, to_quaternion
from vo_app.formats.trajectories import Trajectory, read_trajectory
from vo_app.geometry.poses import rigid

_SAME_TIME_S = 1e-4
"""TUM's truth rounds its times to this."""
_BRIDGED_GAP_S = 0.1
_BRIDGED_INTERVALS = 2.5
"""A gap is bridged if it is short, or if no more than one of the file's usual samples is missing."""


class NumberedTruth:
    def __init__(self, numbers: Array, poses: Array) -> None:
        self._poses = dict(zip(numbers.tolist(), poses, strict=True))

    def world_from_camera(self, number: int, time_s: float) -> Array | None:
        return self._poses.get(number)


class TimedTruth:
    """Interpolates between samples, but not across a long gap and not beyond the ends."""

    def __init__(self, times_s: Array, poses: Array) -> None:
        self._times_s, self._poses = times_s, poses
        usual_interval_s = float(np.median(np.diff(times_s))) if len(times_s) > 1 else 0.0
        self._longest_gap_s = max(_BRIDGED_GAP_S, _BRIDGED_INTERVALS * usual_interval_s)

    def world_from_camera(self, number: int, time_s: float) -> Array | None:
        return self.at(time_s)

    def at(self, time_s: float, snap_s: float = _SAME_TIME_S) -> Array | None:
        """The pose at a time. The nearest sample is taken as it is, if it lies within `snap_s`."""
        after = int(np.searchsorted(self._times_s, time_s))
        before = max(after - 1, 0)
        neighbours_s = self._times_s[before : after + 1]
        distances_s = np.abs(neighbours_s - time_s)
        if distances_s.min() <= snap_s:
            return self._poses[before + np.argmin(distances_s)]
        if len(neighbours_s) < 2 or distances_s.sum() > self._longest_gap_s:
            return None
        return _interpolate(self._poses[before], self._poses[after], distances_s[0] / distances_s.sum())


def truth_of(trajectory: Trajectory) -> Truth:
    if trajectory.times_s is not None:
        return TimedTruth(trajectory.times_s, trajectory.poses)
    assert trajectory.numbers is not None
    return NumberedTruth(trajectory.numbers, trajectory.poses)


def read_truth(path: Path, recording: Path | None = None, notes: list[str] | None = None) -> Truth:
    """The camera's true poses from any pose file. What was assumed is added to `notes`.

    EuRoC's CSV holds the body's poses; `recording`, the input's path, tells which camera to move them to.
    """
    trajectory, notes = read_trajectory(path), [] if notes is None else notes
    notes += trajectory.notes
    if trajectory.layout == "euroc":
        trajectory = moved_to_camera(trajectory, path, recording, notes)
    elif trajectory.layout == "tum":
        notes.append(f"{path} is taken to hold the camera's poses, not those of a body that carries it.")
    return truth_of(trajectory)


def moved_to_camera(body: Trajectory, path: Path, recording: Path | None, notes: list[str]) -> Trajectory:
    places = [*([recording] if recording else []), path.absolute().parent.parent]
    sensor, camera = next(filter(None, map(calibration_file, places)), (None, ""))
    if sensor is None or (body_from_camera := read_body_from_camera(sensor, camera)) is None:
        notes.append(
            f"{path} holds the body's poses, and no sensor.yaml or camchain.yaml gives the camera's place on the body; "
            "they are taken to be the camera's."
        )
        return body
    notes.append(f"The truth was moved from the body to the camera by {sensor}.")
    return replace(body, poses=body.poses @ body_from_camera)


def _interpolate(start: Array, end: Array, share: float) -> Array:
    """Along the straight line, and at a steady rate about one axis."""
    turn = to_quaternion(start[:3, :3].T @ end[:3, :3])
    half_angle = np.arctan2(np.linalg.norm(turn[:3]), turn[3])
    # sin(share * a) / sin(a), in a form that holds at a = 0.
    shrink = share * np.sinc(share * half_angle / np.pi) / np.sinc(half_angle / np.pi)
    part = from_quaternion(np.r_[shrink * turn[:3], np.cos(share * half_angle)])
    return rigid(start[:3, :3] @ part, (1 - share) * start[:3, 3] + share * end[:3, 3])
