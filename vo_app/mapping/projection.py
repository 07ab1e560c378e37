"""Where a camera sees a landmark, and how that changes with the camera, the lens and the landmark.

A landmark is a unit `ray` from an `origin`, both in the world, and an inverse depth along it. So a landmark without
parallax, or at infinity, is no special case: it holds the rotation and says nothing of the translation.
"""

from math import sqrt
from typing import NamedTuple

from vo_app.arrays import Array
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.matrix3 import Matrix, Vector
from vo_app.jit import inner, leaf

Six = tuple[float, float, float, float, float, float]
Lens = Six
"""fx, fy, cx, cy, k1, k2: from rays to the pixels in which the keypoints are given."""

_LEAST_COSINE = 0.1
"""Of the angle to the optical axis. No keypoint lies further out."""


class Pose(NamedTuple):
    camera_from_world: Matrix
    centre: Vector


class Projection(NamedTuple):
    x: float
    y: float
    in_front: bool
    direction: Vector
    """To the landmark, in the camera's frame."""
    x_gradient: Vector
    """By that direction."""
    y_gradient: Vector


@leaf
def pose_of(world_from_camera: Array) -> Pose:
    m = world_from_camera
    rotation = m[0, 0], m[1, 0], m[2, 0], m[0, 1], m[1, 1], m[2, 1], m[0, 2], m[1, 2], m[2, 2]
    return Pose(rotation, (m[0, 3], m[1, 3], m[2, 3]))


@leaf
def move(world_from_camera: Array, step: Array) -> None:
    """Turn by step[:3], in the camera's frame, and shift the centre by step[3:]."""
    rotation = m3.product(m3.rotation((step[0], step[1], step[2])), pose_of(world_from_camera).camera_from_world)
    # Poses are predicted from poses, which would let rounding errors grow until this is no rotation.
    rotation = m3.combine(1.5, rotation, -0.5, m3.product(rotation, m3.product(m3.transpose(rotation), rotation)))
    for i in range(3):
        world_from_camera[i, 3] += step[3 + i]
        for j in range(3):
            world_from_camera[i, j] = rotation[3 * j + i]


@leaf
def vector_at(table: Array, row: int, column: int) -> Vector:
    return table[row, column], table[row, column + 1], table[row, column + 2]


@inner
def plus(u: Vector, factor: float, v: Vector) -> Vector:
    return u[0] + factor * v[0], u[1] + factor * v[1], u[2] + factor * v[2]


@inner
def times(factor: float, v: Vector) -> Vector:
    return factor * v[0], factor * v[1], factor * v[2]


@inner
def tangents(ray: Vector) -> tuple[Vector, Vector]:
    """The two directions in which a unit ray can move."""
    across = m3.cross(ray, (1.0, 0.0, 0.0) if abs(ray[0]) < 0.7 else (0.0, 1.0, 0.0))
    across = times(1.0 / sqrt(m3.dot(across, across)), across)
    return across, m3.cross(ray, across)


@inner
def project(lens: Lens, pose: Pose, origin: Vector, ray: Vector, inverse_depth: float) -> Projection:
    fx, fy, cx, cy, k1, k2 = lens
    p = m3.apply(pose.camera_from_world, plus(ray, inverse_depth, plus(origin, -1.0, pose.centre)))
    w = 1.0 / p[2]
    a, b = p[0] * w, p[1] * w
    r2 = a * a + b * b
    gain, slope = 1.0 + r2 * (k1 + k2 * r2), 2.0 * k1 + 4.0 * k2 * r2
    outward = -w * (gain + slope * r2)
    x_gradient = fx * w * (gain + slope * a * a), fx * w * slope * a * b, fx * a * outward
    y_gradient = fy * w * slope * a * b, fy * w * (gain + slope * b * b), fy * b * outward
    in_front = p[2] > 0.0 and (1.0 + r2) * _LEAST_COSINE**2 < 1.0
    return Projection(fx * gain * a + cx, fy * gain * b + cy, in_front, p, x_gradient, y_gradient)


@inner
def in_world(pose: Pose, gradient: Vector) -> Vector:
    """A gradient by the direction to the landmark, as one by its ray."""
    return m3.apply(m3.transpose(pose.camera_from_world), gradient)


@inner
def by_pose(seen: Projection, gradient: Vector, by_ray: Vector, inverse_depth: float) -> Six:
    """One pixel coordinate's derivatives by the step of `move`."""
    return m3.cross(seen.direction, gradient) + times(-inverse_depth, by_ray)


@inner
def by_lens(lens: Lens, seen: Projection) -> tuple[Six, Six]:
    """The derivatives of x, and of y."""
    fx, fy, _, _, k1, k2 = lens
    a, b = seen.direction[0] / seen.direction[2], seen.direction[1] / seen.direction[2]
    r2 = a * a + b * b
    gain = 1.0 + r2 * (k1 + k2 * r2)
    return (gain * a, 0.0, 1.0, 0.0, fx * a * r2, fx * a * r2 * r2), (
        0.0,
        gain * b,
        0.0,
        1.0,
        fy * b * r2,
        fy * b * r2 * r2,
    )
