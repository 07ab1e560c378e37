"""Tracking over a floor or before a wall.

Sliding past a plane looks much like turning while creeping towards it, and with every depth left free, noise favours
the wrong one. So the simpler explanation, that all points are equally far, wins wherever the evidence allows it.
"""

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.poses import inverse, rotation_angle_deg
from vo_app.mapping.map import FLAT_DEPTH, UNKNOWN_DEPTH
from vo_app.mapping.projection import Lens
from vo_app.mapping.tracking.frame import Frame
from vo_app.mapping.tracking.local_map import DEVIATION, INVERSE_DEPTH, LocalMap, with_depth
from vo_app.mapping.tracking.localisation import FROM_AFAR, FROM_NEARBY, Located
from vo_app.mapping.tracking.pose import Refined, refine_pose

_RIGID, _SLANTED = 0.02, 0.35
"""Spreads of the inverse depths, beside those of a flat and of an unknown scene."""
_WORST_SQUARED = 16.0
_ACROSS = 0.5
"""The typical share of a baseline that lies across a ray, and so gives parallax."""
_MORE_TURN_DEG = 0.3
"""A plane's second solution may be flat too, but it turns more than the true one."""
_SHALLOW = 0.4
"""The span of the middle four fifths of the known inverse depths, as a share of their median."""


def flat_if_likelier(local: LocalMap, frame: Frame, lens: Lens, located: Located, noise_px: float) -> Located:
    """`located`, or the pose before a flat scene if that has the higher marginal likelihood."""
    if not _may_be_flat(local):
        return located
    points, pixels, start = local.points[located.pairs[:, 0]], frame.pixels[located.pairs[:, 1]], local.frames[-1].pose
    pixels[:, 2] /= noise_px

    def fitted(spread: float, pose: Array, scales_px: Array) -> tuple[float, Refined]:
        trial = points.copy()
        trial[:, DEVIATION] = np.minimum(trial[:, DEVIATION], spread * trial[:, INVERSE_DEPTH])
        refined = refine_pose(trial, pixels, lens, pose, scales_px)
        baseline = np.linalg.norm(refined.pose[:3, 3] - start[:3, 3])
        leeway = _ACROSS * baseline * lens[0] * pixels[:, 2] * trial[:, DEVIATION]
        occam = np.where(with_depth(trial), 0.0, np.log1p(leeway**2))  # Known depths have paid already.
        return float(np.mean(np.minimum(refined.squared_errors, _WORST_SQUARED) + occam)), refined

    free_cost = min(fitted(spread, located.pose, FROM_NEARBY[:1])[0] for spread in (_SLANTED, UNKNOWN_DEPTH))
    flat_cost, flat = fitted(FLAT_DEPTH, fitted(_RIGID, located.pose, FROM_AFAR)[1].pose, FROM_NEARBY)
    turn_deg, flat_turn_deg = rotation_angle_deg(inverse(start) @ np.array([located.pose, flat.pose]))
    if flat_cost < free_cost and flat_turn_deg < turn_deg + _MORE_TURN_DEG:
        return located._replace(pose=flat.pose, inverse_depths=flat.inverse_depths, flatness=noise_px / FLAT_DEPTH)
    return located


def _may_be_flat(local: LocalMap) -> bool:
    if local.is_starting:
        return True
    far, middle, near = np.percentile(local.inverse_depths, (10, 50, 90))
    return bool(near - far < _SHALLOW * middle)
