"""Small dense linear algebra for kernels. At these sizes LAPACK's overhead exceeds the arithmetic."""

from math import copysign, sqrt

import numpy as np

from vo_app.arrays import Array
from vo_app.jit import inner, leaf
from vo_app.jit.simd import filled, load, store

_LANES = 4
"""The entries of a row that elimination handles in one SIMD vector."""
_COLUMNS = 10
"""The width of the system that `least_squares` takes: nine unknowns and the constant."""


@leaf
def _eliminate(m: Array, k: int, pivot_row: int, column: int) -> None:
    """One Gauss-Jordan step: move the pivot to row k, make it 1, and clear the rest of its column."""
    scale = 1.0 / m[pivot_row, column]
    width = m.shape[1]
    vector_width = width - width % _LANES
    for j in range(0, vector_width, _LANES):
        part = load(m, pivot_row * width + j, _LANES) * filled(scale, _LANES)
        store(m, pivot_row * width + j, load(m, k * width + j, _LANES))
        store(m, k * width + j, part)
    for j in range(vector_width, width):
        m[pivot_row, j], m[k, j] = m[k, j], m[pivot_row, j] * scale
    for i in range(m.shape[0]):
        factor = 0.0 if i == k else m[i, column]
        for j in range(0, vector_width, _LANES):
            part = filled(factor, _LANES) * load(m, k * width + j, _LANES)
            store(m, i * width + j, load(m, i * width + j, _LANES) - part)
        for j in range(vector_width, width):
            m[i, j] -= factor * m[k, j]


@inner
def _pivot_key(value: float, index: int) -> int:
    """An integer that sorts as |value| does, with `index` in its lowest byte. So a pivot is found without branches."""
    return np.float64(abs(value)).view(np.int64) & ~0xFF | index  # type: ignore[return-value]


@leaf
def reduce_rows(m: Array) -> None:
    """Turn [A | B], with A square, into [I | A^-1 B] in place. A singular A gives NaN."""
    for k in range(m.shape[0]):
        largest = 0
        for i in range(k, m.shape[0]):
            largest = max(largest, _pivot_key(m[i, k], i))
        pivot_row = largest & 0xFF
        _eliminate(m, k, pivot_row, k)


@inner
def null_space(m: Array, dimension: int) -> Array:
    """An orthonormal (dimension, 9) basis of the null space of (rows, 9) m, which is overwritten.

    Given a 9x9 matrix of second moments, it is the subspace that fits in the least-squares sense.
    """
    rank = 9 - dimension
    columns = np.arange(9)
    for k in range(rank):
        largest = 0
        for j in range(k, 9):
            for i in range(k, m.shape[0]):
                largest = max(largest, _pivot_key(m[np.uint64(i), np.uint64(columns[j])], 16 * i + j))
        pivot_row = largest >> 4 & 0xF
        pivot_column = largest & 0xF
        columns[k], columns[pivot_column] = columns[pivot_column], columns[k]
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
    """Gram-Schmidt on the rows of a (k, 9) array, in place."""
    for d in range(len(basis)):
        for e in range(d + 1):
            overlap = 0.0
            for j in range(9):
                overlap += basis[d, j] * basis[e, j]
            if e == d:  # Subtracting this multiple of itself leaves the row with unit length.
                overlap = 1.0 - 1.0 / sqrt(overlap)
            for j in range(9):
                basis[d, j] -= overlap * basis[e, j]


@inner
def least_squares(m: Array) -> Array:
    """The y that minimises |A y + b|, for (rows, 10) m = [A | b], which is overwritten. By Householder's QR."""
    rows = len(m)
    unknowns = _COLUMNS - 1
    y = np.empty(unknowns)
    for k in range(unknowns):
        squared_norm = 0.0
        overlaps = filled(0.0, _COLUMNS)  # The dot products of column k with every column.
        top_row = load(m, k * _COLUMNS, _COLUMNS)
        for i in range(k, rows):
            squared_norm += m[i, k] * m[i, k]
            overlaps = overlaps + filled(m[i, k], _COLUMNS) * load(m, i * _COLUMNS, _COLUMNS)
        diagonal = -copysign(sqrt(squared_norm), m[k, k])
        head = m[k, k] - diagonal  # The first entry of the reflection's normal. The others are the column's.
        overlaps = (overlaps - filled(diagonal, _COLUMNS) * top_row) * filled(1.0 / (diagonal * head), _COLUMNS)
        for i in range(k, rows):
            change = filled(head if i == k else m[i, k], _COLUMNS) * overlaps
            store(m, i * _COLUMNS, load(m, i * _COLUMNS, _COLUMNS) + change)
    # Back substitution.
    for k in range(unknowns - 1, -1, -1):
        total = m[k, unknowns]
        for j in range(k + 1, unknowns):
            total += m[k, j] * y[j]
        y[k] = -total / m[k, k]
    return y
