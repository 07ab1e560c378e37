"""When a frame replaces the reference. Until one does, slow motion adds up, and no frame's error is inherited."""

from typing import Protocol

import numpy as np

from vo_app.sensors.view import View
from vo_app.tracking.backend import Snapshot, TrackedFrame
from vo_app.tracking.two_view.estimator import TwoViewEstimator
from vo_app.tracking.two_view.matcher import LEAST_PARALLAX_PX

_AMPLE_PARALLAX_PX = 4.0
"""Without a map, a frame with this much parallax becomes the reference."""
_LEAST_MATCH_SHARE = 0.5
"""So does one with less than this share of the most matches that the reference has had."""
_LEAST_PARALLAX_GROWTH = 1.01
"""Parallax that grows by less than this factor from one frame to the next has stopped growing."""

_LEAST_INLIER_SHARE = 0.6
"""With a map, a frame with less than this share of the most inliers since the reference replaces it."""
_LARGE_CO_MOVING_SHARE = 0.2
"""If more than this share of the matches moves with the camera, every frame becomes a keyframe.

Over several frames, the object's swaying would pass for parallax.
"""
_FINAL_BASELINE_SHARE = 0.25
"""The last frame becomes a keyframe at this share of the usual baseline: the frames before it need its landmarks."""


class KeyframePolicy(Protocol):
    """It is asked about the latest tracked frame, which is not yet the reference."""

    def reset(self) -> None:
        """There is a new reference."""

    def is_due(self, tracked: TrackedFrame, snapshot: Snapshot) -> bool:
        """Whether the frame is to become the reference."""

    def is_due_before(self, tracked: TrackedFrame, snapshot: Snapshot, following: View | None) -> bool:
        """Whether it is to after all, now that the following view is known, or that there is none."""


class ParallaxPolicy:
    """For frame-to-frame odometry."""

    def __init__(self, two_view: TwoViewEstimator) -> None:
        self._two_view = two_view
        self._most_matches = 0

    def reset(self) -> None:
        self._most_matches = 0

    def is_due(self, tracked: TrackedFrame, snapshot: Snapshot) -> bool:
        matches = tracked.two_view.matches
        self._most_matches = max(self._most_matches, len(matches.pairs))
        is_fading = len(matches.pairs) < _LEAST_MATCH_SHARE * self._most_matches
        return is_fading or matches.parallax_px >= _AMPLE_PARALLAX_PX

    def is_due_before(self, tracked: TrackedFrame, snapshot: Snapshot, following: View | None) -> bool:
        """The camera has come to a stop short of ample parallax."""
        parallax_px = tracked.two_view.matches.parallax_px
        if following is None or parallax_px < LEAST_PARALLAX_PX:
            return False
        return self._two_view.parallax_px(snapshot.view, following) < _LEAST_PARALLAX_GROWTH * parallax_px


class BaselinePolicy:
    """For tracking in a map. `baseline` is the distance between keyframes, as a share of the scene's depth."""

    def __init__(self, baseline: float) -> None:
        self._baseline = baseline
        self._most_inliers = 0

    def reset(self) -> None:
        self._most_inliers = 0

    def is_due(self, tracked: TrackedFrame, snapshot: Snapshot) -> bool:
        """The reference is far behind, going out of sight, or at odds with the map."""
        assert tracked.in_map is not None
        inliers = len(tracked.in_map.pairs)
        self._most_inliers = max(self._most_inliers, inliers)
        is_far = _baseline_in_depths(tracked, snapshot) >= self._baseline
        is_accompanied = tracked.moved and tracked.two_view.co_moving_share > _LARGE_CO_MOVING_SHARE
        is_fading = inliers < _LEAST_INLIER_SHARE * self._most_inliers
        return is_far or is_accompanied or is_fading or len(tracked.in_map.outliers) > inliers

    def is_due_before(self, tracked: TrackedFrame, snapshot: Snapshot, following: View | None) -> bool:
        """The recording ends some way from the reference."""
        return following is None and _baseline_in_depths(tracked, snapshot) >= _FINAL_BASELINE_SHARE * self._baseline


def _baseline_in_depths(tracked: TrackedFrame, snapshot: Snapshot) -> float:
    assert snapshot.local_map is not None
    return float(np.linalg.norm(tracked.pose[:3, 3] - snapshot.pose[:3, 3]) / snapshot.local_map.depth)
