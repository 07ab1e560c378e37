"""Rough poses from (n, 9) anchored points and the (n, 3) weighted pixels at which a view sees them."""

import cv2
import numpy as np

from vo_app.arrays import Array
from vo_app.atlas.local_map import world_rays
from vo_app.geometry.camera import Camera
from vo_app.geometry.lie import so3_exp
from vo_app.geometry.poses import cross, inverse, rigid
from vo_app.optimisation.anchored_points import INVERSE_DEPTH, ORIGIN, RAY, has_depth
from vo_app.optimisation.projection import LensParameters

_LEAST_FOR_LENGTH = 4
"""With so many points of known depth, they alone give a step's length."""
_LEAST_FOR_P3P = 8
"""With fewer points of known depth, P3P is not tried."""
_P3P_ITERATIONS = 100
_P3P_THRESHOLD_PX = 5.0


def pose_from_motion(points: Array, pixels: Array, lens: LensParameters, start: Array, end_from_start: Array) -> Array:
    """The pose after a two-view motion from the pose `start`, with the median of the lengths that the points give."""
    rotation = start[:3, :3] @ end_from_start[:3, :3].T
    heading = -rotation @ end_from_start[:3, 3]
    observed_rays = world_rays(pixels, lens, rotation)
    inverse_depths = points[:, INVERSE_DEPTH, None]
    rays_from_start = points[:, RAY:INVERSE_DEPTH] + inverse_depths * (points[:, ORIGIN:RAY] - start[:3, 3])
    parallax = cross(observed_rays, rays_from_start)
    parallax_per_length = inverse_depths * cross(observed_rays, heading)
    lengths = np.sum(parallax * parallax_per_length, axis=1) / (np.sum(parallax_per_length**2, axis=1) + 1e-300)
    known = has_depth(points)
    if np.count_nonzero(known) >= _LEAST_FOR_LENGTH:
        lengths = lengths[known]
    length = np.median(lengths) if len(lengths) else 0.0
    return rigid(rotation, start[:3, 3] + heading * length)


def poses_from_p3p(points: Array, pixels: Array, lens: LensParameters) -> list[Array]:
    """One pose or none, by P3P (Ke and Roumeliotis 2017) in RANSAC on the points of known depth."""
    known = has_depth(points)
    if np.count_nonzero(known) < _LEAST_FOR_P3P:
        return []
    positions = points[known, ORIGIN:RAY] + points[known, RAY:INVERSE_DEPTH] / points[known, INVERSE_DEPTH, None]
    middle = np.median(positions, axis=0)
    found, rotation_vector, translation, _ = cv2.solvePnPRansac(
        positions - middle,
        pixels[known, :2].astype(float),
        Camera(*lens[:4]).K,
        np.zeros(4),
        iterationsCount=_P3P_ITERATIONS,
        reprojectionError=_P3P_THRESHOLD_PX,
        flags=cv2.SOLVEPNP_AP3P,
    )
    if not found or not np.isfinite([rotation_vector, translation]).all():
        return []
    camera_from_middle = rigid(so3_exp(rotation_vector[:, 0]), translation[:, 0])
    return [rigid(np.eye(3), middle) @ inverse(camera_from_middle)]
