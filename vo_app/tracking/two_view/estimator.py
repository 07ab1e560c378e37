"""The step from a reference view to the next view: match them, test for parallax, and estimate the motion."""

from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.robust.fitting import Fit
from vo_app.robust.relative_pose import RelativePose
from vo_app.sensors.view import View
from vo_app.stopwatch import Stopwatch
from vo_app.tracking.two_view.co_moving import CoMovingObjects
from vo_app.tracking.two_view.matcher import LEAST_PARALLAX_PX, ViewMatcher, ViewMatches
from vo_app.tracking.two_view.motion import MotionEstimator


class TwoViewResult(NamedTuple):
    """What two views say of the motion between them."""

    matches: ViewMatches
    fit: Fit | None = None
    """RANSAC's result; None if there was no parallax to run it on."""
    view_from_reference: Array | None = None
    """4x4, with a translation of unit length; None if there is no fit, or it failed."""
    estimator_ms: float | None = None
    co_moving_share: float = 0.0
    """The share of the matches that were left out for travelling along with the camera."""


class TwoViewEstimator:
    """It serves one tracker, and remembers its last motion, whether it was at rest, and its co-moving objects."""

    def __init__(self, matcher: ViewMatcher, motion_estimator: MotionEstimator) -> None:
        self._matcher = matcher
        self._motion_estimator = motion_estimator
        self._co_moving = CoMovingObjects(motion_estimator.camera)
        self._last_motion: RelativePose | None = None
        self._at_rest = True
        self._view: View | None = None
        self._matches_by_reference: dict[int, ViewMatches] = {}

    @property
    def heading(self) -> Array:
        """The last direction of travel, in the camera's frame; zero if there was none."""
        return np.zeros(3) if self._last_motion is None else -self._last_motion.second_from_first[:3, 3]

    def parallax_px(self, reference: View, view: View) -> float:
        """The parallax between the two views, without estimating their motion."""
        return self._co_moving.remove_from(self._match(reference, view), view).parallax_px

    def estimate(self, reference: View, view: View) -> TwoViewResult:
        """The motion from the reference to the view."""
        all_matches = self._match(reference, view)
        self._co_moving.count_frame()
        matches = self._co_moving.remove_from(all_matches, view)
        if matches.parallax_px < LEAST_PARALLAX_PX:
            return TwoViewResult(all_matches)

        with Stopwatch() as stopwatch:
            fit, motion = self._motion_estimator.estimate(matches, view.number, self._last_motion)
        estimator_ms = 1e3 * stopwatch.seconds
        if motion is None and matches is not all_matches:  # Only wrong matches were left, so forget the objects.
            self._co_moving = CoMovingObjects(self._motion_estimator.camera)
            return self.estimate(reference, view)
        if motion is None:
            return TwoViewResult(matches, fit, None, estimator_ms)

        if self._co_moving.detect(all_matches, motion):
            matches, motion = self._without_objects(all_matches, view, matches, motion)
        self._last_motion = motion
        co_moving_share = 1.0 - len(matches.pairs) / len(all_matches.pairs)
        return TwoViewResult(matches, motion.fit, motion.second_from_first, estimator_ms, co_moving_share)

    def _match(self, reference: View, view: View) -> ViewMatches:
        """Each pair of views is judged once, however often it is asked for."""
        if view is not self._view:
            self._view = view
            self._matches_by_reference = {}
        if reference.number not in self._matches_by_reference:
            matches = self._matcher.match(reference, view, self._at_rest)
            self._at_rest = matches.at_rest
            self._matches_by_reference[reference.number] = matches
        return self._matches_by_reference[reference.number]

    def _without_objects(
        self, all_matches: ViewMatches, view: View, matches: ViewMatches, motion: RelativePose
    ) -> tuple[ViewMatches, RelativePose]:
        """Estimate again if more matches are now known to be on co-moving objects."""
        fewer = self._co_moving.remove_from(all_matches, view)
        if len(fewer.pairs) < len(matches.pairs):
            _, better = self._motion_estimator.estimate(fewer, view.number, motion)
            if better is not None:
                return fewer, better
        return matches, motion
