"""Depth from two views, as inverse depth: it is linear in the parallax, and finite for far points."""

from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array


class InverseDepths(NamedTuple):
    values: Array
    """1 / z in the first camera."""
    deviations: Array
    """Their standard deviations, for unit noise on the rays."""


def triangulate(rays1: Array, rays2: Array, second_from_first: Array) -> InverseDepths:
    """For (n, 3) rays with z = 1. The point is seen along R ray1 + t / z in the second camera."""
    turned, (tx, ty, tz) = rays1 @ second_from_first[:3, :3].T, second_from_first[:3, 3]
    x, y = rays2[:, 0], rays2[:, 1]
    along_x, along_y = tx - tz * x, ty - tz * y
    leverage = along_x**2 + along_y**2 + 1e-18  # Zero at the epipole.
    parallax = along_x * (x * turned[:, 2] - turned[:, 0]) + along_y * (y * turned[:, 2] - turned[:, 1])
    return InverseDepths(parallax / leverage, 1.0 / np.sqrt(leverage))
