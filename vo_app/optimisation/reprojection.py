"""The reprojection errors of a bundle, and their normal equations with the landmarks marginalised out.

That is the Schur complement of bundle adjustment (Triggs, McLauchlan, Hartley and Fitzgibbon 2000). Each observation is
weighted by Cauchy's loss. In this file a residual is the observed pixel minus the projected one, a Jacobian is that of
the projection, and the "gradient" J' r is the right side of the normal equations.
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.matrix3 import Matrix, Vector
from vo_app.jit import inner, kernel, leaf
from vo_app.optimisation.cholesky import BLOCK, subtract_product
from vo_app.optimisation.elimination import Pattern, slot_of
from vo_app.optimisation.projection import (
    Projection,
    Vector6,
    add_scaled,
    camera_pose,
    jacobian_lens,
    jacobian_pose,
    jacobian_ray,
    project,
    scaled,
    tangent_basis,
    vector_at,
)
from vo_app.optimisation.variables import LENS, Variables

_RAY_DAMPING = 1.0
"""Keeps a ray without observations where it is. One observation weighs the square of the focal length."""
_UNCONSTRAINED_SIGMAS = 10.0
"""An inverse depth without parallax is reported with this multiple of its prior's sigma."""
_ZERO = (0.0, 0.0, 0.0)


class Tracks(NamedTuple):
    """The observations, sorted by landmark and then by the column of their camera."""

    starts: Array
    """Landmark k has the observations from starts[k] up to starts[k + 1]."""
    cameras: Array
    """(o,) int32: the pose that each observation is made from."""
    pixels: Array
    """(o, 3) float32: x, y, and a weight, which is the inverse of their relative noise."""
    hosts: Array
    """(p,) int32: the pose from whose centre each landmark's ray starts."""
    prior_sigmas: Array
    """(p,): how far an inverse depth may move in one step when no parallax constrains it."""
    prior_means: Array
    """(p,): the means of priors on the inverse depths, with those sigmas; NaN for no prior."""
    columns: Array
    """The column of each block of variables in the reduced system, or -1 if it is fixed."""


class _Equation(NamedTuple):
    """One pixel coordinate of one observation, weighted."""

    residual: float
    jacobian_pose: Vector6
    jacobian_landmark: Vector


class _LandmarkSystem(NamedTuple):
    """The normal equations of one landmark's three unknowns."""

    hessian: Matrix
    gradient: Vector


class _Couplings(NamedTuple):
    """Room for the off-diagonal blocks of the Hessian that belong to one landmark."""

    blocks: Array
    """(n, 6, 3)."""
    columns: Array
    """(n,), rising: the variable that each block couples the landmark to."""
    solved: Array
    """(3, 6): the landmark's covariance times one block's transpose."""


@leaf
def _reproject(variables: Variables, tracks: Tracks, k: int, i: int) -> tuple[Projection, float]:
    """Observation i, of landmark k: its projection and its weighted squared error."""
    origin = camera_pose(variables.poses[tracks.hosts[k]]).centre
    pose = camera_pose(variables.poses[tracks.cameras[i]])
    seen = project(variables.lens, pose, origin, vector_at(variables.landmarks, k, 0), variables.landmarks[k, 3])
    squared = ((seen.x - tracks.pixels[i, 0]) ** 2 + (seen.y - tracks.pixels[i, 1]) ** 2) * tracks.pixels[i, 2] ** 2
    return seen, squared if seen.in_front else inf


@kernel
def squared_errors(variables: Variables, tracks: Tracks) -> Array:
    """The weighted squared reprojection error of each observation, in pixels; infinite behind the camera."""
    errors = np.empty(len(tracks.cameras))
    for k in range(len(variables.landmarks)):
        for i in range(tracks.starts[k], tracks.starts[k + 1]):
            errors[i] = _reproject(variables, tracks, k, i)[1]
    return errors


@leaf
def _linearise(
    variables: Variables, tracks: Tracks, k: int, i: int, tangents: tuple[Vector, Vector], scale_px: float
) -> tuple[_Equation, _Equation, Projection, float]:
    """Observation i, of landmark k: the equations of x and y, the projection, and the weight that they have."""
    seen, squared = _reproject(variables, tracks, k, i)
    pose = camera_pose(variables.poses[tracks.cameras[i]])
    weight = tracks.pixels[i, 2] / sqrt(1.0 + squared / scale_px**2)
    inverse_depth = variables.landmarks[k, 3]
    baseline = add_scaled(camera_pose(variables.poses[tracks.hosts[k]]).centre, -1.0, pose.centre)
    landmark_axes = tangents[0] + tangents[1] + baseline  # The rows of a matrix.
    gradient_x = scaled(weight, seen.x_gradient)
    gradient_y = scaled(weight, seen.y_gradient)
    ray_x = jacobian_ray(pose, gradient_x)
    ray_y = jacobian_ray(pose, gradient_y)
    residual_x = weight * (tracks.pixels[i, 0] - seen.x)
    residual_y = weight * (tracks.pixels[i, 1] - seen.y)
    x = _Equation(residual_x, jacobian_pose(seen, gradient_x, ray_x, inverse_depth), m3.apply(landmark_axes, ray_x))
    y = _Equation(residual_y, jacobian_pose(seen, gradient_y, ray_y, inverse_depth), m3.apply(landmark_axes, ray_y))
    return x, y, seen, weight


