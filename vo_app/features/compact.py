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
"""Of `byte_products`. Hardly any entry of RootSIFT reaches it."""
_LANES, _HALF_LANES, _ROWS, _PAIRS = 32, 16, 4, DESCRIPTOR_LENGTH // 2
_NONE = 2**16 - 1


@kernel
def compacted(descriptors: Array) -> Array:
    found = np.empty(descriptors.shape, np.uint8)
    for i in range(len(found)):
        for k in range(DESCRIPTOR_LENGTH):
            found[i, k] = np.int32(min(F32(DESCRIPTOR_GAIN) * descriptors[i, k] + F32(0.5), F32(_LARGEST_ENTRY)))
    return found


@leaf
def _half_square(descriptors: Array, i: int) -> int:
    """Rounded up, so that no distance comes out below zero."""
    total = np.int32(1)
    for k in range(DESCRIPTOR_LENGTH):
        total = np.int32(total + np.int32(descriptors[i, k]) * np.int32(descriptors[i, k]))
    return total >> 1  # type: ignore[return-value]


@leaf
def _distances(rows: Array, columns: Array, squares: Array, found: Array) -> None:
    """Of four rows from every column, as halved squares, but for the rows' own squares."""
    for j in range(0, len(squares), _LANES):
        a = b = c = d = load(squares, j, _LANES)
        for k in range(_PAIRS):
            entries = load(columns, j * _PAIRS + k * _LANES, _LANES)
            a, b = _less(a, entries, rows[0, k]), _less(b, entries, rows[1, k])
            c, d = _less(c, entries, rows[2, k]), _less(d, entries, rows[3, k])
        for row, values in enumerate((a, b, c, d)):
            store(found, row * len(squares) + j, values)


@leaf
def _less(total: Any, entries: Any, pair_twice: int) -> Any:
    return total - byte_products(entries, filled(pair_twice, _HALF_LANES))


@leaf
def _best_two(row: Array, square: int, count: int, column_best: Array) -> tuple[int, int, int]:
    """The place of a row's least distance, that distance and the next. It lowers each column's least so far."""
    for j in range(count, len(row)):
        row[j] = _NONE - square
    own, best = filled(np.uint16(square), _LANES), filled(np.uint16(_NONE), _LANES)
    second = best
    for j in range(0, len(row), _LANES):
        values = load(row, j, _LANES) + own
        store(column_best, j, minimum(values, load(column_best, j, _LANES)))
        best, second = minimum(best, values), minimum(second, maximum(best, values))
    smallest, place = least(best), 0
    for j in range(0, len(row), _LANES):
        places = bits(filled(smallest, _LANES) >= load(row, j, _LANES) + own)
        if places:
            place = j + lowest_bit(places)
            break
    store(row, 0, best)
    row[place % _LANES] = _NONE
    return place, smallest, least(minimum(second, load(row, 0, _LANES)))


@kernel
def nearest_two(first: Array, second: Array) -> tuple[Array, Array, Array]:
    """For each of the first: its nearest, whether it is that one's nearest too, and its two least squared distances."""
    size, first_pairs, second_pairs = -(-len(second) // _LANES) * _LANES, first.view(np.uint16), second.view(np.uint16)
    columns, squares = np.zeros((size // _LANES, _PAIRS, _LANES), np.uint16), np.zeros(size, np.uint16)
    for j in range(len(second)):
        squares[j] = _half_square(second, j)
        for k in range(_PAIRS):
            columns[j // _LANES, k, j % _LANES] = second_pairs[j, k]
    rows, found = np.zeros((_ROWS, _PAIRS), np.uint32), np.empty((_ROWS, size), np.uint16)
    nearest, mutual = np.empty(len(first), np.int64), np.empty(len(first), np.bool_)
    distances, column_best = np.empty((len(first), 2), F32), np.full(size, _NONE, np.uint16)
    for start in range(0, len(first), _ROWS):
        for i in range(start, min(start + _ROWS, len(first))):
            for k in range(_PAIRS):
                rows[i - start, k] = 0x10001 * first_pairs[i, k]
        _distances(rows, columns, squares, found)
        for i in range(start, min(start + _ROWS, len(first))):
            two = _best_two(found[i - start], _half_square(first, i), len(second), column_best)
            nearest[i], distances[i, 0], distances[i, 1] = two
    for i in range(len(first)):
        mutual[i] = column_best[nearest[i]] == distances[i, 0]
    return nearest, mutual, distances
