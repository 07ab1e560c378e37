"""The linear constraints that a match puts on the nine entries of E or F.

The SIFT and point solvers of a problem differ only in these equations.
"""

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.linear import null_space
from vo_app.geometry.matches import DX1, DX2, DY1, DY2, rays
from vo_app.jit import inner, leaf


@inner
def solution_space(data: Array, sample: Array, sift_equations: int) -> Array:
    """An orthonormal (k, 9) basis of the matrices that satisfy the matches `sample` of `data`.

    Every match gives its epipolar equation. The first `sift_equations` matches also give the SIFT constraint.
    """
    equations = np.empty((len(sample) + sift_equations, 9))
    for k in range(len(sample)):
        i = sample[k]
        p1, p2 = rays(data, i)
        m3.store(equations, k, m3.outer(p2, p1))  # p2' F p1 = 0
        if k < sift_equations:
            d1 = (np.float64(data[DX1, i]), np.float64(data[DY1, i]), 0.0)
            d2 = (np.float64(data[DX2, i]), np.float64(data[DY2, i]), 0.0)
            # The paper's constraint (section 3.2): d2' F p1 + p2' F d1 = 0.
            m3.store(equations, len(sample) + k, m3.combine(1.0, m3.outer(d2, p1), 1.0, m3.outer(p2, d1)))
    return null_space(equations, 9 - len(equations))


@leaf
def linear_combination(basis: Array, weights: tuple[float, float, float, float]) -> m3.Matrix:
    """The weighted sum of the matrices in a (k, 9) basis, for k up to 4."""
    total = m3.ZERO
    for k in range(len(basis)):
        total = m3.combine(1.0, total, weights[k], m3.load(basis, k))
    return total
