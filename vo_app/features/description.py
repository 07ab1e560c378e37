"""SIFT's orientation and descriptor (Lowe 2004, sections 5 and 6), in OpenCV's conventions.

Gradients are taken on a grid that is scaled and turned with the keypoint, not at every pixel under it.
So all keypoints cost the same, and the weights of the samples are fixed tables.
"""

from math import cos, pi, sin, sqrt

import numpy as np

from vo_app.arrays import Array
from vo_app.features.extrema import LAYER, X, Y
from vo_app.jit import kernel, leaf

F32 = np.float32

_ANGLE_BINS = 36
_ANGLE_SIDE, _ANGLE_SPACING = 16, 0.6
"""Samples across the orientation's patch, and their distance in units of the keypoint's sigma."""
_ANGLE_WINDOW = 1.5
_RIVAL_PEAK = 0.8
_MOST_ANGLES = 2

_CELLS, _CELL_BINS, _CELL_SIGMAS = 4, 8, 3.0
_SIDE = 20
"""Samples across the descriptor's patch: four a cell, and the fringe that the outer cells reach into."""
_CELL_SAMPLES = 4
_CLIP = 0.2
DESCRIPTOR_LENGTH = _CELLS * _CELLS * _CELL_BINS


def _window(side: int, sigma: float) -> Array:
    return np.exp(-0.5 * ((np.arange(side) - (side - 1) / 2) / sigma) ** 2)


def _pooling() -> Array:
    """[cell, sample]: a sample's share in a cell along one axis, times the Gaussian window."""
    position = (np.arange(_SIDE) - (_SIDE - 1) / 2) / _CELL_SAMPLES + (_CELLS - 1) / 2
    share = np.maximum(0.0, 1.0 - np.abs(position - np.arange(_CELLS)[:, None]))
    return (share * _window(_SIDE, _CELL_SAMPLES * _CELLS / 2)).astype(F32)


_ANGLE_WEIGHTS = _window(_ANGLE_SIDE, _ANGLE_WINDOW / _ANGLE_SPACING).astype(F32)
_POOLING = _pooling()
_STRIP = _SIDE * _CELL_BINS


@leaf
def _sample(image: Array, x: float, y: float, dx: float, dy: float, side: int, patch: Array) -> None:
    """A square of bilinear samples around (x, y), whose rows run along (dx, dy). The border repeats."""
    right, bottom, half = F32(image.shape[1] - 1.01), F32(image.shape[0] - 1.01), 0.5 * (side - 1)
    left, top, ux, uy = F32(x - half * (dx - dy)), F32(y - half * (dy + dx)), F32(dx), F32(dy)
    one = np.uint64(1)
    for row in range(side):
        for column in range(side):
            u, v = left + F32(column) * ux - F32(row) * uy, top + F32(column) * uy + F32(row) * ux
            u, v = u if u > F32(0) else F32(0), v if v > F32(0) else F32(0)
            u, v = u if u < right else right, v if v < bottom else bottom
            j, i = np.uint64(np.int32(u)), np.uint64(np.int32(v))
            a, b = u - np.floor(u), v - np.floor(v)
            upper = image[i, j] + a * (image[i, j + one] - image[i, j])
            lower = image[i + one, j] + a * (image[i + one, j + one] - image[i + one, j])
            patch[np.uint64(row * side + column)] = upper + b * (lower - upper)


@leaf
def _turns(dx: float, dy: float) -> float:
    """atan2(dy, dx) as a share of a full turn, 0 to 1, to a tenth of a degree. Unlike libm's, it vectorises."""
    ax, ay = abs(dx), abs(dy)
    t = (ay if ay < ax else ax) / ((ax if ay < ax else ay) + F32(1e-12))
    turn = t * (F32(0.125) + (F32(1) - t) * (F32(0.03895) + F32(0.01055) * t))
    turn = turn if ay < ax else F32(0.25) - turn
    turn = turn if dx >= F32(0) else F32(0.5) - turn
    return turn if dy >= F32(0) else F32(1) - turn


@leaf
def _gradients(patch: Array, side: int, magnitudes: Array, turns: Array) -> None:
    """Central differences, entry k for the sample one down and right of k. Each row's last two are junk."""
    for k in range(side * (side - 2) - 2):
        dx = patch[np.uint64(k + side + 2)] - patch[np.uint64(k + side)]
        dy = patch[np.uint64(k + 2 * side + 1)] - patch[np.uint64(k + 1)]
        magnitudes[k], turns[k] = np.sqrt(dx * dx + dy * dy), _turns(dx, dy)


@leaf
def _angle_histogram(magnitudes: Array, turns: Array, histogram: Array, raw: Array) -> None:
    for k in range(_ANGLE_BINS + 2):
        raw[k] = 0.0
    for row in range(_ANGLE_SIDE - 2):
        for column in range(_ANGLE_SIDE - 2):
            k = row * _ANGLE_SIDE + column
            weight = magnitudes[k] * _ANGLE_WEIGHTS[row + 1] * _ANGLE_WEIGHTS[column + 1]
            position = turns[k] * F32(_ANGLE_BINS)
            low, share = np.uint32(position), position - np.floor(position)
            raw[low] += weight - weight * share
            raw[low + np.uint32(1)] += weight * share
    raw[0], raw[1] = raw[0] + raw[_ANGLE_BINS], raw[1] + raw[_ANGLE_BINS + 1]
    for k in range(_ANGLE_BINS):
        near = raw[(k + 1) % _ANGLE_BINS] + raw[(k - 1) % _ANGLE_BINS]
        histogram[k] = 6.0 * raw[k] + 4.0 * near + raw[(k + 2) % _ANGLE_BINS] + raw[(k - 2) % _ANGLE_BINS]


