"""The pose that best explains where points are seen, each with the doubt that remains about its depth.

The further a pose lies from a point's origin, the more of the point's error its depth can absorb. Left alone, that
draws a pose away wherever turning and sliding look alike. So points of known depth are linearised at that depth and
pay for their leeway, and the others have a say only where those are few.
"""

from math import log, sqrt
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.matrix3 import Vector
from vo_app.jit import kernel, leaf
from vo_app.mapping.adjustment.cholesky import BLOCK, backward, factorise_block, forward
from vo_app.mapping.map import KNOWN_DEPTH
from vo_app.mapping.projection import Lens, Pose, by_pose, in_world, move, plus, pose_of, project, times, vector_at
from vo_app.mapping.tracking.local_map import DEVIATION, INVERSE_DEPTH, ORIGIN, RAY

_ENOUGH_KNOWN = 30
_LEEWAY, _LEAST_LEEWAY = 0.2, 0.01
"""Where nothing else holds it, the centre stays near the guess: to a share of the baseline, and one of the depth."""
_FARTHEST = 1e-3
"""The least inverse depth, as a share of the one expected."""


class Refined(NamedTuple):
    pose: Array
    """World from camera."""
    squared_errors: Array
    """In pixels, with the change of depth, in deviations, counted in."""
    inverse_depths: Array
    """Those that fit the pose best."""


class _Loss(NamedTuple):
    scale_px: float
    weight_of_unknown: float


@leaf
def _is_known(points: Array, k: int) -> bool:
    return points[k, DEVIATION] < KNOWN_DEPTH * points[k, INVERSE_DEPTH]


@leaf
def _add_point(
    points: Array, pixels: Array, k: int, lens: Lens, pose: Pose, inverse_depths: Array, loss: _Loss, system: Array
) -> float:
    """Fit the depth of point k, and add what is left to the (7, 6) normal equations. Returns the squared error."""
    origin, expected, known = vector_at(points, k, ORIGIN), points[k, INVERSE_DEPTH], _is_known(points, k)
    old = expected if known else inverse_depths[k]
    seen = project(lens, pose, origin, vector_at(points, k, RAY), old)
    if not seen.in_front:
        inverse_depths[k] = 0.5 * old
        return np.inf
    weight, baseline = np.float64(pixels[k, 2]), plus(origin, -1.0, pose.centre)
    gx, gy = times(weight, seen.x_gradient), times(weight, seen.y_gradient)
    wx, wy = in_world(pose, gx), in_world(pose, gy)
    dx, dy, prior = m3.dot(wx, baseline), m3.dot(wy, baseline), 1.0 / points[k, DEVIATION] ** 2
    ex, ey, information = weight * (pixels[k, 0] - seen.x), weight * (pixels[k, 1] - seen.y), dx * dx + dy * dy + prior
    best = old + (dx * ex + dy * ey + prior * (expected - old)) / information
    new = inverse_depths[k] = max(best, _FARTHEST * expected)
    ex, ey, freedom = ex - dx * (new - old), ey - dy * (new - old), 1.0 / information if new == best else 0.0
    squared = ex * ex + ey * ey + prior * (new - expected) ** 2
    robust = 1.0 / (1.0 + squared / loss.scale_px**2)
    robust *= sqrt(robust) * (1.0 if known else loss.weight_of_unknown)  # Between Cauchy's loss and Geman-McClure's.
    jx, jy = by_pose(seen, gx, wx, old if known else new), by_pose(seen, gy, wy, old if known else new)
    for i in range(BLOCK):
        along = freedom * (jx[i] * dx + jy[i] * dy)
        ux, uy = robust * (jx[i] - along * dx), robust * (jy[i] - along * dy)
        system[BLOCK, i] += robust * (jx[i] * ex + jy[i] * ey)
        for j in range(i + 1):
            system[i, j] += ux * jx[j] + uy * jy[j]
    return squared + (log(information / prior) if known else 0.0)


@leaf
def _stiffness(points: Array, centre: Vector) -> float:
    """Of the prior that holds the centre."""
    parallax = nearness = 0.0
    for k in range(len(points)):
        baseline = plus(vector_at(points, k, ORIGIN), -1.0, centre)
        parallax += sqrt(m3.dot(baseline, baseline)) * points[k, INVERSE_DEPTH]
        nearness += points[k, INVERSE_DEPTH]
    return (nearness / (_LEEWAY * parallax + _LEAST_LEEWAY * len(points))) ** 2


@kernel
def refine_pose(points: Array, pixels: Array, lens: Lens, guess: Array, scales_px: Array) -> Refined:
    """One Gauss-Newton step for each scale of the robust loss. `points` are rows of a local map, seen at `pixels`."""
    world_from_camera, errors, inverse_depths = guess.copy(), np.empty(len(points)), np.empty(len(points))
    system, start, known = np.empty((BLOCK + 1, BLOCK)), pose_of(guess).centre, 0
    stiffness = _stiffness(points, start)
    for k in range(len(points)):
        inverse_depths[k], known = points[k, INVERSE_DEPTH], known + _is_known(points, k)
    for step in range(len(scales_px) + 1):
        pose, system[:] = pose_of(world_from_camera), 0.0
        loss = _Loss(scales_px[min(step, len(scales_px) - 1)], 1.0 if known < _ENOUGH_KNOWN else 0.0)
        for k in range(len(points)):
            errors[k] = _add_point(points, pixels, k, lens, pose, inverse_depths, loss, system)
        for i in range(3):
            system[3 + i, 3 + i] += stiffness
            system[BLOCK, 3 + i] += stiffness * (start[i] - pose.centre[i])
        factorise_block(system)
        forward(system, system[BLOCK])
        backward(system, system[BLOCK])
        if step == len(scales_px) or not abs(system[BLOCK, 0]) < np.inf:
            break
        move(world_from_camera, system[BLOCK])
    return Refined(world_from_camera, errors, inverse_depths)
