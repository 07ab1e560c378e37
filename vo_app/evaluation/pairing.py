"""Pairing the poses of an estimate's file with those of the truth's."""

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
_NEAREST_SAMPLE_S = 0.01
"""A true pose this near in time is taken as it is. It is evo's rule, so that the two agree."""


@dataclass(frozen=True)
class Pairs:
    estimate: Array
    """(n, 4, 4), with n at least 2."""
    truth: Array
    numbers: Array
    paired_by: str
    notes: tuple[str, ...] = ()
    stamps_s: Array | None = None

    @property
    def times_s(self) -> Array:
        """At KITTI's rate, unless the poses were paired by time."""
        return self.numbers / _KITTI_RATE_HZ if self.stamps_s is None else self.stamps_s


def pair_files(estimate_file: Path, truth_file: Path) -> Pairs:
    """By time if both files have it, else by frame number."""
    notes: list[str] = []
    estimate, truth = read_trajectory(estimate_file), read_trajectory(truth_file)
    run_numbers, stated_truth = frame_numbers(estimate_file), truth
    estimate = estimate if run_numbers is None else replace(estimate, assumed_order=None)
    notes += estimate.notes + truth.notes
    if truth.layout == "euroc" and run_numbers is not None:
        truth = moved_to_camera(truth, truth_file, None, notes)
    elif truth.layout == "euroc":
        notes.append(f"{truth_file} holds the body's poses; the estimate is taken to be the body's too.")
    elif estimate.layout == "euroc" or truth.layout == "tum":
        notes.append("Both files are taken to hold the poses of the same thing, be it the camera or the body.")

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
    if unpaired := len(estimate.poses) - len(pairs.numbers):
        notes.append(f"{unpaired} of the estimate's {len(estimate.poses)} poses have no truth and are left out.")
    if estimate.assumed_order:
        notes += order_warnings(pairs.estimate, pairs.truth, estimate_file)
    if truth.assumed_order and truth is stated_truth:
        notes += order_warnings(pairs.truth, pairs.estimate, truth_file)
    return replace(pairs, notes=tuple(notes))


def _pair(estimate: Trajectory, truth: Trajectory, run_numbers: Array | None, true_run_numbers: Array | None) -> Pairs:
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
    found = [truth.at(time_s, _NEAREST_SAMPLE_S) for time_s in times_s]
    rows = np.flatnonzero([pose is not None for pose in found])
    return Pairs(poses[rows], np.array([found[row] for row in rows]), rows, "timestamp", (), times_s[rows])


def _extent(trajectory: Trajectory, run_numbers: Array | None = None) -> str:
    if trajectory.times_s is not None:
        return f"{trajectory.times_s[0]:.2f} to {trajectory.times_s[-1]:.2f} s"
    numbers = trajectory.numbers if run_numbers is None else run_numbers
    assert numbers is not None
    return f"frames {numbers[0]} to {numbers[-1]}"
