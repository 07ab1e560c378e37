"""Chains two-view motions into a trajectory."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.geometry.poses import inverse, rigid, rotation_angle_deg
from vo_app.odometry.motion import MotionEstimator
from vo_app.odometry.parallax import LEAST_PARALLAX_PX, Matcher, ViewMatches
from vo_app.odometry.scale.source import Basis, Scale
from vo_app.odometry.two_view import Estimated, TwoView
from vo_app.odometry.view import RelativeMotion, View
from vo_app.robust.fitting import LEAST_MATCHES

State = Literal["tracked", "still", "rotating", "lost"]

_AMPLE_PARALLAX_PX = 4.0
"""With less, a frame gets its pose but does not become the keyframe, so that its error is not inherited."""
_LEAST_OVERLAP = 0.5
"""The keyframe also gives way when it has lost this share of its matches."""
_STALLED_GROWTH = 1.01
LEAST_TURN_DEG = 0.1
FIRM_INLIERS = 20
"""A pose with fewer is weak."""


@dataclass(frozen=True)
class Step:
    """What became of one frame."""

    world_from_camera: Array
    """4x4. The world is the first camera: x right, y down, z forward."""
    state: State
    """`tracked`; `still` or `rotating`, without translation; or `lost`, with the last pose repeated."""
    matches: int = 0
    inliers: int = 0
    iterations: int | None = None
    """Of RANSAC; None if it did not run."""
    estimator_ms: float | None = None
    scale_basis: Basis | None = None
    """Of a tracked step's length: `given`, `measured`, `carried` or `restarted`."""


class Tracked(NamedTuple):
    """A step, with what only the displays need."""

    step: Step
    features: Array = np.empty(0, int)
    """Those of the view that were matched."""
    inliers: Mask = np.empty(0, bool)
    motion: RelativeMotion | None = None
    """Set if the frame became the keyframe by moving."""
    length: float = 0.0
    companion_share: float = 0.0
    """Of the matches: those that were left out for travelling along with the camera."""
    landmarks: int | None = None
    """With a map: the inliers whose depth is known."""
    segment: int | None = None
    weak: bool = False
    """Whether the pose rests on too little to be trusted."""
    pixel_matches: Array | None = None
    """What the estimator was given, if it ran."""


@dataclass
class _Keyframe:
    """A view with a pose, which later views can be tracked against."""

    view: View
    world_from_camera: Array
    parallax_px: float = 0.0
    """From its own keyframe."""
    most_matches: int = 0


