"""Depth from two views, as inverse depth: it is linear in the parallax, and finite for far points."""

from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array


class InverseDepths(NamedTuple):
    """Triangulated points, each along its ray in the first camera."""

    values: Array
    """(n,): 1 / z in the first camera."""
    sigmas: Array
    """(n,): the standard deviations of the values, for unit noise on the rays."""


def triangulate(rays1: Array, rays2: Array, second_from_first: Array) -> InverseDepths:
    """The inverse depths of matched (n, 3) rays with z = 1, by linear least squares.

    The second camera sees a point along R ray1 + t / z.
    """
    rotated = rays1 @ second_from_first[:3, :3].T
    tx, ty, tz = second_from_first[:3, 3]
    x, y = rays2[:, 0], rays2[:, 1]
    # Each image axis gives one equation: jacobian * inverse depth = parallax.
    jacobian_x = tx - tz * x
    jacobian_y = ty - tz * y
    parallax_x = x * rotated[:, 2] - rotated[:, 0]
    parallax_y = y * rotated[:, 2] - rotated[:, 1]
    information = jacobian_x**2 + jacobian_y**2 + 1e-18  # Zero at the epipole.
    values = (jacobian_x * parallax_x + jacobian_y * parallax_y) / information
    return InverseDepths(values, 1.0 / np.sqrt(information))
