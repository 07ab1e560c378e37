"""The camera's motion between two views, told apart from that of a vehicle which crosses them."""

from dataclasses import dataclass, replace

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.camera import Camera
from vo_app.geometry.poses import angle_between_deg
from vo_app.odometry.parallax import ViewMatches
from vo_app.robust.fitting import Fit, finish, fit
from vo_app.robust.options import Mode, RansacOptions
from vo_app.robust.relative_pose import RelativePose, relative_pose
from vo_app.solvers.problems import Essential

_RIVAL_SHARE = 0.2
"""Fewer outliers than this are wrong matches; more may be a second motion."""
_RIVAL_ITERATIONS = 200
"""Among the outliers, a real second motion has a high inlier ratio."""
_SWERVE_DEG, _SWERVE_PENALTY = 30.0, 0.5
"""A motion that turns so sharply from the last must cover twice as much of the picture."""
_FULL_CELL = 4
"""Matches. Fewer cover only part of a cell; else stray ones, each alone in its own, would outvote the scene."""


@dataclass(frozen=True)
class MotionEstimator:
    camera: Camera
    mode: Mode
    options: RansacOptions
    seed: int
    filtered: bool = True
    """Among unfiltered matches, many outliers are no sign of a second motion."""

    def fit(self, pixel_matches: Array, number: int) -> Fit:
        """The essential matrix, from the samples of that frame number."""
        seed = self.seed * 1_000_003 + number
        return fit(Essential(), pixel_matches, self.camera, self.camera, self.mode, self.options, seed)

    def __call__(
        self, matched: ViewMatches, number: int, previous: RelativePose | None
    ) -> tuple[Fit, RelativePose | None]:
        """The fit, and its pose unless it failed."""
        found = self.fit(matched.pixel_matches, number)
        if found.failure:
            return found, None
        relative = relative_pose(found, previous)
        swerved = previous is not None and _swerve_deg(relative, previous) > _SWERVE_DEG
        if not (swerved or (self.filtered and 1.0 - relative.fit.inliers.mean() >= _RIVAL_SHARE)):
            return relative.fit, relative
        options = replace(self.options, max_iterations=min(self.options.max_iterations, _RIVAL_ITERATIONS))
        rest = replace(self, options=options).fit(matched.pixel_matches[~relative.fit.inliers], number)
        rival = finish(Essential(), found.matches, rest.model, found.search, found.iterations)
        motions = [relative] if rival.failure else [relative, relative_pose(rival, previous)]
        best = max(motions, key=lambda motion: _standing(motion, matched.cells, previous))
        best = best._replace(fit=best.fit._replace(iterations=found.iterations + rest.iterations))
        return best.fit, best


def _swerve_deg(motion: RelativePose, previous: RelativePose) -> float:
    return float(angle_between_deg(motion.second_from_first[:3, 3], previous.second_from_first[:3, 3]))


def _standing(motion: RelativePose, cells: Array, previous: RelativePose | None) -> float:
    """How many cells' worth of the picture follow the motion. A vehicle may have more features, but less area."""
    area = float(np.sum(1.0 / np.maximum(np.bincount(cells), _FULL_CELL)[cells[motion.fit.inliers]]))
    if previous is not None and _swerve_deg(motion, previous) > _SWERVE_DEG:
        return _SWERVE_PENALTY * area
    return area
