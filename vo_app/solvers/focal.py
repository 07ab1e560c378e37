"""Fundamental matrices with one unknown focal length: what follows the equations of 3SIFT and six points.

With the focal length eliminated, such an F satisfies det F = 0 and one quintic (Kukelova, Kileel, Sturmfels
and Pajdla 2017). On F = x N1 + y N2 + N3 these are two plane curves, which meet in 15 points.
"""

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.epipolar import shared_focal
from vo_app.jit import inner, leaf
from vo_app.solvers.constraints import member
from vo_app.solvers.polynomials import add_product, hidden_variable_solutions

_NODE_COUNT = 24
"""A quintic in two variables has 21 coefficients; a few more values keep their recovery well conditioned."""
_POLISH_STEPS = 2
_TERMS = 8
"""Room for a polynomial in y of degree 7, the highest in the resultant's matrix."""


def _spiral(count: int) -> Array:
    """Points spread evenly over half a sphere."""
    z, turn = (np.arange(count) + 0.5) / count, np.arange(count) * np.pi * (3.0 - np.sqrt(5.0))
    return np.column_stack([np.sqrt(1.0 - z * z) * np.cos(turn), np.sqrt(1.0 - z * z) * np.sin(turn), z])


def _interpolation(degree: int) -> Array:
    """The table [i, j, node] that turns a form's values at the nodes into its coefficient of x^i y^j."""
    x, y, z = _NODES.T
    powers = [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)]
    table = np.zeros((degree + 1, degree + 1, _NODE_COUNT))
    monomials = np.column_stack([x**i * y**j * z ** (degree - i - j) for i, j in powers])
    table[tuple(np.transpose(powers))] = np.linalg.pinv(monomials)
    return table


_NODES = _spiral(_NODE_COUNT)
_CUBIC_FROM_VALUES, _QUINTIC_FROM_VALUES = _interpolation(3), _interpolation(5)


@inner
def _quintic(F: m3.Matrix) -> float:
    """b'Ac (|b|^2 - |c|^2) - d (|A'b|^2 - |Ac|^2), for F in blocks [A b; c' d]."""
    A = (F[0], F[1], 0.0, F[3], F[4], 0.0, 0.0, 0.0, 0.0)
    b, c = (F[2], F[5], 0.0), (F[6], F[7], 0.0)
    Ac, Atb = m3.apply(A, c), m3.apply(m3.transpose(A), b)
    return m3.dot(b, Ac) * (m3.dot(b, b) - m3.dot(c, c)) - F[8] * (m3.dot(Atb, Atb) - m3.dot(Ac, Ac))


@inner
def _coefficients(table: Array, values: Array) -> Array:
    """A curve as a polynomial in x whose coefficients, the rows, are polynomials in y."""
    curve = np.zeros((6, _TERMS))
    for i in range(len(table)):
        for j in range(len(table) - i):
            total = 0.0
            for node in range(_NODE_COUNT):
                total += table[i, j, node] * values[node]
            curve[i, j] = total
    return curve


@inner
def _resultant_matrix(cubic: Array, quintic: Array) -> Array:
    """1, x and x^2 times the quintic, modulo the cubic, in terms of (x^2, x, 1). Overwrites `quintic`."""
    matrix = np.empty((9, _TERMS))
    for row in range(3):
        for high in range(5 if row == 0 else 3, 2, -1):
            for low in range(3):
                add_product(quintic[high - 3 + low], -1.0 / cubic[3, 0], quintic[high], cubic[low])
        for j in range(_TERMS):
            for power in range(2, -1, -1):
                matrix[3 * row + 2 - power, j] = quintic[power + 1, j] = quintic[power, j]
            quintic[0, j] = 0.0
    return matrix


@leaf
def _lead_with_largest_determinant(basis: Array) -> None:
    """The reduction divides by det N1 three times over, so it had better be large."""
    for k in range(1, 3):
        first, other = m3.load(basis, 0), m3.load(basis, k)
        if abs(m3.determinant(other)) > abs(m3.determinant(first)):
            m3.store(basis, 0, other)
            m3.store(basis, k, first)


@leaf
def _polished(basis: Array, x: float, y: float) -> m3.Matrix:
    """Newton's method on the two curves, to win back the digits that degree 15 costs."""
    h = 1e-7 * (1.0 + abs(x) + abs(y))
    for _ in range(_POLISH_STEPS):
        F = member(basis, (x, y, 1.0, 0.0))
        along_x, along_y = member(basis, (x + h, y, 1.0, 0.0)), member(basis, (x, y + h, 1.0, 0.0))
        c, q = m3.determinant(F), _quintic(F)
        cx, cy = m3.determinant(along_x) - c, m3.determinant(along_y) - c
        qx, qy = _quintic(along_x) - q, _quintic(along_y) - q
        gain = h / (cx * qy - cy * qx)
        x, y = x - gain * (c * qy - q * cy), y - gain * (q * cx - c * qx)
    return m3.normalised(member(basis, (x, y, 1.0, 0.0)))


@inner
def from_three_dimensions(basis: Array) -> Array:
    """The F in the span of `basis` that have a real focal length, as rows of a (k, 9) array."""
    _lead_with_largest_determinant(basis)
    determinants, quintics = np.empty(_NODE_COUNT), np.empty(_NODE_COUNT)
    for node in range(_NODE_COUNT):
        F = member(basis, (_NODES[node, 0], _NODES[node, 1], _NODES[node, 2], 0.0))
        determinants[node], quintics[node] = m3.determinant(F), _quintic(F)
    cubic = _coefficients(_CUBIC_FROM_VALUES, determinants)
    quintic = _coefficients(_QUINTIC_FROM_VALUES, quintics)
    solutions = hidden_variable_solutions(_resultant_matrix(cubic, quintic), 15)
    candidates, found = np.empty((len(solutions), 9)), 0
    for k in range(len(solutions)):
        F = _polished(basis, solutions[k, 1], solutions[k, 2])
        if shared_focal(F) > 0.0:
            m3.store(candidates, found, F)
            found += 1
    return candidates[:found]
