"""The step from one view to another, as both trackers take it."""

from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.odometry.companions import Companions
from vo_app.odometry.motion import MotionEstimator
from vo_app.odometry.parallax import LEAST_PARALLAX_PX, Matcher, ViewMatches
from vo_app.odometry.stopwatch import Stopwatch
from vo_app.odometry.view import View
from vo_app.robust.fitting import Fit
from vo_app.robust.relative_pose import RelativePose


class Estimated(NamedTuple):
    matched: ViewMatches
    fit: Fit | None = None
    """None without parallax."""
    pose: Array | None = None
    """The view from its keyframe, with a unit translation; None also if the fit failed."""
    milliseconds: float | None = None
    companion_share: float = 0.0
    """Of the matches: those left out for travelling along with the camera."""


class TwoView:
    """One mode's estimates. It remembers the last motion, and where something travels along."""

    def __init__(self, match: Matcher, estimator: MotionEstimator) -> None:
        self._match, self.estimator, self._companions = match, estimator, Companions(estimator.camera)
        self._last: RelativePose | None = None

    @property
    def heading(self) -> Array:
        """The last direction of travel in the camera's frame; zero if there was none."""
        return np.zeros(3) if self._last is None else -self._last.second_from_first[:3, 3]

    def parallax_px(self, keyframe: View, view: View) -> float:
        return self._companions.without(self._match(keyframe, view), view).parallax_px

    def estimate(self, keyframe: View, view: View) -> Estimated:
        every = self._match(keyframe, view)
        self._companions.count_frame()
        matched = self._companions.without(every, view)
        if matched.parallax_px < LEAST_PARALLAX_PX:
            return Estimated(every)
        with Stopwatch() as watch:
            found, relative = self.estimator(matched, view.number, self._last)
        milliseconds = 1e3 * watch.seconds
        if relative is None and matched is not every:  # Nothing is left but wrong matches.
            self._companions = Companions(self.estimator.camera)
            return self.estimate(keyframe, view)
        if relative is None:
            return Estimated(matched, found, None, milliseconds)
        if self._companions.notice(every, relative):
            fewer = self._companions.without(every, view)
            if len(fewer.pairs) < len(matched.pairs) and (again := self.estimator(fewer, view.number, relative)[1]):
                matched, relative = fewer, again
        self._last, left_out = relative, 1.0 - len(matched.pairs) / len(every.pairs)
        return Estimated(matched, relative.fit, relative.second_from_first, milliseconds, left_out)
