"""Chains two-view motions into a trajectory."""

from dataclasses import dataclass
from time import get_clock_info, perf_counter, thread_time
from typing import Literal, NamedTuple

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.geometry.poses import inverse, rigid, rotation_angle_deg
from vo_app.odometry.motion import MotionEstimator
from vo_app.odometry.parallax import Comparer, Comparison
from vo_app.odometry.scale.source import Basis, Scale
from vo_app.odometry.view import Leg, View
from vo_app.robust.fitting import LEAST_MATCHES

State = Literal["tracked", "still", "rotating", "lost"]

_LEAST_PARALLAX_PX = 0.7
"""Less than this may be noise."""
_AMPLE_PARALLAX_PX = 4.0
"""With less, a frame gets its pose but does not become the reference, so that its error is not inherited."""
_LEAST_OVERLAP = 0.5
"""The reference also gives way when it has lost this share of its matches."""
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
    leg: Leg | None = None
    """Set if the frame became the reference by moving."""
    length: float = 0.0


@dataclass
class _Anchor:
    """A view with a pose, which later views can be tracked against."""

    view: View
    world_from_camera: Array
    parallax_px: float = 0.0
    """From its own reference."""
    most_matches: int = 0


class Tracker:
    """One mode's trajectory. Trackers that share a `Comparer` work on the same matches."""

    def __init__(self, compare: Comparer, estimate: MotionEstimator, scale: Scale) -> None:
        self._compare, self._estimate, self._scale = compare, estimate, scale
        self._reference: _Anchor | None = None
        self._newest: _Anchor | None = None
        """The last view with a pose, unless that is the reference."""
        self._stranger: _Anchor | None = None
        """The last lost view, with a guessed pose: where to resume if the others are never seen again."""
        self._unseen_start: View | None = None
        """The first frame, if it was lost, until the way from it has been made up for."""
        self._world_from_camera = np.eye(4)
        self._motion: Array | None = None
        """Of the last tracked leg."""

    def track(self, view: View) -> Tracked:
        """Advance by one frame."""
        if not self._is_usable(view):
            if self._reference is None and self._unseen_start is None:
                self._unseen_start = view
            return Tracked(Step(self._world_from_camera.copy(), "lost"))
        if self._reference is None:
            self._reference = _Anchor(view, np.eye(4))
            return Tracked(Step(np.eye(4), "still"))
        if self._newest and self._has_stopped(self._reference, self._newest, view):
            self._reference, self._newest = self._newest, None
        for anchor in filter(None, (self._reference, self._newest, self._stranger)):
            tracked = self._against(anchor, view)
            if tracked.step.state != "lost":
                break
        else:
            self._stranger = _Anchor(view, self._straight_on(self._reference, self._reference.view, view))
        self._world_from_camera = tracked.step.world_from_camera.copy()
        return tracked

    def _is_usable(self, view: View) -> bool:
        same_size = self._reference is None or view.image.shape == self._reference.view.image.shape
        return same_size and len(view.pixels) >= LEAST_MATCHES

    def _against(self, anchor: _Anchor, view: View) -> Tracked:
        comparison = self._compare(anchor.view, view)
        if comparison.parallax_px >= _LEAST_PARALLAX_PX:
            return self._move(anchor, view, comparison)
        if anchor is self._stranger and rotation_angle_deg(comparison.rotation) <= _LEAST_TURN_DEG:
            # Something may only be blocking the view, so the reference is not given up yet.
            return Tracked(Step(self._world_from_camera.copy(), "still", len(comparison.pairs)))
        return self._turn(anchor, view, comparison)

    def _move(self, reference: _Anchor, view: View, comparison: Comparison) -> Tracked:
        started = _clock()
        found, motion = self._estimate(comparison, view.number, self._motion)
        effort = len(comparison.rows), int(found.inliers.sum()), found.iterations, 1e3 * (_clock() - started)
        if motion is None:
            return Tracked(Step(self._world_from_camera.copy(), "lost", *effort), comparison.pairs, found.inliers)
        self._motion, leg = motion, Leg(reference.view, view, motion, comparison.pairs[found.inliers])
        length = self._scale.measure(leg)
        if self._unseen_start is not None:
            reference.world_from_camera = self._straight_on(reference, self._unseen_start, reference.view)
            self._unseen_start = None
        camera_from_reference = rigid(motion[:3, :3], length.value * motion[:3, 3])
        world_from_camera = reference.world_from_camera @ inverse(camera_from_reference)
        advanced = self._advance(reference, view, world_from_camera, comparison)
        step = Step(world_from_camera, "tracked", *effort, length.basis)
        return Tracked(step, comparison.pairs, found.inliers, leg if advanced else None, length.value)

    def _turn(self, reference: _Anchor, view: View, comparison: Comparison) -> Tracked:
        """Keep the rotation and invent no translation."""
        camera_from_reference, matches = rigid(comparison.rotation, np.zeros(3)), len(comparison.pairs)
        self._scale.follow(Leg(reference.view, view, camera_from_reference, comparison.pairs[comparison.turned]))
        world_from_camera = reference.world_from_camera @ inverse(camera_from_reference)
        self._advance(reference, view, world_from_camera, comparison)
        turning = rotation_angle_deg(inverse(self._world_from_camera) @ world_from_camera) > _LEAST_TURN_DEG
        step = Step(world_from_camera, "rotating" if turning else "still", matches, int(comparison.turned.sum()))
        return Tracked(step, comparison.pairs, comparison.turned)

    def _advance(self, reference: _Anchor, view: View, world_from_camera: Array, comparison: Comparison) -> bool:
        """Make the view the reference if it is time. Until then slow motion adds up instead of being dropped."""
        anchor = _Anchor(view, world_from_camera.copy(), comparison.parallax_px)
        reference.most_matches = max(reference.most_matches, len(comparison.pairs))
        fading = len(comparison.pairs) < _LEAST_OVERLAP * reference.most_matches
        due = fading or comparison.parallax_px >= _AMPLE_PARALLAX_PX
        self._reference, self._newest = (anchor, None) if due else (reference, anchor)
        self._stranger = None
        return due

    def _has_stopped(self, reference: _Anchor, previous: _Anchor, view: View) -> bool:
        """Whether the parallax, though short of ample, has ceased to grow."""
        moving = previous.parallax_px >= _LEAST_PARALLAX_PX
        return moving and self._compare(reference.view, view).parallax_px < _STALLED_GROWTH * previous.parallax_px

    def _straight_on(self, anchor: _Anchor, start: View, end: View) -> Array:
        """The anchor's pose, moved along the last direction by the distance between two views that do not match."""
        heading = np.zeros(3) if self._motion is None else -self._motion[:3, 3]
        return anchor.world_from_camera @ rigid(np.eye(3), self._scale.guess(start, end) * heading)
