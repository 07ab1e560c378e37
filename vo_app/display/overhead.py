"""The view from above, whichever axis is up in a data set."""

import numpy as np

from vo_app.arrays import Array
from vo_app.evaluation.results import RunResult

STRAIGHT_DOWN = 0.99
"""A camera whose axis has this cosine with the vertical has no heading of its own."""


def plan_from_world(up: Array, north: Array | None = None) -> Array:
    """The (3, 3) rotation whose rows are right, ahead and up: facing north, or else as the first camera did."""
    up = np.asarray(up, float) / np.linalg.norm(up)
    facing = [0.0, 0.0, 1.0] if abs(up[2]) < STRAIGHT_DOWN else [0.0, -1.0, 0.0]
    right = np.cross(facing if north is None else north, up)
    right /= np.linalg.norm(right)
    return np.array([right, np.cross(up, right), up])


def from_above(positions: Array, result: RunResult) -> Array:
    """(n, 3) world positions as (n, 2) in the plan: to the right and ahead, or east and north where a run has GPS."""
    north = result.earth.north if result.earth else None
    return positions @ plan_from_world(result.up, north)[:2].T
