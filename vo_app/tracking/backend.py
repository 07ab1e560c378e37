"""The seam between the tracker and whatever remembers the past: the mapper, or without one a `Chain`."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, Self

from vo_app.arrays import Array
from vo_app.atlas.local_map import LocalMap
from vo_app.geometry.lie import Similarity
from vo_app.sensors.sites import IndexedView
from vo_app.sensors.view import RelativeMotion, View
from vo_app.tracking.in_map.localiser import PoseEstimate
from vo_app.tracking.scale.source import Length
from vo_app.tracking.two_view.estimator import TwoViewResult


class Snapshot(NamedTuple):
    """All that the tracker reads of the past. Nothing in it changes once it is handed out."""

    view: View
    """The reference: the view that the next frames are matched with."""
    pose: Array
    """The reference's 4x4 world from camera."""
    local_map: LocalMap | None = None


@dataclass(frozen=True)
class TrackedFrame:
    """A frame whose motion from the reference is known."""

    view: View
    two_view: TwoViewResult
    pose: Array
    """4x4 world from camera. Until `Backend.add` has seen it, its distance from the reference may lack its scale."""
    moved: bool
    """Whether its position differs from that of the frame before."""
    motion: RelativeMotion | None = None
    """From the reference; None if the frame was relocalised."""
    baseline: float = 0.0
    """The distance from the reference in `pose`; 0 if the motion is only a rotation."""
    length: Length | None = None
    """The length that `Backend.add` has given the motion."""
    in_map: PoseEstimate | None = None
    """Its inliers in the local map, if there is one."""
    landmarks: int = 0
    """The number of those whose depth is roughly known."""
    scale_is_held: bool = True
    """False if the map has known depths, but the frame sees too few of them to take its scale from."""

    def transformed(self, similarity: Similarity) -> Self:
        """The same frame after the world has been moved."""
        pose = similarity.transform_poses(self.pose)
        in_map = self.in_map
        if in_map is not None:
            in_map = in_map._replace(pose=pose, inverse_depths=in_map.inverse_depths / similarity.scale)
        return replace(self, pose=pose, in_map=in_map, baseline=float(similarity.scale * self.baseline))


class Backend(Protocol):
    """It owns the reference and the scale. The tracker tells it what happened, and reads only snapshots."""

    @property
    def segment(self) -> int | None:
        """The number of the current segment; None if segments are not kept."""

    def snapshot(self) -> Snapshot | None:
        """The current reference; None before the first."""

    def trial_snapshot(self, view: View, pose: Array) -> Snapshot:
        """What `snapshot` would give after `start_segment`. Nothing changes."""

    def start_segment(self, view: View, pose: Array) -> None:
        """Make a view that nothing links to the past the reference."""

    def add(self, tracked: TrackedFrame) -> tuple[TrackedFrame, float]:
        """Record a frame. Returns it with its length, and the factor by which that has rescaled its segment."""

    def add_lost(self, view: View) -> None:
        """Record a frame without a pose."""

    def transform_segment(self, similarity: Similarity) -> None:
        """Scale and shift the current segment."""

    def submit(self, tracked: TrackedFrame) -> float:
        """Make the frame last added the reference. Returns the factor by which the scale around it has changed."""

    def relocalise(self, indexed: IndexedView) -> tuple[PoseEstimate, int] | None:
        """Look for a lost view anywhere in the past. If it is found, record it and make it the reference.

        Returns its pose, and the number of its inliers whose depth is roughly known.
        """

    def guess_distance(self, start: View, end: View) -> float:
        """The distance between two views that could not be matched."""
