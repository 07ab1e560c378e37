"""The Lie groups SO(3), SE(3) and Sim(3). Every function accepts stacks.

The notation is that of Sola, Deray and Atchuthan, "A micro Lie theory for state estimation in robotics"
(2018). Compiled kernels cannot call this module; their one rotation map is `matrix3.rotation`.
"""

from typing import NamedTuple, Self

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.poses import inverse, rigid, transform

_SMALL_ANGLE = 1e-4
"""In radians. Below it, a ratio of two vanishing terms is replaced by its limit."""
_NEARLY_HALF_TURN = 3.0
"""In radians. Above it, the antisymmetric part of a rotation is too small to give the axis."""


def skew(vectors: Array) -> Array:
    """The (..., 3, 3) matrices for which `skew(a) @ b` is the cross product of a and b."""
    matrices = np.zeros((*vectors.shape, 3))
    matrices[..., [2, 0, 1], [1, 2, 0]] = vectors
    matrices[..., [1, 2, 0], [2, 0, 1]] = -vectors
    return matrices


def antisymmetric_part(rotations: Array) -> Array:
    """The (..., 3) axes of rotations, times the sine of their angles. For a small angle this is `so3_log`."""
    return (rotations[..., [2, 0, 1], [1, 2, 0]] - rotations[..., [1, 2, 0], [2, 0, 1]]) / 2.0


def so3_exp(rotation_vectors: Array) -> Array:
    """The (..., 3, 3) rotations about (..., 3) vectors, by their lengths in radians: Rodrigues's formula."""
    angles = _angles(rotation_vectors)
    generators = skew(rotation_vectors)
    return np.eye(3) + np.sinc(angles / np.pi) * generators + _versine_ratio(angles) * generators @ generators


def so3_log(rotations: Array) -> Array:
    """The (..., 3) rotation vectors of (..., 3, 3) rotations, with angles up to pi."""
    sine_axes = antisymmetric_part(rotations)
    cosines = (np.trace(rotations, axis1=-2, axis2=-1)[..., None] - 1.0) / 2.0
    angles = np.arctan2(np.linalg.norm(sine_axes, axis=-1, keepdims=True), cosines)
    large = angles > _NEARLY_HALF_TURN
    vectors = sine_axes / np.where(large, 1.0, np.sinc(angles / np.pi))
    if not large.any():
        return vectors
    return np.where(large, angles * _axes_near_half_turn(rotations, cosines, sine_axes), vectors)


def so3_left_jacobian(rotation_vectors: Array) -> Array:
    """The (..., 3, 3) J for which exp(v + d) = exp(J d) exp(v), to first order in d."""
    angles = _angles(rotation_vectors)
    safe = np.maximum(angles, _SMALL_ANGLE)
    quadratic = np.where(angles < _SMALL_ANGLE, 1.0 / 6.0, (safe - np.sin(safe)) / safe**3)
    generators = skew(rotation_vectors)
    return np.eye(3) + _versine_ratio(angles) * generators + quadratic * generators @ generators


def so3_left_jacobian_inverse(rotation_vectors: Array) -> Array:
    """The (..., 3, 3) J for which log(exp(d) exp(v)) = v + J d, to first order in d."""
    angles = _angles(rotation_vectors)
    safe = np.maximum(angles, _SMALL_ANGLE)
    quadratic = np.where(angles < _SMALL_ANGLE, 1.0 / 12.0, 1.0 / safe**2 - 0.5 / (safe * np.tan(safe / 2.0)))
    generators = skew(rotation_vectors)
    return np.eye(3) - 0.5 * generators + quadratic * generators @ generators


def se3_exp(twists: Array) -> Array:
    """The (..., 4, 4) poses reached along (..., 6) twists, given as rotation and then translation."""
    rotation_vectors = twists[..., :3]
    translations = so3_left_jacobian(rotation_vectors) @ twists[..., 3:, None]
    return rigid(so3_exp(rotation_vectors), translations[..., 0])


def se3_log(poses: Array) -> Array:
    """The (..., 6) twists of (..., 4, 4) poses, as rotation and then translation."""
    rotation_vectors = so3_log(poses[..., :3, :3])
    translations = so3_left_jacobian_inverse(rotation_vectors) @ poses[..., :3, 3:]
    return np.concatenate([rotation_vectors, translations[..., 0]], axis=-1)


def nearest_rotation(matrices: Array) -> Array:
    """The rotations nearest to any (..., 3, 3) matrices, in the Frobenius norm."""
    u, _, vt = np.linalg.svd(matrices)
    u[..., 2] *= np.sign(np.linalg.det(u @ vt))[..., None]
    return u @ vt


def orthonormalised(poses: Array) -> Array:
    """(..., 4, 4) poses without the rounding errors that products leave in their rotations: one Newton-Schulz step."""
    R = poses[..., :3, :3]
    return rigid(1.5 * R - 0.5 * R @ np.swapaxes(R, -1, -2) @ R, poses[..., :3, 3])


class Similarity(NamedTuple):
    """An element of Sim(3), or a stack of them. It scales about the origin, and then moves rigidly."""

    scale: Array | float
    motion: Array
    """(..., 4, 4)."""

    @classmethod
    def identity(cls) -> Self:
        return cls(1.0, np.eye(4))

    @classmethod
    def scaling_about(cls, centre: Array, scale: float) -> Self:
        """The similarity that leaves the point `centre` and all directions as they are."""
        return cls(scale, rigid(np.eye(3), (1.0 - scale) * centre))

    @classmethod
    def between(cls, source: Array, target: Array, scale: Array | float) -> Self:
        """The similarity of the given scale that takes the (..., 4, 4) pose `source` to `target`."""
        return cls(scale, target @ inverse(_scaled(source, scale)))

    @property
    def rotation(self) -> Array:
        return self.motion[..., :3, :3]

    def inverse(self) -> Self:
        return type(self)(1.0 / self.scale, _scaled(inverse(self.motion), 1.0 / self.scale))

    def transform_poses(self, world_from_camera: Array) -> Array:
        """Move (..., 4, 4) camera poses along with the world. They stay rigid."""
        return self.motion @ _scaled(world_from_camera, self.scale)

    def transform_points(self, points: Array) -> Array:
        """Move (n, 3) points by a single similarity."""
        return transform(self.motion, self.scale * points)


def _scaled(poses: Array, scale: Array | float) -> Array:
    return rigid(poses[..., :3, :3], np.asarray(scale)[..., None] * poses[..., :3, 3])


def _angles(rotation_vectors: Array) -> Array:
    """(..., 1, 1), so that they multiply a stack of matrices."""
    return np.linalg.norm(rotation_vectors, axis=-1)[..., None, None]


def _versine_ratio(angles: Array) -> Array:
    """(1 - cos a) / a^2, in a form that is exact near zero."""
    return 0.5 * np.sinc(angles / (2.0 * np.pi)) ** 2


def _axes_near_half_turn(rotations: Array, cosines: Array, sine_axes: Array) -> Array:
    """Unit axes from the symmetric part, which is cos I + (1 - cos) axis axis'."""
    outer = (rotations + np.swapaxes(rotations, -1, -2)) / 2.0 - cosines[..., None] * np.eye(3)
    longest = np.argmax(np.diagonal(outer, axis1=-2, axis2=-1), axis=-1)
    axes = np.take_along_axis(outer, longest[..., None, None], axis=-2)[..., 0, :]
    axes = axes / np.maximum(np.linalg.norm(axes, axis=-1, keepdims=True), 1e-300)
    return np.where(np.sum(axes * sine_axes, axis=-1, keepdims=True) < 0.0, -axes, axes)
