"""The tracker: one state machine, with a map and without."""

from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.lie import Similarity
from vo_app.geometry.poses import rigid, rotation_angle_deg
from vo_app.robust.fitting import LEAST_MATCHES
from vo_app.sensors.sites import IndexedView
from vo_app.sensors.view import View
from vo_app.tracking.backend import Backend, Snapshot, TrackedFrame
from vo_app.tracking.keyframe_policy import KeyframePolicy
from vo_app.tracking.location import locate_by_two_views, locate_in_map
from vo_app.tracking.motion_model import MotionModel
from vo_app.tracking.reporter import LEAST_TURN_DEG, Reporter
from vo_app.tracking.step import TrackingResult
from vo_app.tracking.two_view.estimator import TwoViewEstimator, TwoViewResult


class _Attempt(NamedTuple):
    """A view, tried against one reference."""

    two_view: TwoViewResult
    tracked: TrackedFrame | None


class Tracker:
    """Gives each view a pose. It reads the back end's snapshots, and leaves every change of the past to that."""

    def __init__(self, two_view: TwoViewEstimator, backend: Backend, keyframe_policy: KeyframePolicy) -> None:
        self._two_view = two_view
        self._backend = backend
        self._keyframe_policy = keyframe_policy
        self._motion_model = MotionModel()
        self._reporter = Reporter(backend)
        self._latest: TrackedFrame | None = None
        """The latest frame with a pose, unless that is the reference."""
        self._latest_is_due = False
        """Whether that frame waits to become the reference."""
        self._after_gap = False
        """Whether the last frame was lost."""
        self._restart_view: View | None = None
        """The last lost view with features: where a new segment starts if the past is not seen again."""
        self._blind_start: View | None = None
        """The first frame, if it was lost, until the distance from it has been made up for."""

    def track(self, view: View) -> TrackingResult:
        """Estimate the pose of the next view."""
        self.submit_keyframe()
        if not self._is_usable(view):
            return self._lose(view)
        if self._backend.snapshot() is None:
            return self._start(view)
        attempt = self._follow(view)
        if attempt.tracked is not None:
            return self._accept(attempt.tracked)
        return self._relocalise(view, attempt.two_view) or self._restart(view) or self._lose(view, attempt.two_view)

    def submit_keyframe(self) -> None:
        """Hand the latest frame to the back end, if it is due. Left alone, the next `track` does this."""
        if self._latest_is_due:
            self._promote_latest()

    def finish(self) -> None:
        """No view follows."""
        self.submit_keyframe()
        self._promote_latest_before(None)

    def _snapshot(self) -> Snapshot:
        snapshot = self._backend.snapshot()
        assert snapshot is not None
        return snapshot

    def _is_usable(self, view: View) -> bool:
        snapshot = self._backend.snapshot()
        has_same_size = snapshot is None or view.image.shape == snapshot.view.image.shape
        return has_same_size and len(view.pixels) >= LEAST_MATCHES

    def _start(self, view: View) -> TrackingResult:
        self._backend.start_segment(view, np.eye(4))
        self._after_gap = False
        return self._reporter.unmoved("still")

    def _follow(self, view: View) -> _Attempt:
        """Track from the reference. If that fails, the latest frame becomes the reference for a second try."""
        self._promote_latest_before(view)
        attempt = self._attempt(view, self._snapshot())
        if attempt.tracked is None and self._latest is not None:
            self._promote_latest()
            return self._attempt(view, self._snapshot())
        return attempt

    def _attempt(self, view: View, snapshot: Snapshot) -> _Attempt:
        two_view = self._two_view.estimate(snapshot.view, view)
        if snapshot.local_map is None:
            return _Attempt(two_view, locate_by_two_views(snapshot, view, two_view))
        last = self._latest or snapshot
        predicted = self._motion_model.predict(last.pose, view.time_s - last.view.time_s)
        return _Attempt(two_view, locate_in_map(snapshot, view, two_view, predicted, self._reporter.position))

    def _accept(self, tracked: TrackedFrame) -> TrackingResult:
        if not self._after_gap:
            last = self._latest or self._snapshot()
            self._motion_model.update(last.pose, tracked.pose, tracked.view.time_s - last.view.time_s)
        tracked, scale_change = self._backend.add(tracked)
        self._motion_model.rescale(scale_change)
        tracked = self._make_up_for_blind_start(tracked)
        self._latest = tracked
        self._latest_is_due = self._keyframe_policy.is_due(tracked, self._snapshot())
        self._after_gap = False
        self._restart_view = None
        return self._reporter.tracked(tracked, self._latest_is_due)

    def _relocalise(self, view: View, two_view: TwoViewResult) -> TrackingResult | None:
        """Go on from wherever in the map the view is, if it is anywhere."""
        found = self._backend.relocalise(IndexedView.of(view).ignoring(two_view.matches.ignored))
        if found is None:
            return None
        estimate, landmarks = found
        self._motion_model.reset()
        self._keyframe_policy.reset()
        self._after_gap = False
        self._restart_view = None
        tracked = TrackedFrame(view, two_view, estimate.pose, moved=True, in_map=estimate, landmarks=landmarks)
        return self._reporter.tracked(tracked, becomes_reference=True)

    def _restart(self, view: View) -> TrackingResult | None:
        """Start a new segment at the last lost view, placed straight ahead, if this view follows from that one."""
        start = self._restart_view
        if start is None:
            return None
        reference = self._snapshot()
        offset = self._backend.guess_distance(reference.view, start) * self._two_view.heading
        start_pose = reference.pose @ rigid(np.eye(3), offset)
        two_view, tracked = self._attempt(view, self._backend.trial_snapshot(start, start_pose))
        if tracked is None:
            return None
        if two_view.fit is None and rotation_angle_deg(two_view.matches.rotation) <= LEAST_TURN_DEG:
            # Something may only be blocking the view, so the reference is not given up yet.
            return None if tracked.in_map else self._reporter.unmoved("still", two_view)
        self._backend.start_segment(start, start_pose)
        self._keyframe_policy.reset()
        return self._accept(tracked)

    def _lose(self, view: View, two_view: TwoViewResult | None = None) -> TrackingResult:
        """`two_view` is the failed attempt on a view that was usable."""
        if two_view is not None:
            self._restart_view = view
        if self._backend.snapshot() is None and self._blind_start is None:
            self._blind_start = view
        self._after_gap = True
        self._backend.add_lost(view)
        return self._reporter.unmoved("lost", two_view)

    def _promote_latest_before(self, following: View | None) -> None:
        if self._latest is not None and self._keyframe_policy.is_due_before(self._latest, self._snapshot(), following):
            self._promote_latest()

    def _promote_latest(self) -> None:
        assert self._latest is not None
        self._motion_model.rescale(self._backend.submit(self._latest))
        self._keyframe_policy.reset()
        self._latest = None
        self._latest_is_due = False

    def _make_up_for_blind_start(self, tracked: TrackedFrame) -> TrackedFrame:
        """The world is the first frame's camera. If that was lost, the first motion tells which way it lies."""
        if self._blind_start is None or tracked.length is None or self._backend.segment not in (None, 0):
            return tracked
        assert tracked.motion is not None
        distance = self._backend.guess_distance(self._blind_start, tracked.motion.start)
        offset: Array = self._snapshot().pose[:3, :3] @ (distance * -tracked.motion.end_from_start[:3, 3])
        shift = Similarity(1.0, rigid(np.eye(3), offset))
        self._backend.transform_segment(shift)
        self._blind_start = None
        return tracked.transformed(shift)
