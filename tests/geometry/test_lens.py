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


def radial_tangential(x, y):
    r2 = x * x + y * y
    gain = 1 - 0.28 * r2 + 0.07 * r2 * r2
    return gain * x + 0.004 * x * y, gain * y + 0.002 * (r2 + 2 * y * y)


def equidistant(x, y):
    angle = np.arctan(r := np.hypot(x, y))
    return x * angle * (1 + 0.02 * angle**2) / r, y * angle * (1 + 0.02 * angle**2) / r


@pytest.mark.parametrize(
    ("lens", "coefficients", "bend"),
    [("radtan", (-0.28, 0.07, 0.002, 0.0), radial_tangential), ("fisheye", (0.02, 0.0, 0.0, 0.0), equidistant)],
)
def test_position_size_and_direction_are_all_undone(lens, coefficients, bend):
    rng = np.random.default_rng(0)
    true = np.column_stack([rng.uniform((-50, -30), (800, 520), (200, 2)), rng.uniform((2, 0.1), (9, 6.2), (200, 2))])

    def through_lens(pixels):
        return np.column_stack(bend(*PINHOLE.rays(pixels).T[:2])) * (458, 440) + (367, 248)

    stroke = 1e-4 * true[:, 2:3] * np.column_stack([np.cos(true[:, 3]), np.sin(true[:, 3])])
    dx, dy = 1e4 * (through_lens(true[:, :2] + stroke) - through_lens(true[:, :2])).T
    seen = np.column_stack([through_lens(true[:, :2]), np.hypot(dx, dy), np.arctan2(dy, dx)])
    found, valid = undistort_keypoints(replace(PINHOLE, lens=lens, distortion=coefficients), seen)
    assert valid.all() and np.abs(seen[:, 2] - true[:, 2]).max() > 2
    np.testing.assert_allclose(found, true, atol=0.01)


def test_what_a_fisheye_sees_beside_or_behind_it_is_dropped():
    camera = Camera(190.0, 190.0, 256.0, 256.0, "fisheye", (0.0, 0.0, 0.0, 0.0))
    keypoints = np.array([[300.0, 300, 3, 0], [510, 256, 3, 0], [5, 5, 3, 0]])
    assert undistort_keypoints(camera, keypoints)[1].tolist() == [True, False, False]


def test_triangulation_gives_back_the_depths():
    points, second_from_first = random_points(np.random.default_rng(0), 50), pose(0.4, -0.1, -0.8, yaw=7, roll=20)
    moved = transform(second_from_first, points)
    found = triangulate(points / points[:, 2:], moved / moved[:, 2:], second_from_first)
    np.testing.assert_allclose(1 / found.values, points[:, 2])
