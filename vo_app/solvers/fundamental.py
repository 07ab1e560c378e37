"""Fundamental matrices within a pencil of matrices: the non-linear part of the 4SIFT and seven-point solvers."""

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry import matrix3 as m3
from vo_app.jit import inner
from vo_app.solvers.polynomials import cubic_roots


@inner
def from_two_dimensions(basis: Array) -> Array:
    """The one or three F = x N1 + N2 with det F = 0, as rows of a (k, 9) array."""
    a, b = m3.load(basis, 0), m3.load(basis, 1)
    if abs(m3.determinant(a)) < abs(m3.determinant(b)):  # Keeps the roots away from infinity.
        a, b = b, a
    # The middle coefficients of the cubic det(x a + b).
    linear = m3.frobenius(m3.cofactors(b), a)
    quadratic = m3.frobenius(m3.cofactors(a), b)
    found, roots = cubic_roots(m3.determinant(b), linear, quadratic, m3.determinant(a))
    candidates = np.empty((found, 9))
    for k in range(found):
        m3.store(candidates, k, m3.normalised(m3.combine(roots[k], a, 1.0, b)))
    return candidates
