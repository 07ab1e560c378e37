"""Errors of a trajectory: KITTI's drift per distance, and the absolute and relative pose errors."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.evaluation.alignment import Alignment, Similarity, align, fit_alignment, known
from vo_app.geometry.poses import angle_between_deg, inverse, rotation_angle_deg

__all__ = ["Alignment", "Scores", "Similarity", "align", "fit_alignment", "score", "segment_errors", "step_errors"]

# KITTI's protocol (Geiger, Lenz and Urtasun 2012).
SEGMENT_LENGTHS_M = np.arange(100.0, 900.0, 100.0)
_FRAMES_BETWEEN_STARTS = 10

_SHORTEST_TRUE_STEP_M = 0.002
"""The direction of a shorter step is mostly the truth's own noise."""
_SHORTEST_ESTIMATED_STEP = 1e-9
"""An estimate may have any unit, so only rounding counts as standing still."""


@dataclass(frozen=True)
class Scores:
    """None stands for a figure that cannot be computed."""

    t_rel_percent: float | None = None
    """The mean drift of position over segments of 100 to 800 m."""
    r_rel_deg_per_100m: float | None = None
    ate_m: float | None = None
    """The root mean square of the position errors."""
    rpe_m: float | None = None
    """The mean error of the steps from one frame to the next."""
    rpe_deg: float | None = None


def score(estimate: Array, truth: Array, alignment: Alignment, numbers: Array | None = None) -> Scores:
    """Score paired (n, 4, 4) stacks, each in its own world. Frames with NaN for truth are left out.

    `numbers` are the frames' numbers in the recording, which decide where KITTI's segments start.
    """
    covered = known(truth)
    numbers = (np.arange(len(truth)) if numbers is None else np.asarray(numbers))[covered]
    if len(numbers) < 2:
        return Scores()
    estimate, truth = align(estimate, truth, alignment)[covered], truth[covered]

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
    """KITTI's, one by one."""

    length_m: Array
    duration_s: Array
    drift_percent: Array
    drift_deg_per_100m: Array


def segment_errors(estimate: Array, truth: Array, numbers: Array, times_s: Array) -> Segments:
    """Of aligned stacks whose every frame has a truth."""
    first, last, length_m = _segments(truth, numbers)
    drift_m, drift_deg = _motion_errors(estimate, truth, first, last)
    return Segments(
        length_m, np.abs(times_s[last] - times_s[first]), 100 * drift_m / length_m, 100 * drift_deg / length_m
    )


def step_errors(estimate: Array, truth: Array) -> tuple[Array, Array]:
    """Per frame, the errors in degrees of the rotation and direction of the step that ends at it, or NaN."""
    estimated, true = inverse(estimate[:-1]) @ estimate[1:], inverse(truth[:-1]) @ truth[1:]
    estimated_t, true_t = estimated[:, :3, 3], true[:, :3, 3]
    moved = np.linalg.norm(true_t, axis=1) >= _SHORTEST_TRUE_STEP_M
    moved &= np.linalg.norm(estimated_t, axis=1) >= _SHORTEST_ESTIMATED_STEP
    rotation_deg, direction_deg = np.full((2, len(truth)), np.nan)
    rotation_deg[1:] = rotation_angle_deg(inverse(estimated) @ true)
    direction_deg[1:] = np.where(moved, angle_between_deg(estimated_t, true_t), np.nan)
    return rotation_deg, direction_deg


def _segments(truth: Array, numbers: Array) -> tuple[Array, Array, Array]:
    """The first row, last row and nominal length of each segment. It ends at the first frame beyond that."""
    travelled_m = np.r_[0.0, np.cumsum(np.linalg.norm(np.diff(truth[:, :3, 3], axis=0), axis=1))]
    # Every tenth frame starts segments; where that one was skipped, the next one does.
    decades = np.r_[numbers[0] - 1, numbers] // _FRAMES_BETWEEN_STARTS
    first, length_m = (grid.ravel() for grid in np.meshgrid(np.flatnonzero(np.diff(decades)), SEGMENT_LENGTHS_M))
    last = np.searchsorted(travelled_m, travelled_m[first] + length_m, side="right")
    fits = last < len(truth)
    return first[fits], last[fits], length_m[fits]


def _motion_errors(estimate: Array, truth: Array, first: Array, last: Array) -> tuple[Array, Array]:
    """The errors in metres and degrees of the motions from the rows `first` to the rows `last`."""
    error = inverse(inverse(estimate[first]) @ estimate[last]) @ inverse(truth[first]) @ truth[last]
    return np.linalg.norm(error[:, :3, 3], axis=1), rotation_angle_deg(error)


def _mean(values: Array) -> float | None:
    return float(np.mean(values)) if len(values) else None
