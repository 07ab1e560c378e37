"""Descriptors of one byte an entry, and their exhaustive search, which is several times as fast as in floats."""

from typing import Any

import numpy as np

from vo_app.arrays import F32, Array
from vo_app.features.description import DESCRIPTOR_LENGTH
from vo_app.jit import kernel, leaf
from vo_app.jit.simd import bits, byte_products, filled, least, load, lowest_bit, maximum, minimum, store

DESCRIPTOR_GAIN = 248.0
"""The length of a compact descriptor. Half the squared distance of any two then fits 16 bits."""
_LARGEST_ENTRY = 127
"""The largest entry that `byte_products` takes. Hardly any entry of RootSIFT reaches it."""
_LANES = 32
"""The 16-bit lanes of a vector: the columns of the distance matrix that are computed at a time."""
_HALF_LANES = 16
"""The 32-bit lanes of a vector."""
_ROWS = 4
"""The rows of the distance matrix that are computed at a time."""
_PAIRS = DESCRIPTOR_LENGTH // 2
"""The pairs of neighbouring bytes in a descriptor."""
_INFINITE = 2**16 - 1
"""The distance that stands for no descriptor."""


@kernel
def compacted(descriptors: Array) -> Array:
    """(n, 128) descriptors of unit length as uint8 ones of length DESCRIPTOR_GAIN."""
    compact = np.empty(descriptors.shape, np.uint8)
    for i in range(len(compact)):
        for k in range(DESCRIPTOR_LENGTH):
            compact[i, k] = np.int32(min(F32(DESCRIPTOR_GAIN) * descriptors[i, k] + F32(0.5), F32(_LARGEST_ENTRY)))
    return compact


@leaf
def _half_square(descriptors: Array, i: int) -> int:
    """Half the squared length of descriptor i, rounded up so that no distance comes out below zero."""
    total = np.int32(1)
    for k in range(DESCRIPTOR_LENGTH):
        total = np.int32(total + np.int32(descriptors[i, k]) * np.int32(descriptors[i, k]))
    return total >> 1  # type: ignore[return-value]


@leaf
def _partial_distances(rows: Array, columns: Array, half_squares: Array, partial: Array) -> None:
    """Fill `partial` with |column|^2 / 2 - row . column, for four row descriptors and every column descriptor.

    That is half their squared distance, but for the row's own half square.
    """
    for j in range(0, len(half_squares), _LANES):
        row0 = row1 = row2 = row3 = load(half_squares, j, _LANES)
        for k in range(_PAIRS):
            entries = load(columns, j * _PAIRS + k * _LANES, _LANES)
            row0 = _minus_products(row0, entries, rows[0, k])
            row1 = _minus_products(row1, entries, rows[1, k])
            row2 = _minus_products(row2, entries, rows[2, k])
            row3 = _minus_products(row3, entries, rows[3, k])
        for row, values in enumerate((row0, row1, row2, row3)):
            store(partial, row * len(half_squares) + j, values)


@leaf
def _minus_products(total: Any, entries: Any, pair_twice: int) -> Any:
    """`total`, less the dot product of each lane's pair of bytes with the pair that `pair_twice` holds twice."""
    return total - byte_products(entries, filled(pair_twice, _HALF_LANES))


@leaf
def _best_two(row: Array, half_square: int, count: int, column_best: Array) -> tuple[int, int, int]:
    """The column of a row's least distance, that distance, and the second least.

    `row` holds `count` partial distances and then padding, and is overwritten. `column_best`, each column's least
    distance so far, is updated.
    """
    for j in range(count, len(row)):
        row[j] = _INFINITE - half_square
    own = filled(np.uint16(half_square), _LANES)
    # The least and the second least distance in each lane.
    best = filled(np.uint16(_INFINITE), _LANES)
    second = best
    for j in range(0, len(row), _LANES):
        values = load(row, j, _LANES) + own
        store(column_best, j, minimum(values, load(column_best, j, _LANES)))
        second = minimum(second, maximum(best, values))
        best = minimum(best, values)
    smallest = least(best)
    column = 0
    for j in range(0, len(row), _LANES):
        hits = bits(filled(smallest, _LANES) >= load(row, j, _LANES) + own)
        if hits:
            column = j + lowest_bit(hits)
            break
    # The second least of all is some lane's second, or the best of another lane than the winner's.
    store(row, 0, best)
    row[column % _LANES] = _INFINITE
    return column, smallest, least(minimum(second, load(row, 0, _LANES)))


@kernel
def nearest_two(first: Array, second: Array) -> tuple[Array, Array, Array]:
    """Search the (m, 128) compact descriptors `second` for each of the (n, 128) in `first`.

    Returns the (n,) indices of the nearest, the (n,) mask of those that are mutual, and (n, 2) halved squared
    distances to the nearest and the second nearest.
    """
    padded_count = -(-len(second) // _LANES) * _LANES
    first_pairs = first.view(np.uint16)
    second_pairs = second.view(np.uint16)

    # Transpose the second set in blocks, so that one vector holds the same pair of bytes of _LANES descriptors.
    columns = np.zeros((padded_count // _LANES, _PAIRS, _LANES), np.uint16)
    half_squares = np.zeros(padded_count, np.uint16)
    for j in range(len(second)):
        half_squares[j] = _half_square(second, j)
        for k in range(_PAIRS):
            columns[j // _LANES, k, j % _LANES] = second_pairs[j, k]

    rows = np.zeros((_ROWS, _PAIRS), np.uint32)
    partial = np.empty((_ROWS, padded_count), np.uint16)
    nearest = np.empty(len(first), np.int64)
    mutual = np.empty(len(first), np.bool_)
    distances = np.empty((len(first), 2), F32)
    column_best = np.full(padded_count, _INFINITE, np.uint16)
    for start in range(0, len(first), _ROWS):
        end = min(start + _ROWS, len(first))
        for i in range(start, end):
            for k in range(_PAIRS):
                rows[i - start, k] = 0x10001 * first_pairs[i, k]  # The pair, twice over.
        _partial_distances(rows, columns, half_squares, partial)
        for i in range(start, end):
            best_two = _best_two(partial[i - start], _half_square(first, i), len(second), column_best)
            nearest[i], distances[i, 0], distances[i, 1] = best_two
    for i in range(len(first)):
        mutual[i] = column_best[nearest[i]] == distances[i, 0]
    return nearest, mutual, distances