@inner
def _with_equation(system: _LandmarkSystem, jacobian: Vector, residual: float) -> _LandmarkSystem:
    hessian = m3.combine(1.0, system.hessian, 1.0, m3.outer(jacobian, jacobian))
    return _LandmarkSystem(hessian, add_scaled(system.gradient, residual, jacobian))


@leaf
def _with_depth_prior(system: _LandmarkSystem, variables: Variables, tracks: Tracks, k: int) -> _LandmarkSystem:
    """Add the prior on landmark k's inverse depth, under Cauchy's loss, if it has one."""
    sigma = tracks.prior_sigmas[k]
    residual = (tracks.prior_means[k] - variables.landmarks[k, 3]) / sigma
    if not abs(residual) < inf:
        return system
    hessian, gradient = system
    weight = 1.0 / (1.0 + residual**2) / sigma
    stiffer = (*hessian[:8], hessian[8] + weight / sigma)
    return _LandmarkSystem(stiffer, (gradient[0], gradient[1], gradient[2] + weight * residual))


@inner
def _covariance(hessian: Matrix, most_sigma: float) -> Matrix:
    """A landmark's inverse Hessian, damped just enough that the sigma of its inverse depth is at most `most_sigma`."""
    damped = m3.combine(1.0, hessian, _RAY_DAMPING, (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0))
    depth_information = m3.determinant(damped) / m3.cofactors(damped)[8]
    damped = (*damped[:8], damped[8] + max(0.0, 1.0 / most_sigma**2 - depth_information))
    return m3.combine(1.0 / m3.determinant(damped), m3.cofactors(damped), 0.0, m3.ZERO)


@leaf
def _add_outer_products(block: Array, a: Vector6, b: Vector6, c: Vector6, d: Vector6) -> None:
    """block += a b' + c d'."""
    for i in range(BLOCK):
        for j in range(BLOCK):
            block[i, j] += a[i] * b[j] + c[i] * d[j]


@leaf
def _add_coupling(coupling: Array, gradient: Array, of_x: Vector6, of_y: Vector6, x: _Equation, y: _Equation) -> None:
    """Add an observation to a variable's gradient and its coupling with the landmark, given its two Jacobians."""
    for i in range(BLOCK):
        gradient[i] += of_x[i] * x.residual + of_y[i] * y.residual
        for j in range(3):
            coupling[i, j] += of_x[i] * x.jacobian_landmark[j] + of_y[i] * y.jacobian_landmark[j]


@inner
def _scaled6(factor: float, v: Vector6) -> Vector6:
    return scaled(factor, v[:3]) + scaled(factor, v[3:])


@leaf
def _move_block(source: Array, target: Array) -> None:
    """Copy a (6, 3) block, and clear the source."""
    for i in range(BLOCK):
        for j in range(3):
            target[i, j] = source[i, j]
            source[i, j] = 0.0


@leaf
def _marginalise(
    pattern: Pattern,
    blocks: Array,
    right: Array,
    couplings: _Couplings,
    count: int,
    covariance: Matrix,
    gradient: Vector,
) -> None:
    """Subtract the Schur complement of one landmark, which has `count` couplings."""
    coupling_blocks, columns, solved = couplings
    for b in range(count):
        for j in range(BLOCK):
            solved_column = m3.apply(covariance, vector_at(coupling_blocks[b], j, 0))
            solved[0, j], solved[1, j], solved[2, j] = solved_column
            right[columns[b], j] -= m3.dot(solved_column, gradient)
        slot = pattern.starts[columns[b]]
        for a in range(b, count):
            slot = slot_of(pattern, columns[a], slot)
            subtract_product(blocks[slot], coupling_blocks[a], solved, 3)


