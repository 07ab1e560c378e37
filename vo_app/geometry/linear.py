"""Small dense linear algebra for kernels. At these sizes LAPACK's overhead exceeds the arithmetic."""

from math import copysign, sqrt

import numpy as np

from vo_app.arrays import Array
from vo_app.jit import inner, leaf


@leaf
def _eliminate(m: Array, k: int, pivot_row: int, column: int) -> None:
    """One Gauss-Jordan step: move the pivot to row k, make it 1, and clear the rest of its column."""
    scale = 1.0 / m[pivot_row, column]
    for j in range(m.shape[1]):
        value = m[pivot_row, j] * scale
        m[pivot_row, j] = m[k, j]
        m[k, j] = value
    for i in range(m.shape[0]):
        if i != k:
            factor = m[i, column]
            for j in range(m.shape[1]):
                m[i, j] -= factor * m[k, j]


@leaf
def reduce_rows(m: Array) -> None:
    """Turn [A | B], with A square, into [I | A^-1 B] in place. A singular A gives NaN."""
    for k in range(m.shape[0]):
        pivot_row = k
        for i in range(k + 1, m.shape[0]):
            if abs(m[i, k]) > abs(m[pivot_row, k]):
                pivot_row = i
        _eliminate(m, k, pivot_row, k)


@inner
def null_space(m: Array, dimension: int) -> Array:
    """An orthonormal (dimension, 9) basis of the null space of (rows, 9) m, which is overwritten.

    Given a 9x9 matrix of second moments, it is the subspace that fits in the least-squares sense.
    """
    rank = 9 - dimension
    columns = np.arange(9)
    for k in range(rank):
        pivot_row, pivot, largest = k, k, 0.0
        for i in range(k, m.shape[0]):
            for j in range(k, 9):
                if abs(m[i, columns[j]]) > largest:
                    pivot_row, pivot, largest = i, j, abs(m[i, columns[j]])
        columns[k], columns[pivot] = columns[pivot], columns[k]
        _eliminate(m, k, pivot_row, columns[k])
    basis = np.zeros((dimension, 9))
    for d in range(dimension):
        basis[d, columns[rank + d]] = 1.0
        for k in range(rank):
            basis[d, columns[k]] = -m[k, columns[rank + d]]
    _orthonormalise(basis)
    return basis


@leaf
def _orthonormalise(basis: Array) -> None:
    for d in range(len(basis)):
        for e in range(d + 1):
            overlap = 0.0
            for j in range(9):
                overlap += basis[d, j] * basis[e, j]
            if e == d:
                overlap = 1.0 - 1.0 / sqrt(overlap)
            for j in range(9):
                basis[d, j] -= overlap * basis[e, j]


@inner
def least_squares(m: Array) -> Array:
    """The y that minimises |A y + b|, for m = [A | b], which is overwritten. By Householder's QR."""
    rows, unknowns = m.shape[0], m.shape[1] - 1
    y = np.empty(unknowns)
    for k in range(unknowns):
        norm = 0.0
        for i in range(k, rows):
            norm += m[i, k] * m[i, k]
        diagonal = -copysign(sqrt(norm), m[k, k])
        m[k, k] -= diagonal
        scale = 1.0 / (diagonal * m[k, k])
        for j in range(k + 1, unknowns + 1):
            overlap = 0.0
            for i in range(k, rows):
                overlap += m[i, k] * m[i, j]
            for i in range(k, rows):
                m[i, j] += overlap * scale * m[i, k]
        m[k, k] = diagonal
    for k in range(unknowns - 1, -1, -1):
        total = m[k, unknowns]
        for j in range(k + 1, unknowns):
            total += m[k, j] * y[j]
        y[k] = -total / m[k, k]
    return y
