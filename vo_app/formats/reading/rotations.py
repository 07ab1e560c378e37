"""Rotations as files hold them: quaternions, and matrices rounded to a few digits."""

import numpy as np

from vo_app.arrays import Array

ROTATION_TOLERANCE = 0.02
"""How far a matrix's entries, or a quaternion's length, may be from a rotation's.

It passes rotations rounded to two decimals, and no projection matrix or shifted column.
"""


def from_quaternion(xyzw: Array) -> Array:
    """Return the (..., 3, 3) rotations of (..., 4) Hamilton quaternions of any length but zero."""
    unit = xyzw / np.linalg.norm(xyzw, axis=-1, keepdims=True)
    x, y, z, w = np.moveaxis(unit, -1, 0)
    rows = [
        [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
        [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
        [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
    ]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def to_quaternion(rotation: Array) -> Array:
    """Return the unit quaternion x, y, z, w, with w >= 0, of one (3, 3) rotation or (4, 4) pose."""
    R = rotation[:3, :3]
    trace = np.trace(R)
    antisymmetric = (R[2, 1] - R[1, 2], R[0, 2] - R[2, 0], R[1, 0] - R[0, 1])
    outer = np.empty((4, 4))  # 4 q q'; its row with the largest diagonal entry is the best conditioned.
    outer[:3, :3] = R + R.T + (1 - trace) * np.eye(3)
    outer[3, :3] = antisymmetric
    outer[:3, 3] = antisymmetric
    outer[3, 3] = 1 + trace
    row = outer[np.argmax(np.diag(outer))]
    return row / np.copysign(np.linalg.norm(row), row[3])