class Tracker:
    """One mode's trajectory. Trackers that share a `Matcher` work on the same matches."""

    def __init__(self, match: Matcher, estimate: MotionEstimator, scale: Scale) -> None:
        self._two_view, self.scale = TwoView(match, estimate), scale
        self._keyframe: _Keyframe | None = None
        self._newest: _Keyframe | None = None
        """The last view with a pose, unless that is the keyframe."""
        self._last_lost: _Keyframe | None = None
        """The last lost view, with a guessed pose: where to resume if the others are never seen again."""
        self._unseen_start: View | None = None
        """The first frame, if it was lost, until the way from it has been made up for."""
        self._world_from_camera = np.eye(4)

    def track(self, view: View) -> Tracked:
        """Advance by one frame."""
        if not self._is_usable(view):
            if self._keyframe is None and self._unseen_start is None:
                self._unseen_start = view
            return Tracked(Step(self._world_from_camera.copy(), "lost"))
        if self._keyframe is None:
            self._keyframe = _Keyframe(view, np.eye(4))
            return Tracked(Step(np.eye(4), "still"))
        if self._newest and self._has_stopped(self._keyframe, self._newest, view):
            self._keyframe, self._newest = self._newest, None
        for keyframe in filter(None, (self._keyframe, self._newest, self._last_lost)):
            tracked = self._against(keyframe, view)
            if tracked.step.state != "lost":
                break
        else:
            self._last_lost = _Keyframe(view, self._straight_on(self._keyframe, self._keyframe.view, view))
        self._world_from_camera = tracked.step.world_from_camera.copy()
        return tracked

    def _is_usable(self, view: View) -> bool:
        same_size = self._keyframe is None or view.image.shape == self._keyframe.view.image.shape
        return same_size and len(view.pixels) >= LEAST_MATCHES

    def _against(self, keyframe: _Keyframe, view: View) -> Tracked:
        estimated = self._two_view.estimate(keyframe.view, view)
        if estimated.fit is not None:
            return self._move(keyframe, view, estimated)
        matched = estimated.matched
        if keyframe is self._last_lost and rotation_angle_deg(matched.rotation) <= LEAST_TURN_DEG:
            # Something may only be blocking the view, so the keyframe is not given up yet.
            return Tracked(Step(self._world_from_camera.copy(), "still", len(matched.pairs)))
        return self._turn(keyframe, view, matched)

    def _move(self, keyframe: _Keyframe, view: View, estimated: Estimated) -> Tracked:
        matched, found, pose, milliseconds, companion_share = estimated
        assert found is not None
        effort = len(matched.pairs), int(found.inliers.sum()), found.iterations, milliseconds
        if pose is None:
            return Tracked(Step(self._world_from_camera.copy(), "lost", *effort), matched.pairs[:, 1], found.inliers)
        motion = RelativeMotion(keyframe.view, view, pose, matched.pairs[found.inliers])
        length = self.scale.measure(motion)
        if self._unseen_start is not None:
            keyframe.world_from_camera = self._straight_on(keyframe, self._unseen_start, keyframe.view)
            self._unseen_start = None
        camera_from_keyframe = rigid(pose[:3, :3], length.value * pose[:3, 3])
        world_from_camera = keyframe.world_from_camera @ inverse(camera_from_keyframe)
        advanced = self._advance(keyframe, view, world_from_camera, matched)
        step = Step(world_from_camera, "tracked", *effort, length.basis)
        return Tracked(
            step,
            matched.pairs[:, 1],
            found.inliers,
            motion if advanced else None,
            length.value,
            companion_share,
            weak=step.inliers < FIRM_INLIERS,
            pixel_matches=matched.pixel_matches,
        )

    def _turn(self, keyframe: _Keyframe, view: View, matched: ViewMatches) -> Tracked:
        """Keep the rotation and invent no translation."""
        camera_from_keyframe, matches = rigid(matched.rotation, np.zeros(3)), len(matched.pairs)
        self.scale.follow(RelativeMotion(keyframe.view, view, camera_from_keyframe, matched.pairs[matched.turned]))
        world_from_camera = keyframe.world_from_camera @ inverse(camera_from_keyframe)
        self._advance(keyframe, view, world_from_camera, matched)
        turning = rotation_angle_deg(inverse(self._world_from_camera) @ world_from_camera) > LEAST_TURN_DEG
        step = Step(world_from_camera, "rotating" if turning else "still", matches, int(matched.turned.sum()))
        return Tracked(step, matched.pairs[:, 1], matched.turned)

    def _advance(self, keyframe: _Keyframe, view: View, world_from_camera: Array, matched: ViewMatches) -> bool:
        """Make the view the keyframe if it is time. Until then slow motion adds up instead of being dropped."""
        newest = _Keyframe(view, world_from_camera.copy(), matched.parallax_px)
        keyframe.most_matches = max(keyframe.most_matches, len(matched.pairs))
        fading = len(matched.pairs) < _LEAST_OVERLAP * keyframe.most_matches
        due = fading or matched.parallax_px >= _AMPLE_PARALLAX_PX
        self._keyframe, self._newest = (newest, None) if due else (keyframe, newest)
        self._last_lost = None
        return due

    def _has_stopped(self, keyframe: _Keyframe, previous: _Keyframe, view: View) -> bool:
        """Whether the parallax, though short of ample, has ceased to grow."""
        moving = previous.parallax_px >= LEAST_PARALLAX_PX
        return moving and self._two_view.parallax_px(keyframe.view, view) < _STALLED_GROWTH * previous.parallax_px

    def _straight_on(self, keyframe: _Keyframe, start: View, end: View) -> Array:
        """The keyframe's pose, moved along the last direction by the distance between two views that do not match."""
        return keyframe.world_from_camera @ rigid(np.eye(3), self.scale.guess(start, end) * self._two_view.heading)
