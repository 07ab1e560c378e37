"""Extrema of the difference of Gaussians, located between pixels and layers (Lowe 2004, sections 3 and 4)."""

from typing import Any

import numpy as np

from vo_app.arrays import Array
from vo_app.features.blur import GREY_LEVEL
from vo_app.features.scale_space import LAYERS, Octave
from vo_app.geometry import matrix3 as m3
from vo_app.jit import kernel, leaf
from vo_app.jit.simd import bits, filled, load, lowest_bit, maximum, minimum, store

X, Y, LAYER, RESPONSE = 0, 1, 2, 3

_BORDER, _LANES = 5, 32
_MOST_MOVES = 5
_EDGE_RATIO = 10.0
"""Of the principal curvatures; beyond it a point slides along its edge."""
_SETTLED_OFFSET = 0.6
"""A little over one half, or a peak between two samples would hop from one to the other until it is dropped."""


@leaf
def _difference(octave: Array, layer: int, y: int, x: int) -> float:
    row, column = np.uint64(y), np.uint64(x)  # Unsigned, so that numba does not test for negative indices.
    return np.float64(octave[np.uint64(layer + 1), row, column] - octave[np.uint64(layer), row, column])


@leaf
def _subtract_row(octave: Array, y: int, recent: Array) -> None:
    """`recent` keeps the last three rows of each difference."""
    height, stride = octave.shape[1:]
    for layer in range(LAYERS + 2):
        source, target = (layer * height + y) * stride, (y % 3 * (LAYERS + 2) + layer) * stride
        for x in range(0, stride, _LANES):
            store(
                recent,
                target + x,
                load(octave, source + height * stride + x, _LANES) - load(octave, source + x, _LANES),
            )


@leaf
def _range_of(recent: Array, row: int, beside: int) -> tuple[Any, Any]:
    """The lowest and highest of three neighbours in a row, and of one more."""
    a, b = load(recent, row - 1, _LANES), load(recent, row, _LANES)
    c, d = load(recent, row + 1, _LANES), load(recent, beside, _LANES)
    return minimum(minimum(a, b), minimum(c, d)), maximum(maximum(a, b), maximum(c, d))


@leaf
def _flag(recent: Array, y: int, x: int, least: int, flags: Array) -> None:
    """Per layer, a bit for each pixel from x on that stands out from its 26 neighbours. Of equals, the first does."""
    stride, below = recent.shape[2], filled(np.int16(0), _LANES)
    above, pending_peaks, pending_pits, last = below, below > below, below > below, below
    for layer in range(LAYERS + 2):
        north = ((y + 2) % 3 * (LAYERS + 2) + layer) * stride + x
        middle = (y % 3 * (LAYERS + 2) + layer) * stride + x
        south = ((y + 1) % 3 * (LAYERS + 2) + layer) * stride + x
        (low_before, high_before), value = _range_of(recent, north, middle - 1), load(recent, middle, _LANES)
        low_after, high_after = _range_of(recent, south, middle + 1)
        low, high = minimum(minimum(low_before, low_after), value), maximum(maximum(high_before, high_after), value)
        flags[layer - 1] = bits((pending_peaks & (last >= high)) | (pending_pits & (low >= last)))
        pending_peaks = (value > maximum(above, high_before)) & (value >= high_after)
        pending_pits = (minimum(below, low_before) > value) & (low_after >= value)
        below, above = minimum(low, filled(np.int16(-least), _LANES)), maximum(high, filled(np.int16(least), _LANES))
        last = value


