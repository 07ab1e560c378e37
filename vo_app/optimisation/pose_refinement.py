"""Motion-only bundle adjustment: the pose that best explains where points with uncertain depths are seen.

Each point's inverse depth is marginalised under its prior. The further a pose lies from a point's origin, the more of
the point's error its depth can absorb, and that would draw a pose away wherever turning and sliding look alike. So
points of known depth are linearised at that depth and pay an Occam penalty, and the others only count where those
are few.
"""

from math import log, sqrt
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.matrix3 import Vector
from vo_app.jit import kernel, leaf
from vo_app.optimisation.anchored_points import INVERSE_DEPTH, KNOWN_DEPTH, ORIGIN, RAY, SIGMA
from vo_app.optimisation.cholesky import BLOCK, factorise_block, substitute_backward, substitute_forward
from vo_app.optimisation.projection import (
    CameraPose,
    LensParameters,
    add_scaled,
    camera_pose,
    jacobian_pose,
    jacobian_ray,
    project,
    retract_pose,
    scaled,
    vector_at,
)

INLIER_PX = 2.5
"""The greatest reprojection error of an inlier."""
LEAST_INLIERS = 8
"""A pose with fewer inliers is no pose."""
COARSE_SCALES_PX = np.array([32.0, 16.0, 8.0, 4.0, 2.0, 2.0])
"""The scale of the robust loss at each step, from a guess that may be far off."""
FINE_SCALES_PX = np.array([3.0, 2.0, 1.5, 1.5])
"""The scale of the robust loss at each step, from a guess that is close."""

_ENOUGH_KNOWN = 30
"""With so many points of known depth, the others do not move the pose."""
_PRIOR_BASELINE_SHARE = 0.2
"""The part of the sigma of the prior on the centre that grows with the baseline to the points' origins."""
_PRIOR_DEPTH_SHARE = 0.01
"""The part of the sigma of the prior on the centre that grows with the points' depth."""
_LEAST_INVERSE_DEPTH = 1e-3
"""The least inverse depth of a point, as a share of its prior's mean."""
_GRADIENT = BLOCK
"""The row of the (7, 6) normal equations that holds their right side."""


class RefinedPose(NamedTuple):
    """The result of `refine_pose`."""

    pose: Array
    """4x4 world from camera."""
    squared_errors: Array
    """(n,) in pixels, with each point's change of depth, in sigmas, counted in."""
    inverse_depths: Array
    """(n,): those that fit the pose best."""


class _Loss(NamedTuple):
    scale_px: float
    weight_without_depth: float


@leaf
def _has_depth(points: Array, k: int) -> bool:
    return points[k, SIGMA] < KNOWN_DEPTH * points[k, INVERSE_DEPTH]


