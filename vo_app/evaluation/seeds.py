"""Whether the two modes differ by more than two seeds of one mode do."""

from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.camera import Camera
from vo_app.geometry.poses import angle_between_deg, rotation_angle_deg
from vo_app.robust.options import MODES, RansacOptions
from vo_app.robust.relative_pose import relative_pose
from vo_app.tracking.two_view.motion import MotionEstimator

_MOST_FRAMES, _FEWEST_FRAMES = 32, 5
_ALIKE, _ROUNDING_DEG = 2.0, 0.01


class Differences(NamedTuple):
    """Mean angles between two estimates of one frame's motion, of rotation and direction together."""

    frames: int
    modes_deg: float
    seeds_deg: float

    @property
    def by_chance(self) -> bool:
        return self.modes_deg <= _ALIKE * self.seeds_deg + _ROUNDING_DEG


class SeedProbe:
    """Keeps the matches of some frames from all over a run, to estimate them again."""

    def __init__(self) -> None:
        self._kept, self._offered, self._stride = list[Array](), 0, 1

    def offer(self, pixel_matches: Array) -> None:
        if self._offered % self._stride == 0:
            self._kept.append(pixel_matches)
        self._offered += 1
        if len(self._kept) > _MOST_FRAMES:
            self._kept, self._stride = self._kept[::2], 2 * self._stride

    def differences(self, camera: Camera, options: RansacOptions, seed: int) -> Differences | None:
        """Four estimates a frame, each with a seed of its own."""
        modes = [mode for mode, _ in product(MODES, range(2))]
        estimators = [MotionEstimator(camera, mode, options, seed + k) for k, mode in enumerate(modes)]
        fits = (
            [estimator.fit(matches, number) for estimator in estimators] for number, matches in enumerate(self._kept)
        )
        found = [
            [relative_pose(fit).second_from_first for fit in four] for four in fits if not any(f.failure for f in four)
        ]
        if len(found) < _FEWEST_FRAMES:
            return None
        poses: Array = np.array(found)
        angles = {True: list[Array](), False: list[Array]()}
        for a, b in combinations(range(len(modes)), 2):
            turns = rotation_angle_deg(poses[:, a, :3, :3] @ poses[:, b, :3, :3].transpose(0, 2, 1))
            angles[modes[a] == modes[b]].append(turns + angle_between_deg(poses[:, a, :3, 3], poses[:, b, :3, 3]))
        return Differences(len(found), float(np.mean(angles[False])), float(np.mean(angles[True])))
