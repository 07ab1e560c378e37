"""Frame-to-frame odometry: the back end that keeps no map."""

from dataclasses import replace

from vo_app.arrays import Array
from vo_app.geometry.lie import Similarity
from vo_app.geometry.poses import inverse, rigid
from vo_app.sensors.sites import IndexedView
from vo_app.sensors.view import View
from vo_app.tracking.backend import Snapshot, TrackedFrame
from vo_app.tracking.scale.source import ScaleSource


class Chain:
    """A `Backend` that remembers only the reference, and chains each motion to it with a length from its source."""

    segment = None

    def __init__(self, scale: ScaleSource) -> None:
        self._scale = scale
        self._reference: Snapshot | None = None

    def snapshot(self) -> Snapshot | None:
        return self._reference

    def trial_snapshot(self, view: View, pose: Array) -> Snapshot:
        return Snapshot(view, pose)

    def start_segment(self, view: View, pose: Array) -> None:
        self._reference = Snapshot(view, pose)

    def add(self, tracked: TrackedFrame) -> tuple[TrackedFrame, float]:
        assert self._reference is not None
        assert tracked.motion is not None
        if not tracked.moved:
            self._scale.note_rotation(tracked.motion)
            return tracked, 1.0
        length = self._scale.measure(tracked.motion)
        unit_motion = tracked.motion.end_from_start
        view_from_reference = rigid(unit_motion[:3, :3], length.value * unit_motion[:3, 3])
        pose = self._reference.pose @ inverse(view_from_reference)
        return replace(tracked, pose=pose, baseline=length.value, length=length), 1.0

    def add_lost(self, view: View) -> None:
        """Nothing is kept of it."""

    def transform_segment(self, similarity: Similarity) -> None:
        assert self._reference is not None
        self._reference = Snapshot(self._reference.view, similarity.transform_poses(self._reference.pose))

    def submit(self, tracked: TrackedFrame) -> float:
        self._reference = Snapshot(tracked.view, tracked.pose)
        return 1.0

    def relocalise(self, indexed: IndexedView) -> None:
        """There is no past to look in."""

    def guess_distance(self, start: View, end: View) -> float:
        return self._scale.guess(start, end)
