"""Pairs the poses of an estimate's file with those of the truth's."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from vo_app.arrays import Array
from vo_app.datasets.truth import TimedTruth, moved_to_camera
from vo_app.errors import InputError
from vo_app.evaluation.conventions import order_warnings
from vo_app.evaluation.run_files import frame_numbers
from vo_app.formats.trajectories import Trajectory, read_trajectory

_KITTI_RATE_HZ = 10.0
"""The frame rate assumed of poses that were not paired by time."""
_NEAREST_SAMPLE_S = 0.01
"""A true pose this near in time is taken as it is. It is evo's rule, so that the two agree."""


@dataclass(frozen=True)
class Pairs:
    """The estimated and the true poses of the same frames."""

    estimate: Array
    """(n, 4, 4), with n at least 2."""
    truth: Array
    """(n, 4, 4)."""
    numbers: Array
    """(n,): the frame numbers, or the estimate's rows where it was not paired by number."""
    paired_by: str
    """How the poses were paired, in words for the user."""
    notes: tuple[str, ...] = ()
    """Assumptions and warnings for the user."""
    stamps_s: Array | None = None
    """(n,): the estimate's timestamps, if the poses were paired by them."""

    @property
    def times_s(self) -> Array:
        """(n,): the timestamps if the poses were paired by time, or else the frames' times at KITTI's rate."""
        return self.numbers / _KITTI_RATE_HZ if self.stamps_s is None else self.stamps_s


def pair_files(estimate_file: Path, truth_file: Path) -> Pairs:
    """Read two pose files and pair them: by time if both have it, else by frame number."""
    estimate = read_trajectory(estimate_file)
    truth_as_read = read_trajectory(truth_file)
    run_numbers = frame_numbers(estimate_file)
    is_our_run = run_numbers is not None
    notes = [*estimate.notes, *truth_as_read.notes]
    truth = _in_frame_of_estimate(truth_as_read, truth_file, estimate, is_our_run, notes)

    backwards = run_numbers is not None and run_numbers[0] > run_numbers[-1]
    if run_numbers is not None and estimate.times_s is not None:  # Poses with times were sorted as they were read.
        run_numbers = np.sort(run_numbers[: len(estimate.poses)])
    pairs = _pair(estimate, truth, run_numbers, frame_numbers(truth_file))
    if backwards:  # Scores count from the run's own first frame.
        pairs = Pairs(pairs.estimate[::-1], pairs.truth[::-1], pairs.numbers[::-1], pairs.paired_by)
    if len(pairs.numbers) < 2:
        raise InputError(
            f"{estimate_file} ({_extent(estimate, run_numbers)}) and {truth_file} ({_extent(truth)}) share "
            "fewer than two poses. Check that they are of the same recording, on the same clock."
        )

    unpaired = len(estimate.poses) - len(pairs.numbers)
    if unpaired:
        notes.append(f"{unpaired} of the estimate's {len(estimate.poses)} poses have no truth and are left out.")
    if estimate.assumed_order and not is_our_run:
        notes += order_warnings(pairs.estimate, pairs.truth, estimate_file)
    if truth.assumed_order and truth is truth_as_read:
        notes += order_warnings(pairs.truth, pairs.estimate, truth_file)
    return replace(pairs, notes=tuple(notes))


def _in_frame_of_estimate(
    truth: Trajectory, truth_file: Path, estimate: Trajectory, is_our_run: bool, notes: list[str]
) -> Trajectory:
    """The truth, moved from the body to the camera where that is known to be needed. Assumptions go to `notes`."""
    if truth.layout == "euroc" and is_our_run:
        return moved_to_camera(truth, truth_file, None, notes)
    if truth.layout == "euroc":
        notes.append(f"{truth_file} holds the body's poses; the estimate is taken to be the body's too.")
    elif estimate.layout == "euroc" or truth.layout == "tum":
        notes.append("Both files are taken to hold the poses of the same thing, be it the camera or the body.")
    return truth


def _pair(estimate: Trajectory, truth: Trajectory, run_numbers: Array | None, true_run_numbers: Array | None) -> Pairs:
    """Pair by time, else by frame number, else row by row. Numbers from a run's steps.csv replace a file's own."""
    if estimate.times_s is not None and truth.times_s is not None:
        return _by_time(estimate.poses, estimate.times_s, TimedTruth(truth.times_s, truth.poses))
    numbers = estimate.numbers if run_numbers is None else run_numbers
    true_numbers = truth.numbers if true_run_numbers is None else true_run_numbers
    if numbers is not None and true_numbers is not None:
        # After a kill, a pose file or its steps.csv may be a row longer than the other.
        shared, rows, true_rows = np.intersect1d(
            numbers[: len(estimate.poses)], true_numbers[: len(truth.poses)], return_indices=True
        )
        paired_by = "frame number" if run_numbers is None else "frame number, from steps.csv"
        return Pairs(estimate.poses[rows], truth.poses[true_rows], shared, paired_by)
    if len(estimate.poses) == len(truth.poses):
        return Pairs(estimate.poses, truth.poses, np.arange(len(truth.poses)), "row")
    raise InputError(
        f"{estimate.path} ({_extent(estimate)}) and {truth.path} ({_extent(truth)}) cannot be paired: "
        "only one has timestamps, and they differ in length. "
        "Use poses_tum.txt with a truth that has timestamps, else poses_kitti.txt."
    )


def _by_time(poses: Array, times_s: Array, truth: TimedTruth) -> Pairs:
    """Pair the poses with the truth at their times, leaving out those that it does not cover."""
    found = [truth.at(time_s, _NEAREST_SAMPLE_S) for time_s in times_s]
    rows = np.flatnonzero([pose is not None for pose in found])
    true_poses = np.array([found[row] for row in rows])
    return Pairs(poses[rows], true_poses, rows, "timestamp", stamps_s=times_s[rows])


def _extent(trajectory: Trajectory, run_numbers: Array | None = None) -> str:
    """The range of times or frames that a trajectory covers, in words."""
    if trajectory.times_s is not None:
        return f"{trajectory.times_s[0]:.2f} to {trajectory.times_s[-1]:.2f} s"
    numbers = trajectory.numbers if run_numbers is None else run_numbers
    assert numbers is not None
    return f"frames {numbers[0]} to {numbers[-1]}"
