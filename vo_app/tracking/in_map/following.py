"""From two views' motion to a pose in the map: the motion gives the rotation and the direction, the map the length."""

import numpy as np

from vo_app.arrays import Array
from vo_app.atlas.local_map import LocalMap
from vo_app.atlas.table import NONE
from vo_app.geometry.poses import rigid
from vo_app.optimisation.anchored_points import INVERSE_DEPTH, ROUGH_DEPTH, has_depth
from vo_app.sensors.sites import IndexedView
from vo_app.sensors.view import View
from vo_app.tracking.in_map.flat_scene import flat_if_likelier
from vo_app.tracking.in_map.guesses import pose_from_motion
from vo_app.tracking.in_map.localiser import Localiser, PoseEstimate
from vo_app.tracking.two_view.estimator import TwoViewResult

LEAST_SHIFT_PX = 1.0
"""A shift of the camera that causes less parallax than this is taken for none."""
_CLEAR_INLIERS = 15
"""With so many, the two-view solver picks among matches without depth: it tells the scene from what moves better."""
_LEAST_SHARE_WITH_DEPTH = 0.25
"""If no more than this share of the matched points has any depth, the map cannot judge a pose."""
_USUAL_NOISE_PX = 0.5
"""The noise of keypoints, where the two views do not tell it."""
_NOISE_PER_SAMPSON = 1.5
"""The noise over that of the Sampson distances, which spread an error over two views and have lost their tail."""


def follow_in_map(
    local_map: LocalMap, reference_pose: Array, view: View, two_view: TwoViewResult, predicted: Array
) -> PoseEstimate | None:
    """Locate a view, given its matches with the local map's reference and the 4x4 pose that is predicted for it."""
    matches = two_view.matches
    indexed = IndexedView.of(view).ignoring(matches.ignored)
    pairs = np.column_stack([local_map.reference_points[matches.pairs[:, 0]], matches.pairs[:, 1]])
    pairs_in_map = pairs[:, 0] != NONE

    if two_view.fit is None:
        turned = reference_pose @ rigid(matches.rotation.T, np.zeros(3))
        localiser = Localiser(local_map, indexed, predicted)
        estimate = localiser.locate(pairs[pairs_in_map & matches.rotation_inliers], [turned])
    elif two_view.view_from_reference is None:
        estimate = Localiser(local_map, indexed, predicted).locate(pairs[pairs_in_map], [])
    else:
        inliers = pairs[pairs_in_map & two_view.fit.inliers]
        points = local_map.points[inliers[:, 0]]
        pixels = indexed.pixels[inliers[:, 1]]
        guess = pose_from_motion(points, pixels, local_map.lens, reference_pose, two_view.view_from_reference)
        if len(inliers) >= _CLEAR_INLIERS and _lack_depth(points):
            localiser = Localiser(local_map, indexed, None if local_map.is_starting else predicted)
            estimate = localiser.locate(inliers, [guess])
        else:
            estimate = Localiser(local_map, indexed, predicted).locate(pairs[pairs_in_map], [guess])
    if estimate is None:
        return None

    estimate = flat_if_likelier(local_map, reference_pose, estimate, _noise_px(two_view))
    if two_view.fit is None and not _shift_is_real(local_map, reference_pose, estimate, matches.parallax_px):
        return estimate._replace(pose=turned)  # Three unknowns are found better than six.
    return estimate


def _lack_depth(points: Array) -> bool:
    return bool(np.count_nonzero(has_depth(points, ROUGH_DEPTH)) <= _LEAST_SHARE_WITH_DEPTH * len(points))


def _noise_px(two_view: TwoViewResult) -> float:
    if two_view.fit is None or two_view.fit.failure:
        return _USUAL_NOISE_PX
    return _NOISE_PER_SAMPSON * two_view.fit.support.noise_px


def _shift_is_real(local_map: LocalMap, reference_pose: Array, estimate: PoseEstimate, parallax_px: float) -> bool:
    """Whether to believe the map that the camera has moved, where the two views alone show too little parallax."""
    points = local_map.points[estimate.pairs[:, 0]]
    if parallax_px == 0.0 and _lack_depth(points):  # A shift and a turn would cancel each other to fit the noise.
        return False
    shift = np.linalg.norm(estimate.pose[:3, 3] - reference_pose[:3, 3])
    return bool(local_map.lens[0] * points[:, INVERSE_DEPTH].mean() * shift >= LEAST_SHIFT_PX)
