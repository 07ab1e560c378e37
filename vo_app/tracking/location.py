"""From the motion between two views to a tracked frame: by that motion alone, or refined in a local map."""

import numpy as np

from vo_app.arrays import Array
from vo_app.atlas.table import among
from vo_app.geometry.poses import inverse, rigid
from vo_app.optimisation.anchored_points import ROUGH_DEPTH, has_depth
from vo_app.optimisation.pose_refinement import LEAST_INLIERS
from vo_app.sensors.view import RelativeMotion, View
from vo_app.tracking.backend import Snapshot, TrackedFrame
from vo_app.tracking.in_map.following import LEAST_SHIFT_PX, follow_in_map
from vo_app.tracking.two_view.estimator import TwoViewResult

_CLEAR_SHIFT_PX = 4.0
"""A shift that causes this much parallax in the map is believed even where the two views alone show none."""


def locate_by_two_views(snapshot: Snapshot, view: View, two_view: TwoViewResult) -> TrackedFrame | None:
    """The frame after a step of unit length, or after a rotation if there is no parallax. None if the fit failed."""
    matches = two_view.matches
    if two_view.fit is None:
        view_from_reference = rigid(matches.rotation, np.zeros(3))
        inliers = matches.rotation_inliers
    elif two_view.view_from_reference is not None:
        view_from_reference = two_view.view_from_reference
        inliers = two_view.fit.inliers
    else:
        return None
    motion = RelativeMotion(snapshot.view, view, view_from_reference, matches.pairs[inliers])
    moved = two_view.fit is not None
    return TrackedFrame(view, two_view, snapshot.pose @ inverse(view_from_reference), moved, motion, float(moved))


def locate_in_map(
    snapshot: Snapshot, view: View, two_view: TwoViewResult, predicted: Array, last_position: Array
) -> TrackedFrame | None:
    """The frame at its pose in the local map; None if it has none. It has moved if it is away from `last_position`."""
    local_map = snapshot.local_map
    assert local_map is not None
    estimate = follow_in_map(local_map, snapshot.pose, view, two_view, predicted)
    if estimate is None:
        return None

    pixels_per_length = local_map.lens[0] / local_map.depth
    shift_px = pixels_per_length * np.linalg.norm(estimate.pose[:3, 3] - last_position)
    moved = bool(shift_px >= (_CLEAR_SHIFT_PX if two_view.fit is None else LEAST_SHIFT_PX))

    pairs = two_view.matches.pairs
    pairs = pairs.compress(~among(pairs[:, 1], estimate.outliers), axis=0)
    view_from_reference = inverse(estimate.pose) @ snapshot.pose
    baseline = float(np.linalg.norm(view_from_reference[:3, 3]))
    if not len(pairs) or not (moved or pixels_per_length * baseline >= _CLEAR_SHIFT_PX):
        baseline = 0.0
    direction = view_from_reference[:3, 3] / baseline if baseline else np.zeros(3)
    motion = RelativeMotion(snapshot.view, view, rigid(view_from_reference[:3, :3], direction), pairs)

    landmarks = int(np.count_nonzero(has_depth(local_map.points[estimate.pairs[:, 0]], ROUGH_DEPTH)))
    return TrackedFrame(
        view=view,
        two_view=two_view,
        pose=estimate.pose,
        moved=moved,
        motion=motion,
        baseline=baseline,
        in_map=estimate,
        landmarks=landmarks,
        scale_is_held=landmarks >= LEAST_INLIERS or not local_map.has_known_depths,
    )
