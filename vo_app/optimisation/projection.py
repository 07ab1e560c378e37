"""Where a camera sees a landmark, and the Jacobians of that pixel. For use in compiled kernels.

A landmark is a unit ray from an origin, both in the world, and an inverse depth along the ray (Civera, Davison and
Montiel 2008). A landmark without parallax, or at infinity, is then no special case: it constrains the rotation and
says nothing of the translation.
"""

from math import sqrt
from typing import NamedTuple

from vo_app.arrays import Array
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.matrix3 import Matrix, Vector
from vo_app.jit import inner, leaf

Vector6 = tuple[float, float, float, float, float, float]
LensParameters = Vector6
"""fx, fy, cx, cy, k1, k2: the model that takes rays to the pixels of undistorted keypoints."""

_LEAST_COSINE = 0.1
"""The cosine of the widest angle to the optical axis at which a landmark counts as in front of the camera."""


class CameraPose(NamedTuple):
    """A pose in the form that projection needs."""

    camera_from_world: Matrix
    """The rotation."""
    centre: Vector
    """In the world."""


class Projection(NamedTuple):
    """A landmark's pixel, and the derivatives of its coordinates with respect to `direction`."""

    x: float
    y: float
    in_front: bool
    direction: Vector
    """The landmark's position in the camera's frame, times its inverse depth."""
    x_gradient: Vector
    y_gradient: Vector


@leaf
def camera_pose(world_from_camera: Array) -> CameraPose:
    """From a 4x4 matrix."""
    m = world_from_camera
    rotation = m[0, 0], m[1, 0], m[2, 0], m[0, 1], m[1, 1], m[2, 1], m[0, 2], m[1, 2], m[2, 2]
    return CameraPose(rotation, (m[0, 3], m[1, 3], m[2, 3]))


@leaf
def retract_pose(world_from_camera: Array, step: Array) -> None:
    """Update a 4x4 pose in place: turn the camera by step[:3] about its own axes, and add step[3:] to its centre."""
    turn_back = m3.rotation((-step[0], -step[1], -step[2]))
    rotation = m3.product(turn_back, camera_pose(world_from_camera).camera_from_world)
    # Poses are predicted from poses, so rounding errors would grow without this step towards orthonormality.
    rotation = m3.combine(1.5, rotation, -0.5, m3.product(rotation, m3.product(m3.transpose(rotation), rotation)))
    for i in range(3):
        world_from_camera[i, 3] += step[3 + i]
        for j in range(3):
            world_from_camera[i, j] = rotation[3 * j + i]


@leaf
def vector_at(table: Array, row: int, column: int) -> Vector:
    """Three entries of a row, from `column` on."""
    return table[row, column], table[row, column + 1], table[row, column + 2]


@inner
def add_scaled(u: Vector, factor: float, v: Vector) -> Vector:
    """u + factor * v."""
    return u[0] + factor * v[0], u[1] + factor * v[1], u[2] + factor * v[2]


@inner
def scaled(factor: float, v: Vector) -> Vector:
    """factor * v."""
    return factor * v[0], factor * v[1], factor * v[2]


@inner
def tangent_basis(ray: Vector) -> tuple[Vector, Vector]:
    """The two orthonormal directions in which a unit ray can move."""
    helper = (1.0, 0.0, 0.0) if abs(ray[0]) < 0.7 else (0.0, 1.0, 0.0)
    first = m3.cross(ray, helper)
    first = scaled(1.0 / sqrt(m3.dot(first, first)), first)
    return first, m3.cross(ray, first)


@inner
def project(lens: LensParameters, pose: CameraPose, origin: Vector, ray: Vector, inverse_depth: float) -> Projection:
    """Project the landmark at origin + ray / inverse_depth."""
    fx, fy, cx, cy, k1, k2 = lens
    baseline = add_scaled(origin, -1.0, pose.centre)
    direction = m3.apply(pose.camera_from_world, add_scaled(ray, inverse_depth, baseline))
    w = 1.0 / direction[2]
    a = direction[0] * w
    b = direction[1] * w
    r2 = a * a + b * b
    radial = 1.0 + r2 * (k1 + k2 * r2)
    slope = 2.0 * k1 + 4.0 * k2 * r2
    outward = -w * (radial + slope * r2)
    x_gradient = fx * w * (radial + slope * a * a), fx * w * slope * a * b, fx * a * outward
    y_gradient = fy * w * slope * a * b, fy * w * (radial + slope * b * b), fy * b * outward
    in_front = direction[2] > 0.0 and (1.0 + r2) * _LEAST_COSINE**2 < 1.0
    return Projection(fx * radial * a + cx, fy * radial * b + cy, in_front, direction, x_gradient, y_gradient)


@inner
def jacobian_ray(pose: CameraPose, gradient: Vector) -> Vector:
    """One pixel coordinate's derivatives with respect to the ray in the world, from a gradient of `Projection`."""
    return m3.apply(m3.transpose(pose.camera_from_world), gradient)


@inner
def jacobian_pose(projection: Projection, gradient: Vector, ray_jacobian: Vector, inverse_depth: float) -> Vector6:
    """One pixel coordinate's derivatives with respect to the step of `retract_pose`."""
    return scaled(-1.0, m3.cross(projection.direction, gradient)) + scaled(-inverse_depth, ray_jacobian)


@inner
def jacobian_lens(lens: LensParameters, projection: Projection) -> tuple[Vector6, Vector6]:
    """The derivatives of x, and of y, with respect to the lens's parameters."""
    fx, fy, _, _, k1, k2 = lens
    a = projection.direction[0] / projection.direction[2]
    b = projection.direction[1] / projection.direction[2]
    r2 = a * a + b * b
    radial = 1.0 + r2 * (k1 + k2 * r2)
    of_x = radial * a, 0.0, 1.0, 0.0, fx * a * r2, fx * a * r2 * r2
    of_y = 0.0, radial * b, 0.0, 1.0, fy * b * r2, fy * b * r2 * r2
    return of_x, of_y