@leaf
def _derivatives(octave: Array, s: int, y: int, x: int) -> tuple[float, m3.Vector, m3.Matrix]:
    """The value, gradient and Hessian, in the order x, y, layer."""
    d = _difference
    value = d(octave, s, y, x)
    east, west = d(octave, s, y, x + 1), d(octave, s, y, x - 1)
    south, north = d(octave, s, y + 1, x), d(octave, s, y - 1, x)
    above, below = d(octave, s + 1, y, x), d(octave, s - 1, y, x)
    xy = (
        d(octave, s, y + 1, x + 1)
        - d(octave, s, y + 1, x - 1)
        - d(octave, s, y - 1, x + 1)
        + d(octave, s, y - 1, x - 1)
    )
    xs = (
        d(octave, s + 1, y, x + 1)
        - d(octave, s + 1, y, x - 1)
        - d(octave, s - 1, y, x + 1)
        + d(octave, s - 1, y, x - 1)
    )
    ys = (
        d(octave, s + 1, y + 1, x)
        - d(octave, s + 1, y - 1, x)
        - d(octave, s - 1, y + 1, x)
        + d(octave, s - 1, y - 1, x)
    )
    xx, yy, ss = east + west - 2.0 * value, south + north - 2.0 * value, above + below - 2.0 * value
    gradient = (0.5 * (east - west), 0.5 * (south - north), 0.5 * (above - below))
    return value, gradient, (xx, 0.25 * xy, 0.25 * xs, 0.25 * xy, yy, 0.25 * ys, 0.25 * xs, 0.25 * ys, ss)


@leaf
def _locate(octave: Array, width: int, layer: int, y: int, x: int) -> tuple[float, float, float, float]:
    """x, y, layer and response of the fitted quadratic's peak. The response is 0 for edges and failures."""
    height = octave.shape[1]
    for _ in range(_MOST_MOVES):
        value, gradient, hessian = _derivatives(octave, layer, y, x)
        dx, dy, ds = m3.apply(m3.cofactors(hessian), gradient)
        gain = -1.0 / m3.determinant(hessian)
        dx, dy, ds = gain * dx, gain * dy, gain * ds
        if abs(dx) < _SETTLED_OFFSET and abs(dy) < _SETTLED_OFFSET and abs(ds) < _SETTLED_OFFSET:
            trace, determinant = hessian[0] + hessian[4], hessian[0] * hessian[4] - hessian[1] ** 2
            if trace * trace * _EDGE_RATIO >= (_EDGE_RATIO + 1.0) ** 2 * determinant:
                break
            return x + dx, y + dy, layer + ds, abs(value + 0.5 * m3.dot(gradient, (dx, dy, ds))) / GREY_LEVEL
        if not abs(dx) + abs(dy) + abs(ds) < _BORDER:
            break
        x, y, layer = x + round(dx), y + round(dy), layer + round(ds)
        if not (1 <= layer <= LAYERS and _BORDER <= y < height - _BORDER and _BORDER <= x < width - _BORDER):
            break
    return 0.0, 0.0, 0.0, 0.0


@kernel
def find_extrema(octave: Octave, least_response: float) -> Array:
    """(n, 4): X, Y, LAYER and RESPONSE, in the octave's own pixels and in grey levels."""
    (layers, width), (height, stride) = octave, octave.layers.shape[1:]
    found, total, least = np.empty((height * width // 8, 4), np.float32), 0, int(0.8 * GREY_LEVEL * least_response)
    recent, flags = np.zeros((4, LAYERS + 2, stride), np.int16), np.empty(LAYERS + 2, np.uint64)
    for y in range(_BORDER - 2, height - _BORDER):
        _subtract_row(layers, y + 1, recent)
        for start in range(_BORDER, width - _BORDER if y >= _BORDER else 0, _LANES):
            _flag(recent, y, start, least, flags)
            for layer in range(1, LAYERS + 1):
                while flags[layer] and total < len(found):
                    x = start + lowest_bit(flags[layer])
                    flags[layer] &= flags[layer] - np.uint64(1)
                    peak = _locate(layers, width, layer, y, x) if x < width - _BORDER else (0.0, 0.0, 0.0, 0.0)
                    found[total, X], found[total, Y], found[total, LAYER], found[total, RESPONSE] = peak
                    total += peak[RESPONSE] >= least_response
    return found[:total]
