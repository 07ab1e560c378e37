"""Sparse symmetric systems of 6x6 blocks, solved by Cholesky's factorisation in minimum-degree order.

A path without loops gives a band, and a loop adds few blocks to it, so the cost grows as the path does.
"""

from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.jit import inner, kernel, leaf
from vo_app.jit.simd import filled, load, store

BLOCK = 6
_ONE = np.uint64(1)


class Pattern(NamedTuple):
    """The blocks of the factor's lower triangle, column by column. Each column starts on the diagonal."""

    starts: Array
    rows: Array


@leaf
def slot_of(pattern: Pattern, row: int, start: int) -> int:
    """Where a row's block is stored, searching down its column from the slot `start`."""
    while pattern.rows[start] != row:
        start += 1
    return start


@inner
def _ones(word: Any) -> int:
    total = 0
    while word:
        word, total = word & (word - _ONE), total + 1
    return total


@leaf
def _count(bits: Array) -> int:
    total = 0
    for word in bits:
        total += _ones(word)
    return total


@leaf
def _members(bits: Array, found: Array) -> int:
    total = 0
    for k in range(len(bits)):
        word = bits[k]
        while word:
            found[total] = 64 * k + _ones(~word & (word - _ONE))
            word, total = word & (word - _ONE), total + 1
    return total


@leaf
def _join(links: Array, a: int, b: int) -> None:
    links[a, b >> 6] |= _ONE << np.uint64(b & 63)


@inner
def _eliminate(links: Array) -> Array:
    """Each unknown's position in the order. Its row of `links` is left with the rows of its column."""
    size = len(links)
    degrees, positions, others = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    for i in range(size):
        degrees[i] = _count(links[i])
    for position in range(size):
        pivot, least = 0, 2 * size
        for i in range(size):
            if degrees[i] < least:
                pivot, least = i, degrees[i]
        positions[pivot], degrees[pivot] = position, 2 * size
        for k in range(_members(links[pivot], others)):
            other = others[k]
            if other != pivot:
                for word in range(links.shape[1]):
                    links[other, word] |= links[pivot, word]
                links[other, pivot >> 6] ^= _ONE << np.uint64(pivot & 63)
                degrees[other] = _count(links[other])
    return positions


@kernel
def analyse(size: int, starts: Array, members: Array) -> tuple[Array, Pattern]:
    """The position of each of `size` unknowns, and the pattern. One more, coupled to all, comes last.

    The unknowns members[starts[k]:starts[k + 1]] are coupled with each other; negative ones are skipped.
    """
    links, found = np.zeros((size, (size + 63) // 64), np.uint64), np.empty(size, np.int64)
    for i in range(size):
        _join(links, i, i)
    for group in range(len(starts) - 1):
        for i in range(starts[group], starts[group + 1]):
            for j in range(starts[group], starts[group + 1] if members[i] >= 0 else 0):
                if members[j] >= 0:
                    _join(links, members[i], members[j])
    positions, columns = _eliminate(links), np.zeros(size + 2, np.int64)
    unknowns, ordered = np.empty(size, np.int64), np.empty(links.shape[1], np.uint64).reshape(1, -1)
    for i in range(size):
        unknowns[positions[i]] = i
    for column in range(size + 1):
        columns[column + 1] = columns[column] + 1 + (_count(links[unknowns[column]]) if column < size else 0)
    rows = np.full(columns[-1], size)
    for column in range(size):
        ordered[:] = 0
        for k in range(_members(links[unknowns[column]], found)):
            _join(ordered, 0, positions[found[k]])
        _members(ordered[0], rows[columns[column] :])
    return positions, Pattern(columns, rows)


@leaf
def factorise_block(block: Array) -> None:
    """Replace the lower triangle by its Cholesky factor; with NaN if it is not positive definite."""
    for j in range(BLOCK):
        for i in range(j, BLOCK):
            total = block[i, j]
            for k in range(j):
                total -= block[i, k] * block[j, k]
            block[i, j] = (sqrt(total) if total > 0.0 else np.nan) if i == j else total / block[j, j]


@leaf
def forward(factor: Array, x: Array) -> None:
    for i in range(BLOCK):
        for k in range(i):
            x[i] -= factor[i, k] * x[k]
        x[i] /= factor[i, i]


@leaf
def backward(factor: Array, x: Array) -> None:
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


@kernel
def solve(pattern: Pattern, blocks: Array, x: Array) -> None:
    """Replace the (slots, 6, 6) `blocks` by their factor, and the (columns, 6) right side `x` by the solution."""
    (starts, rows), transposed = pattern, np.empty((BLOCK, BLOCK))
    for column in range(len(x)):
        first, end = starts[column], starts[column + 1]
        factorise_block(blocks[first])
        forward(blocks[first], x[column])
        for a in range(first + 1, end):
            for i in range(BLOCK):
                forward(blocks[first], blocks[a, i])
                for k in range(BLOCK):
                    x[rows[a], i] -= blocks[a, i, k] * x[column, k]
        for b in range(first + 1, end):
            slot = starts[rows[b]]
            for i in range(BLOCK):
                for k in range(BLOCK):
                    transposed[k, i] = blocks[b, i, k]
            for a in range(b, end):
                slot = slot_of(pattern, rows[a], slot)
                subtract_product(blocks[slot], blocks[a], transposed, BLOCK)
    for column in range(len(x) - 1, -1, -1):
        for a in range(starts[column] + 1, starts[column + 1]):
            for i in range(BLOCK):
                for k in range(BLOCK):
                    x[column, k] -= blocks[a, i, k] * x[rows[a], i]
        backward(blocks[starts[column]], x[column])
