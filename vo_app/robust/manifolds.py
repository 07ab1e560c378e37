"""How each problem's model may move: the directions open to it, and a step along them that keeps it valid."""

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
    matrix: Matrix
    focal: float
    """In the matches' own unit; 1 unless the problem is `Focal`."""


NO_MODEL = Model(m3.ZERO, 1.0)


@leaf
def _turns(E: Matrix, focal: float, directions: Array) -> None:
    """Rows 0-5: how K^-1 E K^-1 changes as the second camera turns, then the first.

    Turning both about the baseline changes nothing; the damping in the refinement absorbs that.
    """
    for k in range(3):
        generator = m3.skew(((k == 0) * 1.0, (k == 1) * 1.0, (k == 2) * 1.0))
        m3.store(directions, k, with_focal(m3.product(generator, E), 1.0 / focal))
        m3.store(directions, 3 + k, with_focal(m3.product(E, generator), 1.0 / focal))


@leaf
def _turned(E: Matrix, step: Array) -> Matrix:
    second, first = m3.rotation((step[0], step[1], step[2])), m3.rotation((step[3], step[4], step[5]))
    return m3.product(second, m3.product(E, first))


def _essential_model(problem: Problem, matrix: Matrix) -> Model:
    return Model(nearest_essential(matrix), 1.0)


def _essential_tangents(problem: Problem, model: Model) -> Array:
    directions = np.empty((6, 9))
    _turns(model.matrix, 1.0, directions)
    return directions


def _essential_moved(problem: Problem, model: Model, step: Array) -> Model:
    return Model(_turned(model.matrix, step), 1.0)


def _fundamental_model(problem: Problem, matrix: Matrix) -> Model:
    return Model(nearest_singular(matrix), 1.0)


def _fundamental_tangents(problem: Problem, model: Model) -> Array:
    """Each entry's own direction, less the part of it that would change the determinant."""
    normal, directions = m3.normalised(m3.cofactors(model.matrix)), np.empty((9, 9))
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
    return Model(with_focal(nearest_essential(with_focal(matrix, focal)), 1.0 / focal), focal)


def _focal_tangents(problem: Problem, model: Model) -> Array:
    """The turns, and last the logarithm of the focal length."""
    F, directions = model.matrix, np.empty((7, 9))
    _turns(with_focal(F, model.focal), model.focal, directions)
    for k in range(9):
        directions[6, k] = -F[k] * ((k < 6) * 1.0 + (k % 3 < 2) * 1.0)
    return directions


def _focal_moved(problem: Problem, model: Model, step: Array) -> Model:
    focal = model.focal * exp(step[6])
    return Model(with_focal(_turned(with_focal(model.matrix, model.focal), step), 1.0 / focal), focal)


as_model = by_type({Essential: _essential_model, Fundamental: _fundamental_model, Focal: _focal_model})
"""(problem, matrix): the valid model next to a solver's candidate."""

tangents = by_type({Essential: _essential_tangents, Fundamental: _fundamental_tangents, Focal: _focal_tangents})
"""(problem, model): the derivatives of the matrix by each entry of a step, (k, 9)."""

moved = by_type({Essential: _essential_moved, Fundamental: _fundamental_moved, Focal: _focal_moved})
"""(problem, model, step): the model after a step."""
