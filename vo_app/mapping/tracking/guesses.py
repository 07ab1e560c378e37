"""Rough poses from matches with a local map."""

import cv2
import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.poses import cross, inverse, rigid
from vo_app.mapping.projection import Lens
from vo_app.mapping.tracking.local_map import INVERSE_DEPTH, ORIGIN, RAY, rays_of, with_depth

_FOR_A_LENGTH, _FOR_P3P = 4, 8
"""The least points of known depth."""
_P3P_ITERATIONS, _P3P_THRESHOLD_PX = 100, 5.0


def along(points: Array, pixels: Array, lens: Lens, start: Array, end_from_start: Array) -> Array:
    """The pose after a two-view motion, of the length at which the points are seen at their pixels."""
    rotation = start[:3, :3] @ end_from_start[:3, :3].T
    heading, rays = -rotation @ end_from_start[:3, 3], rays_of(pixels, lens, rotation)
    inverse_depths = points[:, INVERSE_DEPTH, None]
    before = points[:, RAY:INVERSE_DEPTH] + inverse_depths * (points[:, ORIGIN:RAY] - start[:3, 3])
    parallax, leverage = cross(rays, before), inverse_depths * cross(rays, heading)
    lengths = np.sum(parallax * leverage, axis=1) / (np.sum(leverage**2, axis=1) + 1e-300)
    known = with_depth(points)
    lengths = lengths[known] if np.count_nonzero(known) >= _FOR_A_LENGTH else lengths
    return rigid(rotation, start[:3, 3] + heading * (np.median(lengths) if len(lengths) else 0.0))


def from_three_points(points: Array, pixels: Array, lens: Lens) -> list[Array]:
    """P3P in RANSAC, on the points of known depth: one pose, or none."""
    if np.count_nonzero(known := with_depth(points)) < _FOR_P3P:
        return []
    positions = points[known, ORIGIN:RAY] + points[known, RAY:INVERSE_DEPTH] / points[known, INVERSE_DEPTH, None]
    middle, K = np.median(positions, axis=0), np.array([[lens[0], 0.0, lens[2]], [0.0, lens[1], lens[3]], [0, 0, 1.0]])
    found, turn, shift, _ = cv2.solvePnPRansac(
        positions - middle, pixels[known, :2].astype(float), K, np.zeros(4),
        iterationsCount=_P3P_ITERATIONS, reprojectionError=_P3P_THRESHOLD_PX, flags=cv2.SOLVEPNP_AP3P,
    )  # fmt: skip
    if not found or not np.isfinite([turn, shift]).all():
        return []
    return [rigid(np.eye(3), middle) @ inverse(rigid(cv2.Rodrigues(turn)[0], shift[:, 0]))]
