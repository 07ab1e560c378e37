"""Undoing lens distortion on keypoints, and triangulation."""

from dataclasses import replace

import numpy as np
import pytest

from tests.helpers import pose
from vo_app.datasets.synthetic_pairs import random_points
from vo_app.geometry.camera import Camera
from vo_app.geometry.lens import undistort_keypoints
from vo_app.geometry.poses import transform
from vo_app.geometry.triangulation import triangulate

PINHOLE = Camera(458.0, 440.0, 367.0, 248.0)
"""The camera to which the tests add a lens."""


def radial_tangential(x, y):
    """Distort calibrated coordinates with k1 = -0.28, k2 = 0.07 and p1 = 0.002."""
    r2 = x * x + y * y
    gain = 1 - 0.28 * r2 + 0.07 * r2 * r2
    distorted_x = gain * x + 0.004 * x * y
    distorted_y = gain * y + 0.002 * (r2 + 2 * y * y)
    return distorted_x, distorted_y


def equidistant(x, y):
    """Distort calibrated coordinates as a fisheye with k1 = 0.02 does."""
    radius = np.hypot(x, y)
    angle = np.arctan(radius)
    gain = angle * (1 + 0.02 * angle**2) / radius
    return gain * x, gain * y


@pytest.mark.parametrize(
    ("lens", "coefficients", "bend"),
    [("radtan", (-0.28, 0.07, 0.002, 0.0), radial_tangential), ("fisheye", (0.02, 0.0, 0.0, 0.0), equidistant)],
)
def test_position_size_and_direction_are_all_undone(lens, coefficients, bend):
    rng = np.random.default_rng(0)
    true_pixels = rng.uniform((-50, -30), (800, 520), (200, 2))
    true_sizes, true_angles = rng.uniform((2, 0.1), (9, 6.2), (200, 2)).T

    def through_lens(pixels):
        x, y = PINHOLE.rays(pixels).T[:2]
        return np.column_stack(bend(x, y)) * (458, 440) + (367, 248)

    # A finite difference along each keypoint's direction gives its size and angle behind the lens.
    stroke = 1e-4 * true_sizes[:, None] * np.column_stack([np.cos(true_angles), np.sin(true_angles)])
    dx, dy = 1e4 * (through_lens(true_pixels + stroke) - through_lens(true_pixels)).T
    seen = np.column_stack([through_lens(true_pixels), np.hypot(dx, dy), np.arctan2(dy, dx)])
    found, valid = undistort_keypoints(replace(PINHOLE, lens=lens, distortion=coefficients), seen)
    assert valid.all()
    assert np.abs(seen[:, 2] - true_sizes).max() > 2
    np.testing.assert_allclose(found, np.column_stack([true_pixels, true_sizes, true_angles]), atol=0.01)


def test_what_a_fisheye_sees_beside_or_behind_it_is_dropped():
    camera = Camera(190.0, 190.0, 256.0, 256.0, "fisheye", (0.0, 0.0, 0.0, 0.0))
    keypoints = np.array([[300.0, 300, 3, 0], [510, 256, 3, 0], [5, 5, 3, 0]])
    _, valid = undistort_keypoints(camera, keypoints)
    assert valid.tolist() == [True, False, False]


def test_triangulation_gives_back_the_depths():
    points = random_points(np.random.default_rng(0), 50)
    second_from_first = pose(0.4, -0.1, -0.8, yaw=7, roll=20)
    moved = transform(second_from_first, points)
    found = triangulate(points / points[:, 2:], moved / moved[:, 2:], second_from_first)
    np.testing.assert_allclose(1 / found.values, points[:, 2])
