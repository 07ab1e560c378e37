"""The Lie groups, against SciPy and against finite differences."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from tests.helpers import pose
from vo_app.geometry import lie

AXES = Rotation.random(5, 0).apply([1.0, 0.0, 0.0])
ANGLES = pytest.mark.parametrize("angle", [0.0, 1e-9, 9e-5, 2e-4, 0.3, 2.0, 3.05, np.pi - 1e-7])
STEP = 1e-6


def derivatives(function):
    """(n, 3, 3), by central differences."""
    return np.stack([(function(step) - function(-step)) / (2 * STEP) for step in STEP * np.eye(3)], axis=-1)


@ANGLES
def test_the_exponential_and_the_logarithm_of_rotations_are_scipys(angle):
    rotations = Rotation.from_rotvec(angle * AXES).as_matrix()
    np.testing.assert_allclose(lie.so3_exp(angle * AXES), rotations, atol=1e-14)
    np.testing.assert_allclose(lie.so3_log(rotations), angle * AXES, atol=1e-12)


def test_a_half_turn_has_a_logarithm_beside_no_turn():
    rotations = np.array([np.diag([1.0, -1.0, -1.0]), np.eye(3)])
    np.testing.assert_allclose(np.abs(lie.so3_log(rotations)), [[np.pi, 0, 0], [0, 0, 0]])


@ANGLES
def test_the_left_jacobian_and_its_inverse_are_those_of_finite_differences(angle):
    vectors = angle * AXES
    back = Rotation.from_rotvec(vectors).inv()
    expected = derivatives(lambda step: (Rotation.from_rotvec(vectors + step) * back).as_rotvec())
    np.testing.assert_allclose(lie.so3_left_jacobian(vectors), expected, atol=1e-8)
    np.testing.assert_allclose(lie.so3_left_jacobian_inverse(vectors), np.linalg.inv(expected), atol=1e-8)


@ANGLES
def test_a_twist_leads_to_its_matrix_exponential_and_back(angle):
    twist = np.r_[angle * AXES[0], 1.0, -2.0, 0.5]
    generator = np.zeros((4, 4))
    generator[:3, :3] = np.cross(np.eye(3), twist[:3])
    generator[:3, 3] = twist[3:]
    np.testing.assert_allclose(lie.se3_exp(twist), expm(generator), atol=1e-11)
    np.testing.assert_allclose(lie.se3_log(expm(generator)), twist, atol=1e-10)


def test_a_similarity_between_two_poses_takes_one_to_the_other_and_its_inverse_takes_it_back():
    source = pose(1, 2, 3, yaw=30, roll=5)
    target = pose(-4, 0, 1, pitch=20)
    similarity = lie.Similarity.between(source, target, 2.5)
    np.testing.assert_allclose(similarity.transform_poses(source), target, atol=1e-12)
    np.testing.assert_allclose(similarity.inverse().transform_poses(target), source, atol=1e-12)
    ahead = similarity.transform_points((source @ pose(z=1.0))[None, :3, 3])
    np.testing.assert_allclose(ahead[0], (target @ pose(z=2.5))[:3, 3], atol=1e-12)


def test_scaling_about_a_point_leaves_that_point():
    points = np.array([[1.0, 2.0, 3.0], [2.0, 2.0, 3.0]])
    scaled = lie.Similarity.scaling_about(points[0], 3.0).transform_points(points)
    np.testing.assert_allclose(scaled, [[1, 2, 3], [4, 2, 3]])


def test_rounding_errors_are_taken_out_of_a_rotation():
    noisy = pose(1, 2, 3, yaw=40) + 1e-8 * np.random.default_rng(0).normal(size=(4, 4))
    rotation = lie.orthonormalised(noisy)[:3, :3]
    np.testing.assert_allclose(rotation @ rotation.T, np.eye(3), atol=1e-14)
    np.testing.assert_allclose(rotation, lie.nearest_rotation(noisy[:3, :3]), atol=1e-14)