@leaf
def _peak_angles(histogram: Array) -> tuple[int, tuple[float, float]]:
    """How many peaks count, and the angles of the highest two, in radians."""
    first, second, angle, rival = 0.0, 0.0, 0.0, 0.0
    for k in range(_ANGLE_BINS):
        before, value, after = histogram[k - 1], histogram[k], histogram[(k + 1) % _ANGLE_BINS]
        if value > before and value >= after and value > second:
            peak = (k + 0.5 * (before - after) / (before - 2.0 * value + after)) % _ANGLE_BINS
            second, rival = value, peak * 2.0 * pi / _ANGLE_BINS
            if second > first:
                first, second, angle, rival = second, first, rival, angle
    return (first > 0.0) + (second > _RIVAL_PEAK * first), (angle, rival)


@leaf
def _bin_directions(magnitudes: Array, turns: Array, binned: Array) -> None:
    """[row, column, direction]: each gradient, shared between the two nearest directions."""
    for k in range(len(binned)):
        binned[k] = 0.0
    for row in range(_SIDE - 2):
        for column in range(_SIDE - 2):
            k = np.uint64(row * _SIDE + column)
            position = (F32(1) - turns[k]) * F32(_CELL_BINS)  # OpenCV counts anticlockwise.
            low, upper = np.int32(position), magnitudes[k] * (position - np.floor(position))
            start = (row * _SIDE + column) * _CELL_BINS
            binned[np.uint64(start + (low & (_CELL_BINS - 1)))] = magnitudes[k] - upper
            binned[np.uint64(start + ((low + 1) & (_CELL_BINS - 1)))] = upper


@leaf
def _pool(binned: Array, strip: Array, descriptor: Array) -> None:
    """Sum the samples into cells: down the columns into a strip, then along it."""
    for cell_row in range(_CELLS):
        for k in range(_STRIP):
            strip[k] = 0.0
        for row in range(max(0, _CELL_SAMPLES * cell_row - 1), min(_SIDE - 2, _CELL_SAMPLES * cell_row + 7)):
            share = _POOLING[cell_row, row + 1]
            for k in range(_STRIP):
                strip[k] += share * binned[np.uint64(row * _STRIP + k)]
        for cell in range(_CELLS):
            for direction in range(_CELL_BINS):
                total = F32(0)
                for column in range(_SIDE - 2):
                    total += _POOLING[cell, column + 1] * strip[column * _CELL_BINS + direction]
                descriptor[(cell_row * _CELLS + cell) * _CELL_BINS + direction] = total


@leaf
def _normalise(descriptor: Array, ceiling: float) -> None:
    total = F32(1e-20)
    for k in range(DESCRIPTOR_LENGTH):
        total += descriptor[k] * descriptor[k]
    gain, most = F32(1.0 / sqrt(total)), F32(ceiling)
    for k in range(DESCRIPTOR_LENGTH):
        descriptor[k] = gain * descriptor[k] if gain * descriptor[k] < most else most


@kernel
def describe(octave: Array, extrema: Array, base_sigma: float) -> tuple[Array, Array]:
    """Keypoints (n, 4) as x, y, size, angle in the octave's pixels, and unit descriptors (n, 128).

    An extremum with two strong directions gives two.
    """
    keypoints, total = np.empty((_MOST_ANGLES * len(extrema), 4)), 0
    descriptors = np.empty((len(keypoints), DESCRIPTOR_LENGTH), F32)
    patch, magnitudes, turns = np.empty(_SIDE**2, F32), np.empty(_SIDE**2, F32), np.empty(_SIDE**2, F32)
    histogram, strip, binned = (
        np.empty(_ANGLE_BINS, F32),
        np.empty(_STRIP, F32),
        np.empty(_SIDE * _STRIP, F32),
    )
    for i in range(len(extrema)):
        x, y, layer = np.float64(extrema[i, X]), np.float64(extrema[i, Y]), extrema[i, LAYER]
        image, sigma = octave[round(layer)], base_sigma * 2.0 ** (layer / (len(octave) - 3))
        _sample(image, x, y, sigma * _ANGLE_SPACING, 0.0, _ANGLE_SIDE, patch)
        _gradients(patch, _ANGLE_SIDE, magnitudes, turns)
        _angle_histogram(magnitudes, turns, histogram, strip)
        peaks, angles = _peak_angles(histogram)
        for k in range(peaks):
            spacing, descriptor = sigma * _CELL_SIGMAS / _CELL_SAMPLES, descriptors[total]
            _sample(image, x, y, spacing * cos(angles[k]), spacing * sin(angles[k]), _SIDE, patch)
            _gradients(patch, _SIDE, magnitudes, turns)
            _bin_directions(magnitudes, turns, binned)
            _pool(binned, strip, descriptor)
            _normalise(descriptor, _CLIP)
            _normalise(descriptor, 1.0)
            keypoints[total, 0], keypoints[total, 1] = x, y
            keypoints[total, 2], keypoints[total, 3] = 2.0 * sigma, angles[k]
            total += 1
    return keypoints[:total], descriptors[:total]
