"""3-vectors and row-major 3x3 matrices as tuples, which kernels keep in registers."""

from math import sqrt

import numpy as np

from vo_app.arrays import Array
from vo_app.jit import inner, leaf

Vector = tuple[float, float, float]
Matrix = tuple[float, float, float, float, float, float, float, float, float]

IDENTITY: Matrix = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0)
"""The identity matrix."""
ZERO: Matrix = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
"""The matrix of zeros."""


def from_array(array: Array) -> Matrix:
    """A (3, 3) array as a tuple."""
    return tuple(np.asarray(array, float).ravel().tolist())


def to_array(m: Matrix) -> Array:
    """A matrix as a (3, 3) array."""
    return np.array(m).reshape(3, 3)


@leaf
def load(table: Array, k: int) -> Matrix:
    """Row k of an (n, 9) table."""
    r = table[k]
    return r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7], r[8]


@leaf
def store(table: Array, k: int, m: Matrix) -> None:
    """Write a matrix to row k of an (n, 9) table."""
    for i in range(9):
        table[k, i] = m[i]


@inner
def dot(u: Vector, v: Vector) -> float:
    """The dot product u' v."""
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@inner
def cross(u: Vector, v: Vector) -> Vector:
    """The cross product u x v."""
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


@inner
def outer(u: Vector, v: Vector) -> Matrix:
    """The outer product u v'."""
    a, b, c = u
    x, y, z = v
    return a * x, a * y, a * z, b * x, b * y, b * z, c * x, c * y, c * z


@inner
def skew(v: Vector) -> Matrix:
    """The matrix of the cross product with v."""
    return 0.0, -v[2], v[1], v[2], 0.0, -v[0], -v[1], v[0], 0.0


@inner
def transpose(m: Matrix) -> Matrix:
    """The transpose m'."""
    return m[0], m[3], m[6], m[1], m[4], m[7], m[2], m[5], m[8]


@inner
def apply(m: Matrix, v: Vector) -> Vector:
    """The matrix-vector product m v."""
    x, y, z = v
    return m[0] * x + m[1] * y + m[2] * z, m[3] * x + m[4] * y + m[5] * z, m[6] * x + m[7] * y + m[8] * z


@inner
def product(a: Matrix, b: Matrix) -> Matrix:
    """The matrix product a b."""
    t = transpose(b)
    return apply(t, a[0:3]) + apply(t, a[3:6]) + apply(t, a[6:9])  # `+` joins the three rows.


@inner
def combine(s: float, a: Matrix, t: float, b: Matrix) -> Matrix:
    """The linear combination s a + t b."""
    return (
        s * a[0] + t * b[0], s * a[1] + t * b[1], s * a[2] + t * b[2],
        s * a[3] + t * b[3], s * a[4] + t * b[4], s * a[5] + t * b[5],
        s * a[6] + t * b[6], s * a[7] + t * b[7], s * a[8] + t * b[8],
    )  # fmt: skip


@inner
def frobenius(a: Matrix, b: Matrix) -> float:
    """The inner product trace(a b')."""
    return dot(a[0:3], b[0:3]) + dot(a[3:6], b[3:6]) + dot(a[6:9], b[6:9])


@inner
def normalised(m: Matrix) -> Matrix:
    """The matrix scaled to unit Frobenius norm."""
    return combine(1.0 / sqrt(frobenius(m, m)), m, 0.0, ZERO)


@inner
def cofactors(m: Matrix) -> Matrix:
    """The cofactor matrix, which is the gradient of the determinant."""
    return cross(m[3:6], m[6:9]) + cross(m[6:9], m[0:3]) + cross(m[0:3], m[3:6])


@inner
def determinant(m: Matrix) -> float:
    """The determinant, as the triple product of the rows."""
    return dot(m[0:3], cross(m[3:6], m[6:9]))


@inner
def null_vector(m: Matrix) -> Vector:
    """The unit v with m v = 0, for m of rank 2: every row of cofactors is a multiple of it."""
    c = cofactors(m)
    v = c[0:3]
    if dot(c[3:6], c[3:6]) > dot(v, v):
        v = c[3:6]
    if dot(c[6:9], c[6:9]) > dot(v, v):
        v = c[6:9]
    scale = 1.0 / sqrt(dot(v, v))
    return v[0] * scale, v[1] * scale, v[2] * scale


@inner
def rotation(w: Vector) -> Matrix:
    """A rotation about w, by |w| radians to first order: Cayley's map, which needs no sine."""
    k = skew(w)
    gain = 1.0 / (1.0 + 0.25 * dot(w, w))
    return combine(1.0, IDENTITY, gain, combine(1.0, k, 0.5, product(k, k)))
