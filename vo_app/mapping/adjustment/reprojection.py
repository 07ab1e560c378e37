"""The reprojection errors of a bundle, and their normal equations with the landmarks eliminated (Schur complement)."""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.matrix3 import Matrix, Vector
from vo_app.jit import inner, kernel, leaf
from vo_app.mapping.adjustment.cholesky import BLOCK, Pattern, slot_of, subtract_product
from vo_app.mapping.projection import (
    Lens,
    Projection,
    Six,
    by_lens,
    by_pose,
    in_world,
    move,
    plus,
    pose_of,
    project,
    tangents,
    times,
    vector_at,
)

_RAY_DAMPING = 1.0
"""A ray without observations stays where it is. One observation weighs the square of the focal length."""
_LEAST_SHRINK = 0.25
"""A step leaves at least this share of an inverse depth, so that no landmark passes through infinity."""


class State(NamedTuple):
    """What is adjusted."""

    poses: Array
    """(c, 4, 4) world from camera."""
    points: Array
    """(p, 4): each landmark's ray from its host's centre, and its inverse depth."""
    lens: Lens


class Tracks(NamedTuple):
    """Who sees what. Landmark k has the observations starts[k] to starts[k + 1], in the order of their columns."""

    starts: Array
    cameras: Array
    pixels: Array
    """(o, 3) float32: x, y, and the inverse of their relative noise."""
    hosts: Array
    """(p,) cameras."""
    spreads: Array
    """(p,): how far an inverse depth may move in one step when no parallax holds it."""
    expected: Array
    """(p,): the means of priors on the inverse depths, with those spreads; NaN for none."""
    columns: Array
    """(c,): each camera's place in the reduced system, or -1 if it is fixed."""


class _Equation(NamedTuple):
    """One pixel coordinate of one observation, weighted."""

    residual: float
    by_pose: Six
    by_point: Vector
    """By the two tangents of the ray, and the inverse depth."""


class _Shares(NamedTuple):
    """Room for what one landmark adds to the reduced system."""

    couplings: Array
    """(n, 6, 3): they join it to the unknowns of the rising `columns`."""
    columns: Array
    solved: Array
    """(3, 6): its covariance times a coupling's transpose."""


@leaf
def _seen(state: State, tracks: Tracks, k: int, i: int) -> tuple[Projection, float]:
    """Observation i, of landmark k, and its squared error."""
    origin = pose_of(state.poses[tracks.hosts[k]]).centre
    pose = pose_of(state.poses[tracks.cameras[i]])
    seen = project(state.lens, pose, origin, vector_at(state.points, k, 0), state.points[k, 3])
    squared = ((seen.x - tracks.pixels[i, 0]) ** 2 + (seen.y - tracks.pixels[i, 1]) ** 2) * tracks.pixels[i, 2] ** 2
    return seen, squared if seen.in_front else inf


@kernel
def squared_errors(state: State, tracks: Tracks) -> Array:
    """Per observation, in the pixels of a small keypoint; infinite behind the camera."""
    errors = np.empty(len(tracks.cameras))
    for k in range(len(state.points)):
        for i in range(tracks.starts[k], tracks.starts[k + 1]):
            errors[i] = _seen(state, tracks, k, i)[1]
    return errors


@leaf
def _linearise(
    state: State, tracks: Tracks, k: int, i: int, axes: tuple[Vector, Vector], scale_px: float
) -> tuple[_Equation, _Equation, Projection, float]:
    """The equations of x and y, the projection, and their weight under Cauchy's loss."""
    (seen, squared), pose = _seen(state, tracks, k, i), pose_of(state.poses[tracks.cameras[i]])
    weight, inverse_depth = tracks.pixels[i, 2] / sqrt(1.0 + squared / scale_px**2), state.points[k, 3]
    baseline = plus(pose_of(state.poses[tracks.hosts[k]]).centre, -1.0, pose.centre)
    gx, gy = times(weight, seen.x_gradient), times(weight, seen.y_gradient)
    wx, wy, point_from_world = in_world(pose, gx), in_world(pose, gy), axes[0] + axes[1] + baseline
    ex, ey = weight * (tracks.pixels[i, 0] - seen.x), weight * (tracks.pixels[i, 1] - seen.y)
    x = _Equation(ex, by_pose(seen, gx, wx, inverse_depth), m3.apply(point_from_world, wx))
    y = _Equation(ey, by_pose(seen, gy, wy, inverse_depth), m3.apply(point_from_world, wy))
    return x, y, seen, weight


