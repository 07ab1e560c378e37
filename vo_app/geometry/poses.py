"""Rigid transforms as 4x4 matrices, named `b_from_a`. Functions accept stacks of them."""

import numpy as np

from vo_app.arrays import Array


def rigid(rotation: Array, translation: Array) -> Array:
    """The transform x -> rotation @ x + translation, from (..., 3, 3) and (..., 3)."""
    pose = np.zeros((*np.shape(rotation)[:-2], 4, 4))
    pose[..., :3, :3] = rotation
    pose[..., :3, 3] = translation
    pose[..., 3, 3] = 1.0
    return pose


def inverse(b_from_a: Array) -> Array:
    """The inverse transforms `a_from_b`, (..., 4, 4)."""
    rotation = np.swapaxes(b_from_a[..., :3, :3], -1, -2)
    return rigid(rotation, -(rotation @ b_from_a[..., :3, 3:])[..., 0])


def transform(b_from_a: Array, points_in_a: Array) -> Array:
    """The (n, 3) points in frame b, by one (4, 4) transform."""
    return points_in_a @ b_from_a[:3, :3].T + b_from_a[:3, 3]


def rotation_angle_deg(rotation: Array) -> Array:
    """The angle of a rotation, or of a pose's rotation. Unlike arccos(trace), exact near zero."""
    r = rotation[..., :3, :3]
    twice_sine = np.linalg.norm(r - np.swapaxes(r, -1, -2), axis=(-2, -1)) / np.sqrt(2.0)
    twice_cosine = np.trace(r, axis1=-2, axis2=-1) - 1.0
    return np.degrees(np.arctan2(twice_sine, twice_cosine))


def cross(a: Array, b: Array) -> Array:
    """The cross products of (..., 3) vectors, without the overhead of `np.cross`."""
    after = (1, 2, 0)
    before = (2, 0, 1)
    return np.take(a, after, -1) * np.take(b, before, -1) - np.take(a, before, -1) * np.take(b, after, -1)


def angle_between_deg(a: Array, b: Array) -> Array:
    """The angle between (..., 3) vectors of any length."""
    return np.degrees(np.arctan2(np.linalg.norm(cross(a, b), axis=-1), np.sum(a * b, axis=-1)))
