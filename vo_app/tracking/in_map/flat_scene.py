"""Tracking over a floor or in front of a wall.

Sliding past a plane looks much like turning while creeping towards it, and with every depth left free, noise favours
the wrong one. So the simpler model, that all points are equally far, wins wherever its marginal likelihood is higher.
"""

import numpy as np

from vo_app.arrays import Array
from vo_app.atlas.local_map import LocalMap
from vo_app.geometry.poses import inverse, rotation_angle_deg
from vo_app.optimisation.anchored_points import INVERSE_DEPTH, SIGMA, UNKNOWN_DEPTH, has_depth
from vo_app.optimisation.pose_refinement import COARSE_SCALES_PX, FINE_SCALES_PX, RefinedPose, refine_pose
from vo_app.tracking.in_map.localiser import PoseEstimate

_RIGID_SIGMA = 0.02
"""The relative sigma of the inverse depths with which the flat scene's pose is first sought."""
_FLAT_SIGMA = 0.1
"""The relative sigma of the inverse depths in a flat scene."""
_SLANTED_SIGMA = 0.35
"""The relative sigma of the inverse depths in a scene that is shallow but not flat."""
_MOST_SQUARED_ERROR = 16.0
"""An outlier costs no more than this, in squared sigmas."""
_LATERAL_SHARE = 0.5
"""The typical share of a baseline that lies across a ray, and so gives parallax."""
_MORE_TURN_DEG = 0.3
"""The flat pose may turn this much more than the other. A plane's second solution may be flat too, but turns more."""
_SHALLOW_SPAN = 0.4
"""A scene may be flat if the middle four fifths of its inverse depths span less than this share of their median."""


def flat_if_likelier(
    local_map: LocalMap, reference_pose: Array, estimate: PoseEstimate, noise_px: float
) -> PoseEstimate:
    """The estimate, or the pose in front of a flat scene if that explains its inliers better."""
    if not _may_be_flat(local_map):
        return estimate
    points = local_map.points[estimate.pairs[:, 0]]
    pixels = estimate.indexed.pixels[estimate.pairs[:, 1]]
    pixels[:, 2] /= noise_px

    def fit(relative_sigma: float, guess: Array, scales_px: Array) -> tuple[float, RefinedPose]:
        """The negative log marginal likelihood per point, and the pose, with depths that vary by at most so much."""
        narrowed = points.copy()
        narrowed[:, SIGMA] = np.minimum(points[:, SIGMA], relative_sigma * points[:, INVERSE_DEPTH])
        refined = refine_pose(narrowed, pixels, local_map.lens, guess, scales_px)
        baseline = np.linalg.norm(refined.pose[:3, 3] - reference_pose[:3, 3])
        slack = _LATERAL_SHARE * baseline * local_map.lens[0] * pixels[:, 2] * narrowed[:, SIGMA]
        occam_penalties = np.where(has_depth(narrowed), 0.0, np.log1p(slack**2))  # Known depths have paid already.
        return float(np.mean(np.minimum(refined.squared_errors, _MOST_SQUARED_ERROR) + occam_penalties)), refined

    free_cost = min(fit(sigma, estimate.pose, FINE_SCALES_PX[:1])[0] for sigma in (_SLANTED_SIGMA, UNKNOWN_DEPTH))
    _, rigid_fit = fit(_RIGID_SIGMA, estimate.pose, COARSE_SCALES_PX)
    flat_cost, flat_fit = fit(_FLAT_SIGMA, rigid_fit.pose, FINE_SCALES_PX)
    turn_deg, flat_turn_deg = rotation_angle_deg(inverse(reference_pose) @ np.array([estimate.pose, flat_fit.pose]))
    if not (flat_cost < free_cost and flat_turn_deg < turn_deg + _MORE_TURN_DEG):
        return estimate
    return estimate._replace(
        pose=flat_fit.pose, inverse_depths=flat_fit.inverse_depths, flatness=noise_px / _FLAT_SIGMA
    )


def _may_be_flat(local_map: LocalMap) -> bool:
    if local_map.is_starting:
        return True
    far, middle, near = np.percentile(local_map.inverse_depths, (10, 50, 90))
    return bool(near - far < _SHALLOW_SPAN * middle)