@inner
def _with_point(information: Matrix, pull: Vector, equation: _Equation, residual: float) -> tuple[Matrix, Vector]:
    row = equation.by_point
    return m3.combine(1.0, information, 1.0, m3.outer(row, row)), plus(pull, residual, row)


@leaf
def _with_prior(state: State, tracks: Tracks, k: int, information: Matrix, pull: Vector) -> tuple[Matrix, Vector]:
    misfit = (tracks.expected[k] - state.points[k, 3]) / tracks.spreads[k]
    if not abs(misfit) < inf:
        return information, pull
    weight = 1.0 / (1.0 + misfit**2) / tracks.spreads[k]
    return (*information[:8], information[8] + weight / tracks.spreads[k]), (
        pull[0],
        pull[1],
        pull[2] + weight * misfit,
    )


@inner
def _covariance(information: Matrix, spread: float) -> Matrix:
    """The inverse, after raising the information on the depth to what `spread` implies. Parallax needs none."""
    damped = m3.combine(1.0, information, _RAY_DAMPING, (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0))
    on_depth = m3.determinant(damped) / m3.cofactors(damped)[8]
    damped = (*damped[:8], damped[8] + max(0.0, 1.0 / spread**2 - on_depth))
    return m3.combine(1.0 / m3.determinant(damped), m3.cofactors(damped), 0.0, m3.ZERO)


@leaf
def _add_square(block: Array, a: Six, b: Six, c: Six, d: Six) -> None:
    """block += a b' + c d'."""
    for i in range(BLOCK):
        for j in range(BLOCK):
            block[i, j] += a[i] * b[j] + c[i] * d[j]


@leaf
def _add_coupling(coupling: Array, right: Array, jx: Six, jy: Six, x: _Equation, y: _Equation) -> None:
    for i in range(BLOCK):
        right[i] += jx[i] * x.residual + jy[i] * y.residual
        for j in range(3):
            coupling[i, j] += jx[i] * x.by_point[j] + jy[i] * y.by_point[j]


@inner
def _scaled(factor: float, v: Six) -> Six:
    return times(factor, v[:3]) + times(factor, v[3:])


@leaf
def _eliminate(
    pattern: Pattern, blocks: Array, right: Array, shares: _Shares, count: int, covariance: Matrix, pull: Vector
) -> None:
    """Subtract one landmark's share."""
    couplings, columns, solved = shares
    for b in range(count):
        for j in range(BLOCK):
            solved[0, j], solved[1, j], solved[2, j] = y = m3.apply(covariance, vector_at(couplings[b], j, 0))
            right[columns[b], j] -= m3.dot(y, pull)
        slot = pattern.starts[columns[b]]
        for a in range(b, count):
            slot = slot_of(pattern, columns[a], slot)
            subtract_product(blocks[slot], couplings[a], solved, 3)