@leaf
def _add_point(
    points: Array,
    pixels: Array,
    k: int,
    lens: LensParameters,
    pose: CameraPose,
    inverse_depths: Array,
    loss: _Loss,
    system: Array,
) -> float:
    """Fit the inverse depth of point k, and add the rest of its error to the system. Returns its squared error."""
    origin = vector_at(points, k, ORIGIN)
    prior_mean = points[k, INVERSE_DEPTH]
    known = _has_depth(points, k)
    old = prior_mean if known else inverse_depths[k]
    seen = project(lens, pose, origin, vector_at(points, k, RAY), old)
    if not seen.in_front:
        inverse_depths[k] = 0.5 * old
        return np.inf

    weight = np.float64(pixels[k, 2])
    baseline = add_scaled(origin, -1.0, pose.centre)
    gradient_x = scaled(weight, seen.x_gradient)
    gradient_y = scaled(weight, seen.y_gradient)
    ray_x = jacobian_ray(pose, gradient_x)
    ray_y = jacobian_ray(pose, gradient_y)
    depth_x = m3.dot(ray_x, baseline)
    depth_y = m3.dot(ray_y, baseline)
    prior_information = 1.0 / points[k, SIGMA] ** 2
    residual_x = weight * (pixels[k, 0] - seen.x)
    residual_y = weight * (pixels[k, 1] - seen.y)
    information = depth_x * depth_x + depth_y * depth_y + prior_information

    best = old + (depth_x * residual_x + depth_y * residual_y + prior_information * (prior_mean - old)) / information
    new = max(best, _LEAST_INVERSE_DEPTH * prior_mean)
    inverse_depths[k] = new
    residual_x -= depth_x * (new - old)
    residual_y -= depth_y * (new - old)
    depth_variance = 1.0 / information if new == best else 0.0
    squared = residual_x * residual_x + residual_y * residual_y + prior_information * (new - prior_mean) ** 2

    robust = 1.0 / (1.0 + squared / loss.scale_px**2)
    robust *= sqrt(robust) * (1.0 if known else loss.weight_without_depth)  # Between Cauchy's and Geman-McClure's.
    linearised_at = old if known else new
    pose_x = jacobian_pose(seen, gradient_x, ray_x, linearised_at)
    pose_y = jacobian_pose(seen, gradient_y, ray_y, linearised_at)
    for i in range(BLOCK):
        absorbed = depth_variance * (pose_x[i] * depth_x + pose_y[i] * depth_y)
        reduced_x = robust * (pose_x[i] - absorbed * depth_x)
        reduced_y = robust * (pose_y[i] - absorbed * depth_y)
        system[_GRADIENT, i] += robust * (pose_x[i] * residual_x + pose_y[i] * residual_y)
        for j in range(i + 1):
            system[i, j] += reduced_x * pose_x[j] + reduced_y * pose_y[j]
    return squared + (log(information / prior_information) if known else 0.0)


@leaf
def _centre_information(points: Array, centre: Vector) -> float:
    """The inverse variance of the prior that keeps the centre near its guess."""
    total_parallax = 0.0
    total_inverse_depth = 0.0
    for k in range(len(points)):
        baseline = add_scaled(vector_at(points, k, ORIGIN), -1.0, centre)
        total_parallax += sqrt(m3.dot(baseline, baseline)) * points[k, INVERSE_DEPTH]
        total_inverse_depth += points[k, INVERSE_DEPTH]
    return (total_inverse_depth / (_PRIOR_BASELINE_SHARE * total_parallax + _PRIOR_DEPTH_SHARE * len(points))) ** 2


@kernel
def refine_pose(points: Array, pixels: Array, lens: LensParameters, guess: Array, scales_px: Array) -> RefinedPose:
    """Take one Gauss-Newton step from the 4x4 guess for each scale of the robust loss.

    The (n, 9) anchored points are seen at the (n, 3) pixels: x, y and a weight.
    """
    world_from_camera = guess.copy()
    errors = np.empty(len(points))
    inverse_depths = np.empty(len(points))
    system = np.empty((BLOCK + 1, BLOCK))
    start = camera_pose(guess).centre
    centre_information = _centre_information(points, start)
    known = 0
    for k in range(len(points)):
        inverse_depths[k] = points[k, INVERSE_DEPTH]
        known += _has_depth(points, k)
    for step in range(len(scales_px) + 1):  # The last round only finds the errors.
        pose = camera_pose(world_from_camera)
        loss = _Loss(scales_px[min(step, len(scales_px) - 1)], 1.0 if known < _ENOUGH_KNOWN else 0.0)
        system[:] = 0.0
        for k in range(len(points)):
            errors[k] = _add_point(points, pixels, k, lens, pose, inverse_depths, loss, system)
        for i in range(3):
            system[3 + i, 3 + i] += centre_information
            system[_GRADIENT, 3 + i] += centre_information * (start[i] - pose.centre[i])
        factorise_block(system)
        substitute_forward(system, system[_GRADIENT])
        substitute_backward(system, system[_GRADIENT])
        if step == len(scales_px) or not abs(system[_GRADIENT, 0]) < np.inf:
            break
        retract_pose(world_from_camera, system[_GRADIENT])
    return RefinedPose(world_from_camera, errors, inverse_depths)
