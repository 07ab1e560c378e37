"""Extrema of the difference of Gaussians, located between pixels and layers (Lowe 2004, sections 3 and 4)."""

from typing import Any

import numpy as np

from vo_app.arrays import Array
from vo_app.features.blur import GREY_LEVEL
from vo_app.features.scale_space import LAYERS, Octave
from vo_app.geometry import matrix3 as m3
from vo_app.jit import kernel, leaf
from vo_app.jit.simd import bits, filled, load, lowest_bit, maximum, minimum, store

X = 0
"""The column of an extremum's x, in its octave's pixels."""
Y = 1
"""The column of an extremum's y, in its octave's pixels."""
LAYER = 2
"""The column of an extremum's fractional layer."""
RESPONSE = 3
"""The column of the magnitude of the difference of Gaussians at an extremum, in grey levels."""

_BORDER = 5
"""The margin of an octave in which no extremum is sought, in pixels."""
_LANES = 32
"""The pixels of a row that are tested at a time."""
_MOST_MOVES = 5
"""The most samples at which a quadratic is fitted, before an extremum that has not settled is dropped."""
_EDGE_RATIO = 10.0
"""The greatest ratio of the principal curvatures. Beyond it a point slides along its edge."""
_SETTLED_OFFSET = 0.6
"""The greatest offset of a settled peak from its sample, in pixels and layers.

It is a little over one half, or a peak between two samples would hop from one to the other until it is dropped.
"""


@leaf
def _dog(layers: Array, layer: int, y: int, x: int) -> float:
    """The difference of Gaussians at one sample."""
    row, column = np.uint64(y), np.uint64(x)  # Unsigned, so that numba does not test for negative indices.
    return np.float64(layers[np.uint64(layer + 1), row, column] - layers[np.uint64(layer), row, column])


@leaf
def _subtract_row(layers: Array, y: int, recent: Array) -> None:
    """Write row y of every difference of Gaussians to `recent`, a ring buffer of the last three rows."""
    height, stride = layers.shape[1:]
    for layer in range(LAYERS + 2):
        source = (layer * height + y) * stride
        target = (y % 3 * (LAYERS + 2) + layer) * stride
        for x in range(0, stride, _LANES):
            coarser = load(layers, source + height * stride + x, _LANES)
            finer = load(layers, source + x, _LANES)
            store(recent, target + x, coarser - finer)


@leaf
def _range_of_four(recent: Array, row: int, beside: int) -> tuple[Any, Any]:
    """The lane-wise lowest and highest of four neighbours: three around the flat index `row`, and one at `beside`."""
    a = load(recent, row - 1, _LANES)
    b = load(recent, row, _LANES)
    c = load(recent, row + 1, _LANES)
    d = load(recent, beside, _LANES)
    return minimum(minimum(a, b), minimum(c, d)), maximum(maximum(a, b), maximum(c, d))


@leaf
def _flag_extrema(recent: Array, y: int, x: int, least: int, flags: Array) -> None:
    """Set a bit in `flags[layer]` for each of _LANES pixels from x on that is an extremum among its 26 neighbours.

    Its magnitude must exceed `least`. Of equal neighbours, the first counts.
    """
    stride = recent.shape[2]
    zeros = filled(np.int16(0), _LANES)
    # What is known of the previous layer: its values, the range of their 3x3 neighbourhoods widened to +-least,
    # and which of them are extrema unless the current layer says otherwise.
    previous_value = zeros
    previous_low = zeros
    previous_high = zeros
    pending_maxima = zeros > zeros
    pending_minima = zeros > zeros
    for layer in range(LAYERS + 2):
        north = ((y + 2) % 3 * (LAYERS + 2) + layer) * stride + x
        middle = (y % 3 * (LAYERS + 2) + layer) * stride + x
        south = ((y + 1) % 3 * (LAYERS + 2) + layer) * stride + x
        low_before, high_before = _range_of_four(recent, north, middle - 1)
        value = load(recent, middle, _LANES)
        low_after, high_after = _range_of_four(recent, south, middle + 1)
        low = minimum(minimum(low_before, low_after), value)
        high = maximum(maximum(high_before, high_after), value)

        maxima = pending_maxima & (previous_value >= high)
        minima = pending_minima & (low >= previous_value)
        flags[layer - 1] = bits(maxima | minima)

        pending_maxima = (value > maximum(previous_high, high_before)) & (value >= high_after)
        pending_minima = (minimum(previous_low, low_before) > value) & (low_after >= value)
        previous_low = minimum(low, filled(np.int16(-least), _LANES))
        previous_high = maximum(high, filled(np.int16(least), _LANES))
        previous_value = value


