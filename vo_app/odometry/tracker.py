"""Chains two-view motions into a trajectory."""

from dataclasses import dataclass
from time import get_clock_info, perf_counter, thread_time
from typing import Literal, NamedTuple

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.geometry.poses import inverse, rigid, rotation_angle_deg
from vo_app.odometry.motion import MotionEstimator
from vo_app.odometry.parallax import Matcher, ViewMatches
from vo_app.odometry.scale.source import Basis, Scale
from vo_app.odometry.view import RelativeMotion, View
from vo_app.robust.fitting import LEAST_MATCHES

State = Literal["tracked", "still", "rotating", "lost"]

_LEAST_PARALLAX_PX = 0.7
"""Less than this may be noise."""
_AMPLE_PARALLAX_PX = 4.0
"""With less, a frame gets its pose but does not become the keyframe, so that its error is not inherited."""
_LEAST_OVERLAP = 0.5
"""The keyframe also gives way when it has lost this share of its matches."""
_STALLED_GROWTH = 1.01
_LEAST_TURN_DEG = 0.1

_clock = thread_time if "clock_gettime" in get_clock_info("thread_time").implementation else perf_counter
"""Without the time that other threads take from the core, except where that clock ticks too slowly (Windows)."""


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
    pairs: Array = np.empty((0, 2), int)
    inliers: Mask = np.empty(0, bool)
    motion: RelativeMotion | None = None
    """Set if the frame became the keyframe by moving."""
    length: float = 0.0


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
        self._match, self._estimate, self._scale = match, estimate, scale
        self._keyframe: _Keyframe | None = None
        self._newest: _Keyframe | None = None
        """The last view with a pose, unless that is the keyframe."""
        self._last_lost: _Keyframe | None = None
        """The last lost view, with a guessed pose: where to resume if the others are never seen again."""
        self._unseen_start: View | None = None
        """The first frame, if it was lost, until the way from it has been made up for."""
        self._world_from_camera = np.eye(4)
        self._last_motion: Array | None = None
        """Of the last tracked motion."""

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
        matched = self._match(keyframe.view, view)
        if matched.parallax_px >= _LEAST_PARALLAX_PX:
            return self._move(keyframe, view, matched)
        if keyframe is self._last_lost and rotation_angle_deg(matched.rotation) <= _LEAST_TURN_DEG:
            # Something may only be blocking the view, so the keyframe is not given up yet.
            return Tracked(Step(self._world_from_camera.copy(), "still", len(matched.pairs)))
        return self._turn(keyframe, view, matched)

    def _move(self, keyframe: _Keyframe, view: View, matched: ViewMatches) -> Tracked:
        started = _clock()
        found, pose = self._estimate(matched, view.number, self._last_motion)
        effort = len(matched.pixel_matches), int(found.inliers.sum()), found.iterations, 1e3 * (_clock() - started)
        if pose is None:
            return Tracked(Step(self._world_from_camera.copy(), "lost", *effort), matched.pairs, found.inliers)
        self._last_motion, motion = pose, RelativeMotion(keyframe.view, view, pose, matched.pairs[found.inliers])
        length = self._scale.measure(motion)
        if self._unseen_start is not None:
            keyframe.world_from_camera = self._straight_on(keyframe, self._unseen_start, keyframe.view)
            self._unseen_start = None
        camera_from_keyframe = rigid(pose[:3, :3], length.value * pose[:3, 3])
        world_from_camera = keyframe.world_from_camera @ inverse(camera_from_keyframe)
        advanced = self._advance(keyframe, view, world_from_camera, matched)
        step = Step(world_from_camera, "tracked", *effort, length.basis)
        return Tracked(step, matched.pairs, found.inliers, motion if advanced else None, length.value)

    def _turn(self, keyframe: _Keyframe, view: View, matched: ViewMatches) -> Tracked:
        """Keep the rotation and invent no translation."""
        camera_from_keyframe, matches = rigid(matched.rotation, np.zeros(3)), len(matched.pairs)
        self._scale.follow(RelativeMotion(keyframe.view, view, camera_from_keyframe, matched.pairs[matched.turned]))
        world_from_camera = keyframe.world_from_camera @ inverse(camera_from_keyframe)
        self._advance(keyframe, view, world_from_camera, matched)
        turning = rotation_angle_deg(inverse(self._world_from_camera) @ world_from_camera) > _LEAST_TURN_DEG
        step = Step(world_from_camera, "rotating" if turning else "still", matches, int(matched.turned.sum()))
        return Tracked(step, matched.pairs, matched.turned)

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
        moving = previous.parallax_px >= _LEAST_PARALLAX_PX
        return moving and self._match(keyframe.view, view).parallax_px < _STALLED_GROWTH * previous.parallax_px

    def _straight_on(self, keyframe: _Keyframe, start: View, end: View) -> Array:
        """The keyframe's pose, moved along the last direction by the distance between two views that do not match."""
        heading = np.zeros(3) if self._last_motion is None else -self._last_motion[:3, 3]
        return keyframe.world_from_camera @ rigid(np.eye(3), self._scale.guess(start, end) * heading)
