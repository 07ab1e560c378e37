"""The poses and points of a run without a map."""

from array import array
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.atlas.point_cloud import PointCloud
from vo_app.geometry.camera import Camera
from vo_app.geometry.lie import Similarity
from vo_app.geometry.poses import inverse, rigid, transform
from vo_app.geometry.triangulation import triangulate
from vo_app.sensors.view import View
from vo_app.tracking.step import TrackingResult

_LEAST_PARALLAX_PX = 5.0
"""With less parallax, a point's depth is off by more than some percent, and it smears the cloud."""


class _FirstMetricStep(NamedTuple):
    """The step before which lengths were in another unit."""

    reference_row: int
    row: int
    points_before: int
    metres_per_unit: float


class ChainedPath:
    """Collects the tracker's results. With `keep_points`, it triangulates the inliers of each new reference."""

    def __init__(self, camera: Camera, keep_points: bool) -> None:
        self._camera = camera
        self._keep_points = keep_points
        self._numbers = array("q")
        self._poses = array("d")
        self._first_metric: _FirstMetricStep | None = None
        self.cloud = PointCloud()
        self.rescaled_frames = 0
        """The number of frames at the start that `finish` has brought to metres."""

    @property
    def poses(self) -> Array:
        """(n, 4, 4), as a copy."""
        return np.array(self._poses).reshape(-1, 4, 4)

    def add(self, view: View, result: TrackingResult) -> None:
        """Record the next frame."""
        if result.motion and result.length and result.length.rescales_past is not None:
            reference_row = self._numbers.index(result.motion.start.number)
            row = len(self._numbers)
            self._first_metric = _FirstMetricStep(reference_row, row, self.cloud.offered, result.length.rescales_past)
        self._numbers.append(view.number)
        self._poses.frombytes(result.step.world_from_camera.tobytes())
        if self._keep_points and result.becomes_reference:
            self.cloud.add(*triangulate_inliers(result, self._camera))

    def finish(self) -> None:
        """Bring the poses and points from before the first length in metres to metres too."""
        first = self._first_metric
        if first is None:
            return
        poses = self.poses
        before = Similarity(first.metres_per_unit, np.eye(4))
        after = Similarity(1.0, rigid(np.eye(3), (first.metres_per_unit - 1.0) * poses[first.reference_row, :3, 3]))
        poses[: first.row] = before.transform_poses(poses[: first.row])
        poses[first.row :] = after.transform_poses(poses[first.row :])
        self.cloud.transform(before, 0, first.points_before)
        self.cloud.transform(after, first.points_before, self.cloud.offered)
        self._poses = array("d", poses.tobytes())
        self.rescaled_frames = first.row
        self._first_metric = None


def triangulate_inliers(result: TrackingResult, camera: Camera) -> tuple[Array, Array]:
    """The inliers with clear parallax, as (n, 3) points in the world and their (n, 3) colours."""
    motion = result.motion
    if motion is None or result.length is None:
        return np.empty((0, 3)), np.empty((0, 3), np.uint8)
    start_rays, end_rays = motion.rays(camera)
    inverse_depths, sigmas = triangulate(end_rays, start_rays, inverse(motion.end_from_start))
    clear = inverse_depths * camera.fx > _LEAST_PARALLAX_PX * sigmas
    points = end_rays[clear] * (result.length.value / inverse_depths[clear, None])
    return transform(result.step.world_from_camera, points), motion.end.colours_of(motion.pairs[clear, 1])
