"""Chains two-view motions into a trajectory."""

from dataclasses import dataclass
from time import get_clock_info, perf_counter, thread_time
from typing import Literal, NamedTuple

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.geometry.camera import Camera
from vo_app.geometry.poses import inverse, rigid, rotation_angle_deg
from vo_app.odometry.comparison import Comparer, Comparison
from vo_app.odometry.scale import Basis, Scale
from vo_app.odometry.view import Leg, View
from vo_app.robust.fitting import LEAST_MATCHES, fit
from vo_app.robust.options import Mode, RansacOptions
from vo_app.robust.relative_pose import relative_pose
from vo_app.solvers.problems import Essential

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

    def __init__(
        self, camera: Camera, compare: Comparer, scale: Scale, mode: Mode, options: RansacOptions, seed: int
    ) -> None:
        self._camera, self._compare, self._scale = camera, compare, scale
        self._mode, self._options, self._seed = mode, options, seed
        self._reference: _Anchor | None = None
        self._fallback: _Anchor | None = None
        """The newest view after the reference."""
        self._world_from_camera = np.eye(4)
        self._motion: Array | None = None
        """Of the last tracked leg."""

    def track(self, view: View | None) -> Tracked:
        """Advance by one frame; None stands for one that could not be read."""
        if view is None or len(view.pixels) < LEAST_MATCHES:
            return Tracked(Step(self._world_from_camera.copy(), "lost"))
        if self._reference is None:
            self._reference = _Anchor(view, np.eye(4))
            return Tracked(Step(np.eye(4), "still"))
        fallback = self._fallback
        if fallback and self._has_stopped(self._reference, fallback, view):
            self._reference, fallback = fallback, None
        tracked = self._against(self._reference, view)
        if tracked.step.state == "lost" and fallback:
            tracked = self._against(fallback, view)
        if tracked.step.state == "lost":
            self._fallback = _Anchor(view, self._dead_reckoning(self._reference, view))
        self._world_from_camera = tracked.step.world_from_camera.copy()
        return tracked

    def _against(self, reference: _Anchor, view: View) -> Tracked:
        comparison = self._compare(reference.view, view)
        if comparison.parallax_px < _LEAST_PARALLAX_PX:
            return self._turn(reference, view, comparison)
        started, camera, seed = _clock(), self._camera, self._seed * 1_000_003 + view.number
        found = fit(Essential(), comparison.rows, camera, camera, self._mode, self._options, seed)
        if not found.failure:
            found, self._motion = relative_pose(found, self._motion)
        effort = (
            len(comparison.rows),
            int(found.inliers.sum()),
            found.iterations,
            1e3 * (_clock() - started),
        )
        if found.failure or self._motion is None:
            return Tracked(Step(self._world_from_camera.copy(), "lost", *effort), comparison.pairs, found.inliers)
        leg = Leg(reference.view, view, self._motion, comparison.pairs[found.inliers])
        length = self._scale.measure(leg)
        camera_from_reference = rigid(self._motion[:3, :3], length.value * self._motion[:3, 3])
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
        self._reference, self._fallback = (anchor, None) if due else (reference, anchor)
        return due

    def _has_stopped(self, reference: _Anchor, previous: _Anchor, view: View) -> bool:
        """Whether the parallax, though short of ample, has ceased to grow."""
        moving = previous.parallax_px >= _LEAST_PARALLAX_PX
        return moving and self._compare(reference.view, view).parallax_px < _STALLED_GROWTH * previous.parallax_px

    def _dead_reckoning(self, reference: _Anchor, view: View) -> Array:
        """Where to resume from if the reference is never seen again: straight on along the last direction."""
        heading = np.zeros(3) if self._motion is None else -self._motion[:3, 3]
        return reference.world_from_camera @ rigid(np.eye(3), self._scale.guess(reference.view, view) * heading)