@leaf
def _derivatives(layers: Array, s: int, y: int, x: int) -> tuple[float, m3.Vector, m3.Matrix]:
    """The value, gradient and Hessian of the difference of Gaussians in layer s, in the order x, y, layer."""
    value = _dog(layers, s, y, x)
    east = _dog(layers, s, y, x + 1)
    west = _dog(layers, s, y, x - 1)
    south = _dog(layers, s, y + 1, x)
    north = _dog(layers, s, y - 1, x)
    above = _dog(layers, s + 1, y, x)
    below = _dog(layers, s - 1, y, x)
    xy = (
        _dog(layers, s, y + 1, x + 1)
        - _dog(layers, s, y + 1, x - 1)
        - _dog(layers, s, y - 1, x + 1)
        + _dog(layers, s, y - 1, x - 1)
    )
    xs = (
        _dog(layers, s + 1, y, x + 1)
        - _dog(layers, s + 1, y, x - 1)
        - _dog(layers, s - 1, y, x + 1)
        + _dog(layers, s - 1, y, x - 1)
    )
    ys = (
        _dog(layers, s + 1, y + 1, x)
        - _dog(layers, s + 1, y - 1, x)
        - _dog(layers, s - 1, y + 1, x)
        + _dog(layers, s - 1, y - 1, x)
    )
    xx = east + west - 2.0 * value
    yy = south + north - 2.0 * value
    ss = above + below - 2.0 * value
    gradient = (0.5 * (east - west), 0.5 * (south - north), 0.5 * (above - below))
    hessian = (
        xx, 0.25 * xy, 0.25 * xs,
        0.25 * xy, yy, 0.25 * ys,
        0.25 * xs, 0.25 * ys, ss,
    )  # fmt: skip
    return value, gradient, hessian


@leaf
def _locate(layers: Array, width: int, layer: int, y: int, x: int) -> tuple[float, float, float, float]:
    """The x, y, layer and response of the fitted quadratic's peak. The response is 0 for edges and failures."""
    height = layers.shape[1]
    for _ in range(_MOST_MOVES):
        # The Newton step is minus the inverse Hessian times the gradient.
        value, gradient, hessian = _derivatives(layers, layer, y, x)
        dx, dy, ds = m3.apply(m3.cofactors(hessian), gradient)
        gain = -1.0 / m3.determinant(hessian)
        dx, dy, ds = gain * dx, gain * dy, gain * ds
        if abs(dx) < _SETTLED_OFFSET and abs(dy) < _SETTLED_OFFSET and abs(ds) < _SETTLED_OFFSET:
            trace = hessian[0] + hessian[4]
            determinant = hessian[0] * hessian[4] - hessian[1] ** 2
            is_edge = trace * trace * _EDGE_RATIO >= (_EDGE_RATIO + 1.0) ** 2 * determinant
            if is_edge:
                break
            return x + dx, y + dy, layer + ds, abs(value + 0.5 * m3.dot(gradient, (dx, dy, ds))) / GREY_LEVEL
        if not abs(dx) + abs(dy) + abs(ds) < _BORDER:
            break
        x += round(dx)
        y += round(dy)
        layer += round(ds)
        if not (1 <= layer <= LAYERS and _BORDER <= y < height - _BORDER and _BORDER <= x < width - _BORDER):
            break
    return 0.0, 0.0, 0.0, 0.0


@kernel
def find_extrema(octave: Octave, least_response: float) -> Array:
    """The extrema of an octave, (n, 4): X, Y, LAYER and RESPONSE, in the octave's own pixels and in grey levels."""
    layers, width = octave
    height, stride = layers.shape[1:]
    found = np.empty((height * width // 8, 4), np.float32)
    total = 0
    least_sample = int(0.8 * GREY_LEVEL * least_response)  # The peak between samples may be higher than they are.
    recent = np.zeros((4, LAYERS + 2, stride), np.int16)
    flags = np.empty(LAYERS + 2, np.uint64)
    for y in range(_BORDER - 2, height - _BORDER):
        _subtract_row(layers, y + 1, recent)
        end = width - _BORDER if y >= _BORDER else 0  # The first two rows only fill the ring buffer.
        for start in range(_BORDER, end, _LANES):
            _flag_extrema(recent, y, start, least_sample, flags)
            for layer in range(1, LAYERS + 1):
                while flags[layer] and total < len(found):
                    x = start + lowest_bit(flags[layer])
                    flags[layer] &= flags[layer] - np.uint64(1)  # Clears that bit.
                    peak = _locate(layers, width, layer, y, x) if x < width - _BORDER else (0.0, 0.0, 0.0, 0.0)
                    found[total, X], found[total, Y], found[total, LAYER], found[total, RESPONSE] = peak
                    total += peak[RESPONSE] >= least_response  # Otherwise the next peak overwrites it.
    return found[:total]
