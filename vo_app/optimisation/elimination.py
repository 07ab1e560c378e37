"""The symbolic half of a sparse Cholesky factorisation: an order of elimination, and the pattern of the factor.

The order is by minimum degree (Tinney and Walker 1967). A path without loops then gives a band, and a loop adds few
blocks to it, so the cost grows linearly with the path. The graph is a matrix of bits, one row for each variable.
"""

from typing import Any, NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.jit import inner, kernel, leaf

_ONE = np.uint64(1)


class Pattern(NamedTuple):
    """The blocks of the factor's lower triangle, in compressed sparse columns. Each column starts on the diagonal."""

    starts: Array
    """Column c has the slots from starts[c] up to starts[c + 1]."""
    rows: Array
    """The row of each slot."""


@leaf
def slot_of(pattern: Pattern, row: int, start: int) -> int:
    """Where a row's block is stored, searching down its column from the slot `start`."""
    while pattern.rows[start] != row:
        start += 1
    return start


@inner
def _count_ones(word: Any) -> int:
    total = 0
    while word:
        word &= word - _ONE
        total += 1
    return total


@leaf
def _degree(bits: Array) -> int:
    total = 0
    for word in bits:
        total += _count_ones(word)
    return total


@leaf
def _list_members(bits: Array, members: Array) -> int:
    """Write the positions of the set bits to `members`, in rising order. Returns their number."""
    total = 0
    for k in range(len(bits)):
        word = bits[k]
        while word:
            members[total] = 64 * k + _count_ones(~word & (word - _ONE))
            word &= word - _ONE
            total += 1
    return total


@leaf
def _connect(graph: Array, a: int, b: int) -> None:
    graph[a, b >> 6] |= _ONE << np.uint64(b & 63)


@leaf
def _connect_group(graph: Array, group: Array) -> None:
    for a in group:
        for b in group:
            if a >= 0 and b >= 0:
                _connect(graph, a, b)


@inner
def _eliminate(graph: Array) -> Array:
    """Each variable's position in the order. Its row of `graph` is left with the rows of its column in the factor."""
    size = len(graph)
    eliminated = 2 * size  # Stands for a degree, and is larger than any.
    degrees = np.empty(size, np.int64)
    positions = np.empty(size, np.int64)
    neighbours = np.empty(size, np.int64)
    for i in range(size):
        degrees[i] = _degree(graph[i])
    for position in range(size):
        pivot = 0
        least = eliminated
        for i in range(size):
            if degrees[i] < least:
                pivot = i
                least = degrees[i]
        positions[pivot] = position
        degrees[pivot] = eliminated
        for k in range(_list_members(graph[pivot], neighbours)):
            other = neighbours[k]
            if other != pivot:
                for word in range(graph.shape[1]):
                    graph[other, word] |= graph[pivot, word]
                graph[other, pivot >> 6] ^= _ONE << np.uint64(pivot & 63)
                degrees[other] = _degree(graph[other])
    return positions


@inner
def _pattern(graph: Array, positions: Array) -> Pattern:
    """Of an eliminated graph, with one more row and column that are full."""
    size = len(graph)
    variables = np.empty(size, np.int64)
    for i in range(size):
        variables[positions[i]] = i
    starts = np.zeros(size + 2, np.int64)
    for column in range(size):
        starts[column + 1] = starts[column] + _degree(graph[variables[column]]) + 1
    starts[size + 1] = starts[size] + 1
    rows = np.full(starts[-1], size)
    members = np.empty(size, np.int64)
    reordered = np.empty((1, graph.shape[1]), np.uint64)
    for column in range(size):
        reordered[:] = 0
        for k in range(_list_members(graph[variables[column]], members)):
            _connect(reordered, 0, positions[members[k]])
        _list_members(reordered[0], rows[starts[column] :])
    return Pattern(starts, rows)


@kernel
def analyse(size: int, starts: Array, members: Array) -> tuple[Array, Pattern]:
    """The column of each of `size` variables, and the pattern. One more variable, coupled to all, comes last.

    The variables members[starts[k]:starts[k + 1]] are coupled with each other; negative ones are skipped.
    """
    graph = np.zeros((size, (size + 63) // 64), np.uint64)
    for i in range(size):
        _connect(graph, i, i)
    for group in range(len(starts) - 1):
        _connect_group(graph, members[starts[group] : starts[group + 1]])
    positions = _eliminate(graph)
    return positions, _pattern(graph, positions)
