"""Essential matrices within a linear space of matrices. Candidates are the rows of a (k, 9) array."""

from itertools import product
from math import copysign, inf, sqrt

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.linear import least_squares, reduce_rows
from vo_app.jit import inner
from vo_app.solvers.constraints import member
from vo_app.solvers.polynomials import hidden_variable_solutions


def _columns(variables: str, monomials: str) -> Array:
    """The table whose entry [i, j, k] is the place among `monomials` of the product of three variables."""
    places = {"".join(sorted(name)): place for place, name in enumerate(monomials.split())}
    table = [places["".join(sorted(triple))] for triple in product(variables, repeat=3)]
    return np.array(table).reshape((len(variables),) * 3)


# The paper's order (section 3.3), with the constant last.
_THREE_SIFT_COLUMNS = _columns("ab1", "aaa bbb aab abb aa1 bb1 ab1 a11 b11 111")
# Nister's order (2004, section 3.2): the first ten are eliminated.
_FIVE_POINT_COLUMNS = _columns(
    "xyz1", "xxx yyy xxy xyy xxz xx1 yyz yy1 xyz xy1 xzz xz1 x11 yzz yz1 y11 zzz zz1 z11 111"
)


@inner
def _cubic_system(basis: Array, columns: Array) -> Array:
    """The trace constraint and det E = 0 for E in the span of `basis`: ten equations, a column per monomial."""
    system = np.zeros((10, columns[-1, -1, -1] + 1))
    for i in range(len(basis)):
        for j in range(i, len(basis)):
            a, b, share = m3.load(basis, i), m3.load(basis, j), 0.5 if i == j else 1.0
            gram = m3.product(a, m3.transpose(b))
            gram = m3.combine(share, gram, share, m3.transpose(gram))
            factor = m3.combine(2.0, gram, -m3.frobenius(gram, m3.IDENTITY), m3.IDENTITY)
            ab, ba = m3.cross(a[0:3], b[3:6]), m3.cross(b[0:3], a[3:6])
            for k in range(len(basis)):
                c, column = m3.load(basis, k), columns[i, j, k]
                term = m3.product(factor, c)
                for equation in range(9):
                    system[equation, column] += term[equation]
                system[9, column] += share * (m3.dot(ab, c[6:9]) + m3.dot(ba, c[6:9]))
    return system


@inner
def _readings(linear: float, square: float, cube: float) -> m3.Vector:
    """An unknown, as each of three of its powers has it."""
    return linear, copysign(sqrt(abs(square)), linear), copysign(abs(cube) ** (1.0 / 3.0), cube)


@inner
def _misfit(E: m3.Matrix) -> float:
    """The squared residual of the trace constraint, for E scaled to unit norm: `trace_residual` without its K."""
    gram, size = m3.product(E, m3.transpose(E)), m3.frobenius(E, E)
    residual = m3.combine(2.0, m3.product(gram, E), -size, E)
    return m3.frobenius(residual, residual) / size**3


@inner
def from_three_dimensions(basis: Array) -> Array:
    """The paper's 3SIFT solver (section 3.3): the one E = a N1 + b N2 + N3 that is most nearly essential.

    Ten equations in nine monomials are solved by least squares. With noise the monomials disagree about
    a and b, and the trace constraint picks among the readings.
    """
    y = least_squares(_cubic_system(basis, _THREE_SIFT_COLUMNS))
    first, second, third = m3.load(basis, 0), m3.load(basis, 1), m3.load(basis, 2)
    best, weights, least, readings_of_b = np.empty((1, 9)), (0.0, 0.0, 1.0, 0.0), inf, _readings(y[8], y[5], y[1])
    for a in _readings(y[7], y[4], y[0]):
        for b in readings_of_b:
            misfit = _misfit(m3.combine(1.0, m3.combine(a, first, 1.0, third), b, second))
            if misfit < least:
                weights, least = (a, b, 1.0, 0.0), misfit
    m3.store(best, 0, m3.normalised(member(basis, weights)))
    return best[: 1 if least < inf else 0]


@inner
def from_four_dimensions(basis: Array) -> Array:
    """Nister's five-point solver: up to ten E = x N1 + y N2 + z N3 + N4."""
    system = _cubic_system(basis, _FIVE_POINT_COLUMNS)
    reduce_rows(system)
    # Rows 4, 6 and 8 lead with z times what rows 5, 7 and 9 lead with. So each, less z times the next,
    # is linear in x and y, with polynomials in z for coefficients.
    matrix = np.zeros((9, 5))
    for row in range(3):
        for entry in range(3):
            terms = 4 if entry == 2 else 3
            for power in range(terms):
                column = 9 + 3 * entry + terms - power
                matrix[3 * row + entry, power] += system[4 + 2 * row, column]
                matrix[3 * row + entry, power + 1] -= system[5 + 2 * row, column]
    solutions = hidden_variable_solutions(matrix, 10)
    candidates = np.empty((len(solutions), 9))
    for k in range(len(solutions)):
        weights = (solutions[k, 0], solutions[k, 1], solutions[k, 2], 1.0)
        m3.store(candidates, k, m3.normalised(member(basis, weights)))
    return candidates
