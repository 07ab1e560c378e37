"""Rotations as files hold them: quaternions, and matrices rounded to a few digits."""

import numpy as np

from vo_app.arrays import Array

ROTATION_TOLERANCE = 0.02
"""Passes rotations rounded to two decimals, and no projection matrix or shifted column."""


def from_quaternion(xyzw: Array) -> Array:
    """(..., 3, 3) rotations from (..., 4) Hamilton quaternions of any length but zero."""
    x, y, z, w = np.moveaxis(xyzw / np.linalg.norm(xyzw, axis=-1, keepdims=True), -1, 0)
    rows = [
        [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
        [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
        [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
    ]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def to_quaternion(rotation: Array) -> Array:
    """The unit quaternion x, y, z, w of one rotation, with w >= 0."""
    r, trace = rotation[:3, :3], np.trace(rotation[:3, :3])
    outer = np.empty((4, 4))  # 4 q q'; its row with the largest diagonal entry is the best conditioned.
    outer[:3, :3] = r + r.T + (1 - trace) * np.eye(3)
    outer[3, :3] = outer[:3, 3] = r[2, 1] - r[1, 2], r[0, 2] - r[2, 0], r[1, 0] - r[0, 1]
    outer[3, 3] = 1 + trace
    row = outer[np.argmax(np.diag(outer))]
    return row / np.copysign(np.linalg.norm(row), row[3])
