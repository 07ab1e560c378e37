"""Errors of a trajectory: KITTI's drift per distance, and the absolute and relative pose errors."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.evaluation.alignment import Alignment, Similarity, align, fit_alignment, known
from vo_app.geometry.poses import angle_between_deg, inverse, rotation_angle_deg

__all__ = ["Alignment", "Scores", "Similarity", "align", "fit_alignment", "score", "segment_errors", "step_errors"]

SEGMENT_LENGTHS_M = np.arange(100.0, 900.0, 100.0)
"""The lengths of the segments over which KITTI's protocol measures drift (Geiger, Lenz and Urtasun 2012)."""
_FRAMES_BETWEEN_STARTS = 10
"""In KITTI's protocol, segments start this many frames apart."""

_SHORTEST_TRUE_STEP_M = 0.002
"""A shorter true step has no direction error: its direction is mostly the truth's own noise."""
_SHORTEST_ESTIMATED_STEP = 1e-9
"""A shorter estimated step has no direction. An estimate may have any unit, so only rounding counts as standing."""


@dataclass(frozen=True)
class Scores:
    """The errors of a trajectory against the truth. None stands for a figure that cannot be computed."""

    t_rel_percent: float | None = None
    """The mean drift of position over segments of 100 to 800 m."""
    r_rel_deg_per_100m: float | None = None
    """The mean drift of rotation over segments of 100 to 800 m."""
    ate_m: float | None = None
    """The absolute trajectory error: the root mean square of the position errors."""
    rpe_m: float | None = None
    """The relative pose error: the mean translation error of the steps from one frame to the next."""
    rpe_deg: float | None = None
    """The mean rotation error of the steps from one frame to the next."""


def score(estimate: Array, truth: Array, alignment: Alignment, numbers: Array | None = None) -> Scores:
    """Score paired (n, 4, 4) stacks, each in its own world. Frames with NaN for truth are left out.

    `numbers` are the frames' numbers in the recording, which decide where KITTI's segments start.
    """
    covered = known(truth)
    all_numbers = np.arange(len(truth)) if numbers is None else np.asarray(numbers)
    numbers = all_numbers[covered]
    if len(numbers) < 2:
        return Scores()
    estimate = align(estimate, truth, alignment)[covered]
    truth = truth[covered]

    first, last, length_m = _segments(truth, numbers)
    drift_m, drift_deg = _motion_errors(estimate, truth, first, last)
    rows = np.arange(len(truth))
    step_m, step_deg = _motion_errors(estimate, truth, rows[:-1], rows[1:])
    position_m = np.linalg.norm(estimate[:, :3, 3] - truth[:, :3, 3], axis=1)
    return Scores(
        t_rel_percent=_mean(100 * drift_m / length_m),
        r_rel_deg_per_100m=_mean(100 * drift_deg / length_m),
        ate_m=float(np.sqrt(np.mean(position_m**2))),
        rpe_m=_mean(step_m),
        rpe_deg=_mean(step_deg),
    )


class Segments(NamedTuple):
    """The segments of KITTI's protocol and their errors. Each array has an entry per segment."""

    length_m: Array
    duration_s: Array
    drift_percent: Array
    drift_deg_per_100m: Array


def segment_errors(estimate: Array, truth: Array, numbers: Array, times_s: Array) -> Segments:
    """The drift over each of KITTI's segments, for aligned (n, 4, 4) stacks whose every frame has a truth."""
    first, last, length_m = _segments(truth, numbers)
    drift_m, drift_deg = _motion_errors(estimate, truth, first, last)
    return Segments(
        length_m=length_m,
        duration_s=np.abs(times_s[last] - times_s[first]),
        drift_percent=100 * drift_m / length_m,
        drift_deg_per_100m=100 * drift_deg / length_m,
    )


def step_errors(estimate: Array, truth: Array) -> tuple[Array, Array]:
    """Per frame, the errors in degrees of the rotation and direction of the step that ends at it, or NaN.

    `truth` is (n, 4, 4), and `estimate` may be a stack of several such paths.
    """
    estimated = inverse(estimate[..., :-1, :, :]) @ estimate[..., 1:, :, :]
    true = inverse(truth[:-1]) @ truth[1:]
    estimated_t = estimated[..., :3, 3]
    true_t = true[:, :3, 3]
    moved = np.linalg.norm(estimated_t, axis=-1) >= _SHORTEST_ESTIMATED_STEP
    moved &= np.linalg.norm(true_t, axis=-1) >= _SHORTEST_TRUE_STEP_M
    rotation_deg, direction_deg = np.full((2, *estimate.shape[:-2]), np.nan)
    rotation_deg[..., 1:] = rotation_angle_deg(inverse(estimated) @ true)
    direction_deg[..., 1:] = np.where(moved, angle_between_deg(estimated_t, true_t), np.nan)
    return rotation_deg, direction_deg


def _segments(truth: Array, numbers: Array) -> tuple[Array, Array, Array]:
    """The first row, last row and nominal length of each segment. It ends at the first frame beyond that."""
    steps_m = np.linalg.norm(np.diff(truth[:, :3, 3], axis=0), axis=1)
    travelled_m = np.r_[0.0, np.cumsum(steps_m)]
    # Every tenth frame starts segments; where that one was skipped, the next one does.
    decades = np.r_[numbers[0] - 1, numbers] // _FRAMES_BETWEEN_STARTS
    starts = np.flatnonzero(np.diff(decades))
    first = np.tile(starts, len(SEGMENT_LENGTHS_M))
    length_m = np.repeat(SEGMENT_LENGTHS_M, len(starts))
    last = np.searchsorted(travelled_m, travelled_m[first] + length_m, side="right")
    fits = last < len(truth)
    return first[fits], last[fits], length_m[fits]


def _motion_errors(estimate: Array, truth: Array, first: Array, last: Array) -> tuple[Array, Array]:
    """The errors in metres and degrees of the motions from the rows `first` to the rows `last`."""
    error = inverse(inverse(estimate[first]) @ estimate[last]) @ inverse(truth[first]) @ truth[last]
    return np.linalg.norm(error[:, :3, 3], axis=1), rotation_angle_deg(error)


def _mean(values: Array) -> float | None:
    return float(np.mean(values)) if len(values) else None
