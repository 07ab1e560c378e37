"""Fundamental matrices with one unknown focal length: the non-linear part of the 3SIFT and six-point solvers.

With the focal length eliminated, such an F satisfies det F = 0 and one quintic (Kukelova, Kileel, Sturmfels
and Pajdla 2017). On F = x N1 + y N2 + N3 these are two plane curves, which meet in 15 points.
"""

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.epipolar import shared_focal
from vo_app.jit import inner, leaf
from vo_app.solvers.constraints import linear_combination
from vo_app.solvers.polynomials import add_product, hidden_variable_solutions

_NODE_COUNT = 24
"""The nodes at which the curves are evaluated, to interpolate their coefficients.

A quintic in two variables has 21 coefficients; a few more values keep their recovery well conditioned.
"""
_POLISH_STEPS = 2
"""The Newton steps that refine each solution."""
_TERMS = 8
"""The coefficients kept of a polynomial in y: enough for degree 7, the highest in the resultant's matrix."""


def _spiral(count: int) -> Array:
    """(count, 3) points spread evenly over half the unit sphere, along a golden-angle spiral."""
    z = (np.arange(count) + 0.5) / count
    azimuth = np.arange(count) * np.pi * (3.0 - np.sqrt(5.0))
    radius = np.sqrt(1.0 - z * z)
    return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth), z])


def _interpolation(degree: int) -> Array:
    """The table [i, j, node] that turns a form's values at the nodes into its coefficient of x^i y^j."""
    x, y, z = _NODES.T
    powers = [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)]
    table = np.zeros((degree + 1, degree + 1, _NODE_COUNT))
    monomials = np.column_stack([x**i * y**j * z ** (degree - i - j) for i, j in powers])
    table[tuple(np.transpose(powers))] = np.linalg.pinv(monomials)
    return table


_NODES = _spiral(_NODE_COUNT)
"""(_NODE_COUNT, 3): the weights of N1, N2 and N3 at each interpolation node."""
_CUBIC_FROM_VALUES = _interpolation(3)
"""The interpolation table of the cubic."""
_QUINTIC_FROM_VALUES = _interpolation(5)
"""The interpolation table of the quintic."""


@inner
def _quintic(F: m3.Matrix) -> float:
    """The quintic constraint b'Ac (|b|^2 - |c|^2) - d (|A'b|^2 - |Ac|^2), for F in blocks [A b; c' d]."""
    A = (F[0], F[1], 0.0, F[3], F[4], 0.0, 0.0, 0.0, 0.0)
    b = (F[2], F[5], 0.0)
    c = (F[6], F[7], 0.0)
    Ac = m3.apply(A, c)
    Atb = m3.apply(m3.transpose(A), b)
    return m3.dot(b, Ac) * (m3.dot(b, b) - m3.dot(c, c)) - F[8] * (m3.dot(Atb, Atb) - m3.dot(Ac, Ac))


@inner
def _coefficients(table: Array, values: Array) -> Array:
    """A curve from its values at the nodes, as a polynomial in x whose coefficients, the rows, are polynomials in y."""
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
        degree = 5 if row == 0 else 3
        # Reduce modulo the cubic, by long division.
        for high in range(degree, 2, -1):
            for low in range(3):
                add_product(quintic[high - 3 + low], -1.0 / cubic[3, 0], quintic[high], cubic[low])
        # Store the remainder, and multiply it by x for the next row.
        for j in range(_TERMS):
            for power in range(2, -1, -1):
                coefficient = quintic[power, j]
                matrix[3 * row + 2 - power, j] = coefficient
                quintic[power + 1, j] = coefficient
            quintic[0, j] = 0.0
    return matrix


@leaf
def _lead_with_largest_determinant(basis: Array) -> None:
    """Reorder the basis so that N1 has the largest determinant: the reduction divides by it three times over."""
    for k in range(1, 3):
        first = m3.load(basis, 0)
        other = m3.load(basis, k)
        if abs(m3.determinant(other)) > abs(m3.determinant(first)):
            m3.store(basis, 0, other)
            m3.store(basis, k, first)


@leaf
def _polished(basis: Array, x: float, y: float) -> m3.Matrix:
    """The F of a solution (x, y), after Newton's method on the two curves has won back what degree 15 costs."""
    h = 1e-7 * (1.0 + abs(x) + abs(y))
    for _ in range(_POLISH_STEPS):
        F = linear_combination(basis, (x, y, 1.0, 0.0))
        along_x = linear_combination(basis, (x + h, y, 1.0, 0.0))
        along_y = linear_combination(basis, (x, y + h, 1.0, 0.0))
        cubic = m3.determinant(F)
        quintic = _quintic(F)
        # The Jacobian times h, by forward differences.
        cubic_dx = m3.determinant(along_x) - cubic
        cubic_dy = m3.determinant(along_y) - cubic
        quintic_dx = _quintic(along_x) - quintic
        quintic_dy = _quintic(along_y) - quintic
        gain = h / (cubic_dx * quintic_dy - cubic_dy * quintic_dx)
        x = x - gain * (cubic * quintic_dy - quintic * cubic_dy)
        y = y - gain * (quintic * cubic_dx - cubic * quintic_dx)
    return m3.normalised(linear_combination(basis, (x, y, 1.0, 0.0)))


@inner
def from_three_dimensions(basis: Array) -> Array:
    """The F in the span of `basis` that have a real focal length, as rows of a (k, 9) array."""
    _lead_with_largest_determinant(basis)
    determinants = np.empty(_NODE_COUNT)
    quintics = np.empty(_NODE_COUNT)
    for node in range(_NODE_COUNT):
        F = linear_combination(basis, (_NODES[node, 0], _NODES[node, 1], _NODES[node, 2], 0.0))
        determinants[node] = m3.determinant(F)
        quintics[node] = _quintic(F)
    cubic = _coefficients(_CUBIC_FROM_VALUES, determinants)
    quintic = _coefficients(_QUINTIC_FROM_VALUES, quintics)
    solutions = hidden_variable_solutions(_resultant_matrix(cubic, quintic), 15)
    candidates = np.empty((len(solutions), 9))
    found = 0
    for k in range(len(solutions)):
        F = _polished(basis, solutions[k, 1], solutions[k, 2])
        if shared_focal(F) > 0.0:
            m3.store(candidates, found, F)
            found += 1
    return candidates[:found]
