"""Solves sparse, symmetric, positive definite systems of 6x6 blocks by Cholesky's factorisation."""

from math import sqrt

import numpy as np

from vo_app.arrays import Array
from vo_app.jit import kernel, leaf
from vo_app.jit.simd import filled, load, store
from vo_app.optimisation.elimination import Pattern, slot_of

BLOCK = 6
"""The number of unknowns in every variable."""


@leaf
def factorise_block(block: Array) -> None:
    """Replace a block's lower triangle by its Cholesky factor, or by NaN if it is not positive definite."""
    for j in range(BLOCK):
        for i in range(j, BLOCK):
            total = block[i, j]
            for k in range(j):
                total -= block[i, k] * block[j, k]
            if i == j:
                block[i, j] = sqrt(total) if total > 0.0 else np.nan
            else:
                block[i, j] = total / block[j, j]


@leaf
def substitute_forward(factor: Array, x: Array) -> None:
    """Replace x by the solution of L y = x, for the lower triangle L of `factor`."""
    for i in range(BLOCK):
        for k in range(i):
            x[i] -= factor[i, k] * x[k]
        x[i] /= factor[i, i]


@leaf
def substitute_backward(factor: Array, x: Array) -> None:
    """Replace x by the solution of L' y = x, for the lower triangle L of `factor`."""
    for i in range(BLOCK - 1, -1, -1):
        for k in range(i + 1, BLOCK):
            x[i] -= factor[k, i] * x[k]
        x[i] /= factor[i, i]


@leaf
def subtract_product(target: Array, a: Array, b: Array, depth: int) -> None:
    """target -= a b, for (6, depth) a and (depth, 6) b. The compiler unrolls it for a constant depth."""
    for i in range(BLOCK):
        row = load(target, BLOCK * i, BLOCK)
        for k in range(depth):
            row = row - filled(a[i, k], BLOCK) * load(b, BLOCK * k, BLOCK)
        store(target, BLOCK * i, row)


@leaf
def _factorise_column(pattern: Pattern, blocks: Array, x: Array, column: int) -> None:
    """Finish one column of the factor, and substitute it forward into x."""
    diagonal = pattern.starts[column]
    factorise_block(blocks[diagonal])
    substitute_forward(blocks[diagonal], x[column])
    for slot in range(diagonal + 1, pattern.starts[column + 1]):
        for i in range(BLOCK):
            substitute_forward(blocks[diagonal], blocks[slot, i])
            for k in range(BLOCK):
                x[pattern.rows[slot], i] -= blocks[slot, i, k] * x[column, k]


@leaf
def _update_later_columns(pattern: Pattern, blocks: Array, column: int, transposed: Array) -> None:
    """Subtract a finished column's outer product. `transposed` is room for one block."""
    end = pattern.starts[column + 1]
    for b in range(pattern.starts[column] + 1, end):
        for i in range(BLOCK):
            for k in range(BLOCK):
                transposed[k, i] = blocks[b, i, k]
        slot = pattern.starts[pattern.rows[b]]
        for a in range(b, end):
            slot = slot_of(pattern, pattern.rows[a], slot)
            subtract_product(blocks[slot], blocks[a], transposed, BLOCK)


@kernel
def solve(pattern: Pattern, blocks: Array, x: Array) -> None:
    """Replace the (slots, 6, 6) `blocks` by their factor, and the (columns, 6) right side `x` by the solution."""
    starts, rows = pattern
    scratch = np.empty((BLOCK, BLOCK))
    for column in range(len(x)):
        _factorise_column(pattern, blocks, x, column)
        _update_later_columns(pattern, blocks, column, scratch)
    for column in range(len(x) - 1, -1, -1):
        for slot in range(starts[column] + 1, starts[column + 1]):
            for i in range(BLOCK):
                for k in range(BLOCK):
                    x[column, k] -= blocks[slot, i, k] * x[rows[slot], i]
        substitute_backward(blocks[starts[column]], x[column])
