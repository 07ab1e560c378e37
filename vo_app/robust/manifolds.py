"""The manifold of each problem's models: the projection onto it, its tangent space, and a step that stays on it."""

from math import exp
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.epipolar import nearest_essential, nearest_singular, shared_focal, with_focal
from vo_app.geometry.matrix3 import Matrix
from vo_app.jit import by_type, leaf
from vo_app.solvers.problems import Essential, Focal, Fundamental, Problem


class Model(NamedTuple):
    """A two-view model: E or F for the matches' normalised coordinates, and the focal length that goes with it."""

    matrix: Matrix
    focal: float
    """The focal length in the matches' normalised coordinates; 1 unless the problem is `Focal`."""


NO_MODEL = Model(m3.ZERO, 1.0)
"""Stands for a model that was not found. It has no inliers."""


@leaf
def _rotation_tangents(E: Matrix, focal: float, directions: Array) -> None:
    """Fill rows 0-5 with the derivatives of K^-1 E K^-1 by the rotation of the second camera, then of the first.

    Turning both about the baseline changes nothing; the damping in the refinement absorbs that gauge freedom.
    """
    for k in range(3):
        axis = (1.0 if k == 0 else 0.0, 1.0 if k == 1 else 0.0, 1.0 if k == 2 else 0.0)
        generator = m3.skew(axis)
        m3.store(directions, k, with_focal(m3.product(generator, E), 1.0 / focal))
        m3.store(directions, 3 + k, with_focal(m3.product(E, generator), 1.0 / focal))


@leaf
def _rotated(E: Matrix, step: Array) -> Matrix:
    """E after the second camera has turned by step[0:3] and the first by step[3:6], in radians."""
    second = m3.rotation((step[0], step[1], step[2]))
    first = m3.rotation((step[3], step[4], step[5]))
    return m3.product(second, m3.product(E, first))


def _essential_model(problem: Problem, matrix: Matrix) -> Model:
    return Model(nearest_essential(matrix), 1.0)


def _essential_tangents(problem: Problem, model: Model) -> Array:
    directions = np.empty((6, 9))
    _rotation_tangents(model.matrix, 1.0, directions)
    return directions


def _essential_moved(problem: Problem, model: Model, step: Array) -> Model:
    return Model(_rotated(model.matrix, step), 1.0)


def _fundamental_model(problem: Problem, matrix: Matrix) -> Model:
    return Model(nearest_singular(matrix), 1.0)


def _fundamental_tangents(problem: Problem, model: Model) -> Array:
    """Each entry's own direction, less the part of it that would change the determinant."""
    normal = m3.normalised(m3.cofactors(model.matrix))
    directions = np.empty((9, 9))
    for k in range(9):
        m3.store(directions, k, m3.combine(-normal[k], normal, 0.0, m3.ZERO))
        directions[k, k] += 1.0
    return directions


def _fundamental_moved(problem: Problem, model: Model, step: Array) -> Model:
    change = m3.load(step.reshape(1, 9), 0)
    normal = m3.normalised(m3.cofactors(model.matrix))
    change = m3.combine(1.0, change, -m3.frobenius(change, normal), normal)
    return Model(nearest_singular(m3.combine(1.0, model.matrix, 1.0, change)), 1.0)


def _focal_model(problem: Problem, matrix: Matrix) -> Model:
    focal = shared_focal(matrix)
    E = nearest_essential(with_focal(matrix, focal))
    return Model(with_focal(E, 1.0 / focal), focal)


def _focal_tangents(problem: Problem, model: Model) -> Array:
    """The derivatives by the six rotation angles, and last by the logarithm of the focal length."""
    F = model.matrix
    directions = np.empty((7, 9))
    _rotation_tangents(with_focal(F, model.focal), model.focal, directions)
    for k in range(9):
        # F = K^-1 E K^-1 divides the first two rows by the focal length, and the first two columns.
        row_power = 1.0 if k < 6 else 0.0
        column_power = 1.0 if k % 3 < 2 else 0.0
        directions[6, k] = -F[k] * (row_power + column_power)
    return directions


def _focal_moved(problem: Problem, model: Model, step: Array) -> Model:
    focal = model.focal * exp(step[6])
    E = _rotated(with_focal(model.matrix, model.focal), step)
    return Model(with_focal(E, 1.0 / focal), focal)


as_model = by_type({Essential: _essential_model, Fundamental: _fundamental_model, Focal: _focal_model})
"""(problem, matrix): the valid model next to a solver's candidate."""

tangents = by_type({Essential: _essential_tangents, Fundamental: _fundamental_tangents, Focal: _focal_tangents})
"""(problem, model): the derivatives of the matrix by each entry of a step, (k, 9)."""

moved = by_type({Essential: _essential_moved, Fundamental: _fundamental_moved, Focal: _focal_moved})
"""(problem, model, step): the model after a step."""
