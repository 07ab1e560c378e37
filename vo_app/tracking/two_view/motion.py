"""The camera's motion between two views, told apart from that of a vehicle which crosses them.

The essential matrix is found in RANSAC, from samples of three SIFT matches (Barath and Kukelova 2022) or five points.
"""

from dataclasses import dataclass, replace

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.camera import Camera
from vo_app.robust.fitting import Fit, finish, fit
from vo_app.robust.options import Mode, RansacOptions
from vo_app.robust.relative_pose import RelativePose, relative_pose
from vo_app.solvers.problems import Essential
from vo_app.tracking.two_view.matcher import ViewMatches

_RIVAL_SHARE = 0.2
"""A smaller share of outliers is wrong matches; a larger one may be a second motion."""
_RIVAL_ITERATIONS = 200
"""The most RANSAC iterations for a second motion. Among the outliers, a real one has a high inlier ratio."""
_SWERVE_COSINE = np.cos(np.radians(30.0))
"""A direction of travel that differs from the last one by more than the angle with this cosine is suspect."""
_SWERVE_PENALTY = 0.5
"""The factor on the support of such a motion."""
_FULL_CELL = 4
"""Fewer matches cover only part of a cell. Otherwise stray ones, each alone in its cell, would outvote the scene."""


@dataclass(frozen=True)
class MotionEstimator:
    """One minimal solver, with its settings."""

    camera: Camera
    mode: Mode
    options: RansacOptions
    seed: int
    filtered: bool = True
    """Whether the matches are mutual. If not, many outliers are no sign of a second motion."""

    def fit(self, pixel_matches: Array, frame_number: int) -> Fit:
        """Run RANSAC once. Its samples depend only on the seed and the frame's number."""
        seed = self.seed * 1_000_003 + frame_number
        return fit(Essential(), pixel_matches, self.camera, self.camera, self.mode, self.options, seed)

    def estimate(
        self, matches: ViewMatches, frame_number: int, previous: RelativePose | None
    ) -> tuple[Fit, RelativePose | None]:
        """The fit, and its pose unless it failed. Of two motions, the one that covers more of the picture wins."""
        first_fit = self.fit(matches.pixel_matches, frame_number)
        if first_fit.failure:
            return first_fit, None
        motion = relative_pose(first_fit, previous)
        has_many_outliers = self.filtered and 1.0 - motion.fit.inliers.mean() >= _RIVAL_SHARE
        if not (has_many_outliers or _swerves(motion, previous)):
            return motion.fit, motion

        options = replace(self.options, max_iterations=min(self.options.max_iterations, _RIVAL_ITERATIONS))
        outlier_fit = replace(self, options=options).fit(matches.pixel_matches[~motion.fit.inliers], frame_number)
        rival_fit = finish(Essential(), first_fit.matches, outlier_fit.model, first_fit.search, first_fit.iterations)
        motions = [motion] if rival_fit.failure else [motion, relative_pose(rival_fit, previous)]
        best = max(motions, key=lambda one: _support(one, matches.cells, previous))
        best_fit = best.fit._replace(iterations=first_fit.iterations + outlier_fit.iterations)
        return best_fit, best._replace(fit=best_fit)


def _swerves(motion: RelativePose, previous: RelativePose | None) -> bool:
    if previous is None:
        return False
    return bool(motion.second_from_first[:3, 3] @ previous.second_from_first[:3, 3] < _SWERVE_COSINE)


def _support(motion: RelativePose, cells: Array, previous: RelativePose | None) -> float:
    """How many cells' worth of the picture follow the motion. A vehicle may have more features, but less area."""
    matches_per_cell = np.maximum(np.bincount(cells), _FULL_CELL)
    area = float(np.sum(1.0 / matches_per_cell[cells[motion.fit.inliers]]))
    return _SWERVE_PENALTY * area if _swerves(motion, previous) else area
