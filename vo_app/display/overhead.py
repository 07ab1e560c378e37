"""The view from above, whichever axis is up in a data set."""

import numpy as np

from vo_app.arrays import Array

STRAIGHT_DOWN = 0.99
"""A camera whose axis has this cosine with the vertical has no heading of its own."""


def plan_from_world(up: Array) -> Array:
    """The rotation whose rows are right, ahead and up, as the first camera faced."""
    up = np.asarray(up, float) / np.linalg.norm(up)
    facing = [0.0, 0.0, 1.0] if abs(up[2]) < STRAIGHT_DOWN else [0.0, -1.0, 0.0]
    right = np.cross(facing, up)
    right /= np.linalg.norm(right)
    return np.array([right, np.cross(up, right), up])


def from_above(world_from_camera: Array, up: Array) -> Array:
    """The (n, 2) positions of a stack of poses: to the right of the first camera, and ahead of it."""
    return world_from_camera[:, :3, 3] @ plan_from_world(up)[:2].T
