"""Turns what the tracker found into what the user is told."""

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.geometry.poses import inverse, rigid, rotation_angle_deg
from vo_app.tracking.backend import Backend, TrackedFrame
from vo_app.tracking.step import Step, TrackingResult, TrackingState
from vo_app.tracking.two_view.estimator import TwoViewResult

LEAST_TURN_DEG = 0.1
"""A smaller rotation is taken for none."""
_FIRM_INLIERS = 20
"""A pose with fewer inliers is weak."""


class Reporter:
    """It keeps the pose last reported: a lost frame repeats it, and a frame that has not moved repeats its position."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._pose = np.eye(4)

    @property
    def position(self) -> Array:
        """The position last reported."""
        return self._pose[:3, 3]

    def tracked(self, tracked: TrackedFrame, becomes_reference: bool) -> TrackingResult:
        """The result of a frame with a pose."""
        state = self._state_of(tracked)
        self._pose = rigid(tracked.pose[:3, :3], tracked.pose[:3, 3] if tracked.moved else self.position)
        two_view = tracked.two_view
        features, inliers = _matched_features(tracked)
        step = Step(
            world_from_camera=self._pose.copy(),
            state=state,
            matches=len(features),
            inliers=int(np.count_nonzero(inliers)),
            iterations=two_view.fit.iterations if two_view.fit else None,
            estimator_ms=two_view.estimator_ms,
            scale_basis=tracked.length.basis if tracked.length and tracked.moved else None,
        )
        segment = self._backend.segment
        return TrackingResult(
            step=step,
            features=features,
            inliers=inliers,
            pixel_matches=two_view.matches.pixel_matches if two_view.fit else None,
            motion=tracked.motion,
            length=tracked.length,
            becomes_reference=becomes_reference,
            co_moving_share=two_view.co_moving_share,
            weak=step.inliers < _FIRM_INLIERS or (tracked.moved and not tracked.scale_is_held),
            landmarks=None if segment is None else tracked.landmarks,
            segment=segment,
        )

    def unmoved(self, state: TrackingState, two_view: TwoViewResult | None = None) -> TrackingResult:
        """The result of a frame without a pose of its own. `two_view` is the attempt that was made on it, if any."""
        segment = self._backend.segment
        landmarks = None if segment is None else 0
        if two_view is None:
            return TrackingResult(Step(self._pose.copy(), state), landmarks=landmarks, segment=segment)
        features = two_view.matches.pairs[:, 1]
        iterations = two_view.fit.iterations if two_view.fit else None
        step = Step(self._pose.copy(), state, len(features), 0, iterations, two_view.estimator_ms)
        return TrackingResult(step, features, np.zeros(len(features), bool), landmarks=landmarks, segment=segment)

    def _state_of(self, tracked: TrackedFrame) -> TrackingState:
        if tracked.moved:
            return "tracked"
        return "rotating" if rotation_angle_deg(inverse(self._pose) @ tracked.pose) > LEAST_TURN_DEG else "still"


def _matched_features(tracked: TrackedFrame) -> tuple[Array, Mask]:
    """The features on which the pose was estimated, and which of them are inliers."""
    if tracked.in_map is not None:
        features = np.append(tracked.in_map.pairs[:, 1], tracked.in_map.outliers)
        return features, np.arange(len(features)) < len(tracked.in_map.pairs)
    two_view = tracked.two_view
    return two_view.matches.pairs[:, 1], two_view.fit.inliers if two_view.fit else two_view.matches.rotation_inliers