@kernel
def reduced_system(
    variables: Variables, tracks: Tracks, pattern: Pattern, scale_px: float, free_lens: bool
) -> tuple[Array, Array]:
    """The reduced camera system: its (slots, 6, 6) blocks and (columns, 6) right side. The lens is the last column."""
    lens_column = len(pattern.starts) - 2
    blocks = np.zeros((len(pattern.rows), BLOCK, BLOCK))
    right = np.zeros((lens_column + 1, BLOCK))
    coupling_blocks = np.empty((len(right), BLOCK, 3))
    coupled_columns = np.empty(len(right), np.int64)
    couplings = _Couplings(coupling_blocks, coupled_columns, np.empty((3, BLOCK)))
    lens_coupling = np.zeros((BLOCK, 3))
    for k in range(len(variables.landmarks)):
        tangents = tangent_basis(vector_at(variables.landmarks, k, 0))
        system = _LandmarkSystem(m3.ZERO, _ZERO)
        count = 0
        for i in range(tracks.starts[k], tracks.starts[k + 1]):
            x, y, seen, weight = _linearise(variables, tracks, k, i, tangents, scale_px)
            if not weight > 0.0:
                continue
            system = _with_equation(system, x.jacobian_landmark, x.residual)
            system = _with_equation(system, y.jacobian_landmark, y.residual)
            pose_x = x.jacobian_pose
            pose_y = y.jacobian_pose
            column = tracks.columns[tracks.cameras[i]]
            if column >= 0:
                coupling_blocks[count] = 0.0
                coupled_columns[count] = column
                _add_outer_products(blocks[pattern.starts[column]], pose_x, pose_x, pose_y, pose_y)
                _add_coupling(coupling_blocks[count], right[column], pose_x, pose_y, x, y)
                count += 1
            if free_lens:
                lens_x, lens_y = jacobian_lens(variables.lens, seen)
                lens_x = _scaled6(weight, lens_x)
                lens_y = _scaled6(weight, lens_y)
                _add_outer_products(blocks[-1], lens_x, lens_x, lens_y, lens_y)
                _add_coupling(lens_coupling, right[lens_column], lens_x, lens_y, x, y)
                if column >= 0:
                    _add_outer_products(blocks[pattern.starts[column + 1] - 1], lens_x, pose_x, lens_y, pose_y)
        if free_lens:
            _move_block(lens_coupling, coupling_blocks[count])
            coupled_columns[count] = lens_column
            count += 1
        system = _with_depth_prior(system, variables, tracks, k)
        covariance = _covariance(system.hessian, tracks.prior_sigmas[k])
        _marginalise(pattern, blocks, right, couplings, count, covariance, system.gradient)
    return blocks, right


@leaf
def _linear_change(jacobian: Vector6, step: Array, shift: Vector) -> float:
    """jacobian . step, with `shift` taken off the second half of the step."""
    relative = add_scaled((step[3], step[4], step[5]), -1.0, shift)
    return m3.dot(jacobian[:3], (step[0], step[1], step[2])) + m3.dot(jacobian[3:], relative)


@kernel
def back_substitute(variables: Variables, tracks: Tracks, steps: Array, scale_px: float) -> tuple[Array, Array]:
    """The (p, 3) steps of the landmarks that follow from those of the blocks, and the sigmas of their inverse depths.

    A landmark moves with its host, so only a camera's shift relative to the host counts.
    """
    landmark_steps = np.empty((len(variables.landmarks), 3))
    sigmas = np.empty(len(variables.landmarks))
    for k in range(len(variables.landmarks)):
        tangents = tangent_basis(vector_at(variables.landmarks, k, 0))
        system = _LandmarkSystem(m3.ZERO, _ZERO)
        host_shift = vector_at(steps, tracks.hosts[k], 3)
        for i in range(tracks.starts[k], tracks.starts[k + 1]):
            x, y, seen, weight = _linearise(variables, tracks, k, i, tangents, scale_px)
            if weight > 0.0:
                lens_x, lens_y = jacobian_lens(variables.lens, seen)
                step = steps[tracks.cameras[i]]
                left_x = x.residual - _linear_change(x.jacobian_pose, step, host_shift)
                left_x -= weight * _linear_change(lens_x, steps[LENS], _ZERO)
                left_y = y.residual - _linear_change(y.jacobian_pose, step, host_shift)
                left_y -= weight * _linear_change(lens_y, steps[LENS], _ZERO)
                system = _with_equation(system, x.jacobian_landmark, left_x)
                system = _with_equation(system, y.jacobian_landmark, left_y)
        sigmas[k] = sqrt(_covariance(system.hessian, _UNCONSTRAINED_SIGMAS * tracks.prior_sigmas[k])[8])
        system = _with_depth_prior(system, variables, tracks, k)
        solution = m3.apply(_covariance(system.hessian, tracks.prior_sigmas[k]), system.gradient)
        landmark_steps[k, 0], landmark_steps[k, 1], landmark_steps[k, 2] = solution
    return landmark_steps, sigmas
