"""Extrema of the difference of Gaussians, located between pixels and layers (Lowe 2004, sections 3 and 4)."""

import numpy as np

from vo_app.arrays import F32, Array
from vo_app.geometry import matrix3 as m3
from vo_app.jit import kernel, leaf

X, Y, LAYER, RESPONSE = 0, 1, 2, 3

_BORDER = 5
_MOST_MOVES = 5
_EDGE_RATIO = 10.0
"""Of the principal curvatures; beyond it a point slides along its edge."""
_SETTLED_OFFSET = 0.6
"""A little over one half, or a peak between two samples would hop from one to the other until it is dropped."""


@leaf
def _difference(octave: Array, layer: int, y: int, x: int) -> float:
    row, column = np.uint64(y), np.uint64(x)  # Unsigned, so that numba does not test for negative indices.
    return octave[np.uint64(layer + 1), row, column] - octave[np.uint64(layer), row, column]


@leaf
def _flag_row(octave: Array, layer: int, y: int, least: float, flags: Array) -> None:
    """Mark the pixels that stand out from their ten nearest neighbours. This loop vectorises."""
    for x in range(_BORDER, octave.shape[2] - _BORDER):
        value = _difference(octave, layer, y, x)
        highest, lowest = value > least, value < -least
        for dy, dx in ((-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0), (1, 1)):
            other = _difference(octave, layer, y + dy, x + dx)
            highest &= value >= other
            lowest &= value <= other
        for ds in (-1, 1):
            other = _difference(octave, layer + ds, y, x)
            highest &= value >= other
            lowest &= value <= other
        flags[np.uint64(x)] = highest | lowest


@leaf
def _beats_other_layers(octave: Array, layer: int, y: int, x: int) -> bool:
    value = _difference(octave, layer, y, x)
    for dy in (0, -1, 1):
        for dx in (0, -1, 1):
            for other in (layer - 1, layer + 1):
                if (_difference(octave, other, y + dy, x + dx) - value) * value > 0.0:
                    return False
    return True


@leaf
def _derivatives(octave: Array, s: int, y: int, x: int) -> tuple[float, m3.Vector, m3.Matrix]:
    """The value, gradient and Hessian, in the order x, y, layer."""
    d = _difference
    value = np.float64(d(octave, s, y, x))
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
def _locate(octave: Array, layer: int, y: int, x: int) -> tuple[float, float, float, float]:
    """x, y, layer and response of the fitted quadratic's peak. The response is 0 for edges and failures."""
    layers, height, width = octave.shape
    for _ in range(_MOST_MOVES):
        value, gradient, hessian = _derivatives(octave, layer, y, x)
        dx, dy, ds = m3.apply(m3.cofactors(hessian), gradient)
        gain = -1.0 / m3.determinant(hessian)
        dx, dy, ds = gain * dx, gain * dy, gain * ds
        if abs(dx) < _SETTLED_OFFSET and abs(dy) < _SETTLED_OFFSET and abs(ds) < _SETTLED_OFFSET:
            trace, determinant = hessian[0] + hessian[4], hessian[0] * hessian[4] - hessian[1] ** 2
            if trace * trace * _EDGE_RATIO >= (_EDGE_RATIO + 1.0) ** 2 * determinant:
                break
            return x + dx, y + dy, layer + ds, abs(value + 0.5 * m3.dot(gradient, (dx, dy, ds)))
        if not abs(dx) + abs(dy) + abs(ds) < _BORDER:
            break
        x, y, layer = x + round(dx), y + round(dy), layer + round(ds)
        if not (1 <= layer < layers - 2 and _BORDER <= y < height - _BORDER and _BORDER <= x < width - _BORDER):
            break
    return 0.0, 0.0, 0.0, 0.0


@kernel
def find_extrema(octave: Array, least_response: float) -> Array:
    """(n, 4): X, Y, LAYER and RESPONSE, in the octave's own pixels."""
    layers, height, width = octave.shape
    found, total = np.empty((height * width // 8, 4), np.float32), 0
    flags = np.zeros((width + 7) // 8 * 8, np.uint8)
    words = flags.view(np.uint64)  # Few pixels are flagged, so look at eight at a time.
    for y in range(_BORDER, height - _BORDER):
        for layer in range(1, layers - 2):
            _flag_row(octave, layer, y, F32(0.8 * least_response), flags)
            for word in range(len(words)):
                for x in range(8 * word, 8 * word + 8 if words[word] else 0):
                    if flags[x] and total < len(found) and _beats_other_layers(octave, layer, y, x):
                        peak = _locate(octave, layer, y, x)
                        found[total, X], found[total, Y], found[total, LAYER], found[total, RESPONSE] = peak
                        total += peak[RESPONSE] >= least_response
    return found[:total]
