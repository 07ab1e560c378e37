"""Essential matrices within a linear space of matrices. Candidates are the rows of a (k, 9) array."""

from itertools import product
from math import copysign, inf, sqrt

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.linear import least_squares, reduce_rows
from vo_app.jit import inner
from vo_app.solvers.constraints import linear_combination
from vo_app.solvers.polynomials import hidden_variable_solutions


def _columns(variables: str, monomials: str) -> Array:
    """The table whose entry [i, j, k] is the index among `monomials` of the product of variables i, j and k."""
    indices = {"".join(sorted(name)): index for index, name in enumerate(monomials.split())}
    table = [indices["".join(sorted(triple))] for triple in product(variables, repeat=3)]
    return np.array(table).reshape((len(variables),) * 3)


_THREE_SIFT_COLUMNS = _columns("ab1", "aaa bbb aab abb aa1 bb1 ab1 a11 b11 111")
"""The columns of the 3SIFT solver's monomials, in the paper's order (section 3.3), with the constant last."""
_FIVE_POINT_COLUMNS = _columns(
    "xyz1", "xxx yyy xxy xyy xxz xx1 yyz yy1 xyz xy1 xzz xz1 x11 yzz yz1 y11 zzz zz1 z11 111"
)
"""The columns of the five-point solver's monomials, in Nister's order (section 3.2). The first ten are eliminated."""


@inner
def _cubic_system(basis: Array, columns: Array) -> Array:
    """The trace constraint and det E = 0 for E in the span of `basis`: ten equations, a column per monomial."""
    system = np.zeros((10, columns[-1, -1, -1] + 1))
    for i in range(len(basis)):
        for j in range(i, len(basis)):
            # The pairs (i, j) and (j, i) have the same monomials, so both are summed here.
            a = m3.load(basis, i)
            b = m3.load(basis, j)
            share = 0.5 if i == j else 1.0
            gram = m3.product(a, m3.transpose(b))
            gram = m3.combine(share, gram, share, m3.transpose(gram))
            factor = m3.combine(2.0, gram, -m3.frobenius(gram, m3.IDENTITY), m3.IDENTITY)
            ab = m3.cross(a[0:3], b[3:6])
            ba = m3.cross(b[0:3], a[3:6])
            for k in range(len(basis)):
                c = m3.load(basis, k)
                column = columns[i, j, k]
                term = m3.product(factor, c)
                for equation in range(9):
                    system[equation, column] += term[equation]
                system[9, column] += share * (m3.dot(ab, c[6:9]) + m3.dot(ba, c[6:9]))
    return system


@inner
def _estimates_from_powers(linear: float, square: float, cube: float) -> m3.Vector:
    """Three estimates of an unknown, from the values found for its first, second and third power."""
    from_square = copysign(sqrt(abs(square)), linear)
    from_cube = copysign(abs(cube) ** (1.0 / 3.0), cube)
    return linear, from_square, from_cube


@inner
def _squared_trace_residual(E: m3.Matrix) -> float:
    """The squared residual of the trace constraint, for E scaled to unit norm: `trace_residual` without its K."""
    gram = m3.product(E, m3.transpose(E))
    squared_norm = m3.frobenius(E, E)
    residual = m3.combine(2.0, m3.product(gram, E), -squared_norm, E)
    return m3.frobenius(residual, residual) / squared_norm**3


@inner
def from_three_dimensions(basis: Array) -> Array:
    """The paper's 3SIFT solver (section 3.3): the one E = a N1 + b N2 + N3 that is most nearly essential.

    Ten equations in nine monomials are solved by least squares. With noise the monomials disagree about
    a and b, and the trace constraint picks among their estimates.
    """
    monomials = least_squares(_cubic_system(basis, _THREE_SIFT_COLUMNS))
    N1 = m3.load(basis, 0)
    N2 = m3.load(basis, 1)
    N3 = m3.load(basis, 2)
    candidates = np.empty((1, 9))
    weights = (0.0, 0.0, 1.0, 0.0)
    least_residual = inf
    estimates_of_b = _estimates_from_powers(monomials[8], monomials[5], monomials[1])
    estimates_of_a = _estimates_from_powers(monomials[7], monomials[4], monomials[0])
    for a in estimates_of_a:
        for b in estimates_of_b:
            residual = _squared_trace_residual(m3.combine(1.0, m3.combine(a, N1, 1.0, N3), b, N2))
            if residual < least_residual:
                weights = (a, b, 1.0, 0.0)
                least_residual = residual
    m3.store(candidates, 0, m3.normalised(linear_combination(basis, weights)))
    found = 1 if least_residual < inf else 0
    return candidates[:found]


@inner
def from_four_dimensions(basis: Array) -> Array:
    """The five-point solver (Nister 2004): up to ten E = x N1 + y N2 + z N3 + N4."""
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
        m3.store(candidates, k, m3.normalised(linear_combination(basis, weights)))
    return candidates