@kernel
def reduced_system(
    state: State, tracks: Tracks, pattern: Pattern, scale_px: float, free_lens: bool
) -> tuple[Array, Array]:
    """The blocks and the right side of the equations for the free cameras and, in the last column, the lens."""
    last = len(pattern.starts) - 2
    blocks, right = np.zeros((len(pattern.rows), BLOCK, BLOCK)), np.zeros((last + 1, BLOCK))
    couplings, columns, to_lens = np.empty((last + 1, BLOCK, 3)), np.empty(last + 1, np.int64), np.zeros((BLOCK, 3))
    shares = _Shares(couplings, columns, np.empty((3, BLOCK)))
    for k in range(len(state.points)):
        axes, information, pull, n = tangents(vector_at(state.points, k, 0)), m3.ZERO, (0.0, 0.0, 0.0), 0
        for i in range(tracks.starts[k], tracks.starts[k + 1]):
            x, y, seen, weight = _linearise(state, tracks, k, i, axes, scale_px)
            if not weight > 0.0:
                continue
            information, pull = _with_point(information, pull, x, x.residual)
            information, pull = _with_point(information, pull, y, y.residual)
            column = tracks.columns[tracks.cameras[i]]
            if column >= 0:
                couplings[n], columns[n] = 0.0, column
                _add_square(blocks[pattern.starts[column]], x.by_pose, x.by_pose, y.by_pose, y.by_pose)
                _add_coupling(couplings[n], right[column], x.by_pose, y.by_pose, x, y)
                n += 1
            if free_lens:
                lx, ly = by_lens(state.lens, seen)
                lx, ly = _scaled(weight, lx), _scaled(weight, ly)
                _add_square(blocks[-1], lx, lx, ly, ly)
                _add_coupling(to_lens, right[last], lx, ly, x, y)
                if column >= 0:
                    _add_square(blocks[pattern.starts[column + 1] - 1], lx, x.by_pose, ly, y.by_pose)
        if free_lens:
            for i in range(BLOCK):
                for j in range(3):
                    couplings[n, i, j], to_lens[i, j] = to_lens[i, j], 0.0
            columns[n], n = last, n + 1
        information, pull = _with_prior(state, tracks, k, information, pull)
        _eliminate(pattern, blocks, right, shares, n, _covariance(information, tracks.spreads[k]), pull)
    return blocks, right


@leaf
def _change(row: Six, step: Array, shift: Vector) -> float:
    return m3.dot(row[:3], (step[0], step[1], step[2])) + m3.dot(
        row[3:], plus((step[3], step[4], step[5]), -1.0, shift)
    )


@kernel
def point_steps(state: State, tracks: Tracks, steps: Array, scale_px: float) -> tuple[Array, Array]:
    """(p, 3): how the landmarks follow the (c + 1, 6) steps of the cameras and the lens; and their depths' deviations.

    A landmark travels with its host, so only the cameras' shifts relative to that count.
    """
    found, deviations = np.empty((len(state.points), 3)), np.empty(len(state.points))
    for k in range(len(state.points)):
        axes, information, pull = tangents(vector_at(state.points, k, 0)), m3.ZERO, (0.0, 0.0, 0.0)
        carried, none = vector_at(steps, tracks.hosts[k], 3), (0.0, 0.0, 0.0)
        for i in range(tracks.starts[k], tracks.starts[k + 1]):
            x, y, seen, weight = _linearise(state, tracks, k, i, axes, scale_px)
            if weight > 0.0:
                (lx, ly), step = by_lens(state.lens, seen), steps[tracks.cameras[i]]
                left_x = x.residual - _change(x.by_pose, step, carried) - weight * _change(lx, steps[-1], none)
                left_y = y.residual - _change(y.by_pose, step, carried) - weight * _change(ly, steps[-1], none)
                information, pull = _with_point(information, pull, x, left_x)
                information, pull = _with_point(information, pull, y, left_y)
        deviations[k] = sqrt(_covariance(information, 10.0 * tracks.spreads[k])[8])
        information, pull = _with_prior(state, tracks, k, information, pull)
        found[k, 0], found[k, 1], found[k, 2] = m3.apply(_covariance(information, tracks.spreads[k]), pull)
    return found, deviations


@kernel
def advanced(state: State, steps: Array, of_points: Array, share: float) -> State:
    """The state after a share of the steps."""
    poses, points, step = state.poses.copy(), np.empty_like(state.points), np.empty(BLOCK)
    for c in range(len(poses)):
        for j in range(BLOCK):
            step[j] = share * steps[c, j]
        move(poses[c], step)
    for k in range(len(points)):
        ray, inverse_depth = vector_at(state.points, k, 0), state.points[k, 3]
        across, along = tangents(ray)
        ray = plus(plus(ray, share * of_points[k, 0], across), share * of_points[k, 1], along)
        shrink = 1.0 / sqrt(m3.dot(ray, ray))
        points[k, 0], points[k, 1], points[k, 2] = times(shrink, ray)
        points[k, 3] = shrink * max(inverse_depth + share * of_points[k, 2], _LEAST_SHRINK * inverse_depth)
    lens = plus(state.lens[:3], share, vector_at(steps, -1, 0)) + plus(state.lens[3:], share, vector_at(steps, -1, 3))
    return State(poses, points, lens)
