"""Whether the two modes differ by more than two seeds of one mode do."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.camera import Camera
from vo_app.geometry.poses import angle_between_deg, rotation_angle_deg
from vo_app.robust.options import MODES, RansacOptions
from vo_app.robust.relative_pose import relative_pose
from vo_app.tracking.two_view.motion import MotionEstimator

_MOST_FRAMES = 32
"""The most frames whose matches are kept."""
_FEWEST_FRAMES = 5
"""No differences are given unless all estimates succeed on at least this many frames."""
_SEEDS_PER_MODE = 2
"""How many times each mode estimates each kept frame."""
_CHANCE_FACTOR = 2.0
"""The modes count as alike while they differ by at most this many times as much as seeds do."""
_ROUNDING_DEG = 0.01
"""A further difference between the modes, in degrees, that is put down to rounding."""


class Differences(NamedTuple):
    """Mean differences between two estimates of one frame's motion: the angles of rotation and direction, summed."""

    frames: int
    """The number of frames over which the means are taken."""
    modes_deg: float
    """The mean difference between estimates of different modes."""
    seeds_deg: float
    """The mean difference between estimates of one mode with different seeds."""

    @property
    def by_chance(self) -> bool:
        """Whether RANSAC's randomness is enough to explain the difference between the modes."""
        return self.modes_deg <= _CHANCE_FACTOR * self.seeds_deg + _ROUNDING_DEG


class SeedProbe:
    """Keeps the matches of some frames from all over a run, to estimate them again."""

    def __init__(self) -> None:
        self._kept: list[Array] = []
        self._offered = 0
        self._stride = 1
        """One in this many of the frames offered is kept."""

    def offer(self, pixel_matches: Array) -> None:
        """Take the (n, 8) matches of the next frame. Whenever too many frames are kept, every other one is dropped."""
        if self._offered % self._stride == 0:
            self._kept.append(pixel_matches)
        self._offered += 1
        if len(self._kept) > _MOST_FRAMES:
            self._kept = self._kept[::2]
            self._stride *= 2

    def differences(self, camera: Camera, options: RansacOptions, seed: int) -> Differences | None:
        """Compare four estimates of each kept frame, each with a seed of its own. None if there are too few frames."""
        modes = [mode for mode in MODES for _ in range(_SEEDS_PER_MODE)]
        estimators = [MotionEstimator(camera, mode, options, seed + k) for k, mode in enumerate(modes)]
        poses = self._estimate_poses(estimators)
        if len(poses) < _FEWEST_FRAMES:
            return None
        between_modes = []
        between_seeds = []
        for a, b in combinations(range(len(modes)), 2):
            angles_deg = _pose_differences_deg(poses[:, a], poses[:, b])
            if modes[a] == modes[b]:
                between_seeds.append(angles_deg)
            else:
                between_modes.append(angles_deg)
        return Differences(len(poses), float(np.mean(between_modes)), float(np.mean(between_seeds)))

    def _estimate_poses(self, estimators: list[MotionEstimator]) -> Array:
        """The (frames, estimators, 4, 4) relative poses of the kept frames on which no estimator fails."""
        poses = []
        for number, matches in enumerate(self._kept):
            fits = [estimator.fit(matches, number) for estimator in estimators]
            if not any(fit.failure for fit in fits):
                poses.append([relative_pose(fit).second_from_first for fit in fits])
        return np.array(poses)


def _pose_differences_deg(first: Array, second: Array) -> Array:
    """For two (n, 4, 4) stacks of poses, the (n,) angles between the rotations plus those between the translations."""
    rotations_deg = rotation_angle_deg(first[:, :3, :3] @ second[:, :3, :3].transpose(0, 2, 1))
    directions_deg = angle_between_deg(first[:, :3, 3], second[:, :3, 3])
    return rotations_deg + directions_deg
