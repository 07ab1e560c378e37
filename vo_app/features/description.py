"""SIFT's orientation and descriptor (Lowe 2004, sections 5 and 6), in OpenCV's conventions.

Gradients are taken on a grid that is scaled and turned with the keypoint, not at every pixel under it.
So all keypoints cost the same, and the weights of the samples are fixed tables.
"""

from math import cos, pi, sin, sqrt

import numpy as np

from vo_app.arrays import F32, Array
from vo_app.features.extrema import LAYER, X, Y
from vo_app.jit import kernel, leaf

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


def _grid(side: int) -> Array:
    """(2, side^2): the column and row of each sample, counted from the centre."""
    return np.ascontiguousarray(np.indices((side, side))[::-1].reshape(2, -1) - (side - 1) / 2, F32)


def _pooling() -> Array:
    """[cell, sample]: a sample's share in a cell along one axis, times the Gaussian window."""
    position = (np.arange(_SIDE) - (_SIDE - 1) / 2) / _CELL_SAMPLES + (_CELLS - 1) / 2
    share = np.maximum(0.0, 1.0 - np.abs(position - np.arange(_CELLS)[:, None]))
    return (share * _window(_SIDE, _CELL_SAMPLES * _CELLS / 2)).astype(F32)


_ANGLE_WEIGHTS = _window(_ANGLE_SIDE, _ANGLE_WINDOW / _ANGLE_SPACING).astype(F32)
_POOLING = _pooling()
_ANGLE_GRID, _GRID = _grid(_ANGLE_SIDE), _grid(_SIDE)
_PATCH, _STRIP = _SIDE * _SIDE, _CELLS * _CELL_BINS


@leaf
def _place(shape: tuple[int, int], x: float, y: float, dx: float, dy: float, grid: Array, spots: Array) -> None:
    """Lay a grid around (x, y), with rows along (dx, dy), and keep it inside the image.

    `spots` gets, in three runs of _PATCH, each sample's pixel and its offsets right of and below it.
    """
    right, bottom, width = F32(shape[1] - 1.01), F32(shape[0] - 1.01), np.int32(shape[1])
    cx, cy, ux, uy, pixels = F32(x), F32(y), F32(dx), F32(dy), spots.view(np.int32)
    for k in range(grid.shape[1]):
        u, v = cx + grid[0, k] * ux - grid[1, k] * uy, cy + grid[0, k] * uy + grid[1, k] * ux
        u, v = u if u > F32(0) else F32(0), v if v > F32(0) else F32(0)
        u, v = u if u < right else right, v if v < bottom else bottom
        pixels[k] = np.int32(v) * width + np.int32(u)
        spots[_PATCH + k], spots[2 * _PATCH + k] = u - np.floor(u), v - np.floor(v)


@leaf
def _sample(image: Array, x: float, y: float, dx: float, dy: float, grid: Array, spots: Array, patch: Array) -> None:
    """Bilinear samples on a grid. Placing them is a loop of its own, since that part vectorises."""
    _place(image.shape, x, y, dx, dy, grid, spots)
    pixels, top, one, width = spots.view(np.uint32), image.flat, np.uint64(1), np.uint64(image.shape[1])
    for k in range(grid.shape[1]):
        i, a = np.uint64(pixels[k]), spots[_PATCH + k]
        upper = top[i] + a * (top[i + one] - top[i])
        lower = top[i + width] + a * (top[i + width + one] - top[i + width])
        patch[k] = upper + spots[2 * _PATCH + k] * (lower - upper)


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
def _bin_rows(magnitudes: Array, turns: Array, rows: Array) -> None:
    """[row, cell, direction]: each gradient, shared between its two nearest cells and directions."""
    for i in range(len(rows)):
        rows[i] = 0.0
    for column in range(_SIDE - 2):
        left = min(max((column - 1) // _CELL_SAMPLES, 0), _CELLS - 2)
        to_left, to_right = _POOLING[left, column + 1], _POOLING[left + 1, column + 1]
        for row in range(_SIDE - 2):
            k, start = np.uint64(row * _SIDE + column), row * _STRIP + left * _CELL_BINS
            position = (F32(1) - turns[k]) * F32(_CELL_BINS)  # OpenCV counts anticlockwise.
            low, upper = np.int32(position), magnitudes[k] * (position - np.floor(position))
            for direction, vote in ((low + 0, magnitudes[k] - upper), (low + 1, upper)):
                slot = start + (direction & (_CELL_BINS - 1))
                rows[np.uint64(slot)] += to_left * vote
                rows[np.uint64(slot + _CELL_BINS)] += to_right * vote


@leaf
def _pool_rows(rows: Array, descriptor: Array) -> None:
    for cell in range(_CELLS):
        for k in range(_STRIP):
            total = F32(0)
            for row in range(_SIDE - 2):
                total += _POOLING[cell, row + 1] * rows[row * _STRIP + k]
            descriptor[cell * _STRIP + k] = total


@leaf
def _clip(descriptor: Array) -> None:
    """Scale to unit length, then cap the bins, so that a few strong edges do not decide a match."""
    total = F32(1e-20)
    for k in range(DESCRIPTOR_LENGTH):
        total += descriptor[k] * descriptor[k]
    gain, most = F32(1.0 / sqrt(total)), F32(_CLIP)
    for k in range(DESCRIPTOR_LENGTH):
        descriptor[k] = gain * descriptor[k] if gain * descriptor[k] < most else most


@kernel
def describe(octave: Array, extrema: Array, base_sigma: float) -> tuple[Array, Array]:
    """Keypoints (n, 4) as x, y, size, angle in the octave's pixels, and histograms (n, 128).

    An extremum with two strong directions gives two.
    """
    keypoints, total = np.empty((_MOST_ANGLES * len(extrema), 4)), 0
    descriptors = np.empty((len(keypoints), DESCRIPTOR_LENGTH), F32)
    patch, magnitudes, turns = np.empty(_PATCH, F32), np.empty(_PATCH, F32), np.empty(_PATCH, F32)
    histogram, spots, rows = (np.empty(_ANGLE_BINS, F32), np.empty(3 * _PATCH, F32), np.empty(_SIDE * _STRIP, F32))
    for i in range(len(extrema)):
        x, y, layer = np.float64(extrema[i, X]), np.float64(extrema[i, Y]), extrema[i, LAYER]
        image, sigma = octave[round(layer)], base_sigma * 2.0 ** (layer / (len(octave) - 3))
        _sample(image, x, y, sigma * _ANGLE_SPACING, 0.0, _ANGLE_GRID, spots, patch)
        _gradients(patch, _ANGLE_SIDE, magnitudes, turns)
        _angle_histogram(magnitudes, turns, histogram, rows)
        peaks, angles = _peak_angles(histogram)
        for k in range(peaks):
            spacing, descriptor = sigma * _CELL_SIGMAS / _CELL_SAMPLES, descriptors[total]
            _sample(image, x, y, spacing * cos(angles[k]), spacing * sin(angles[k]), _GRID, spots, patch)
            _gradients(patch, _SIDE, magnitudes, turns)
            _bin_rows(magnitudes, turns, rows)
            _pool_rows(rows, descriptor)
            _clip(descriptor)
            keypoints[total, 0], keypoints[total, 1] = x, y
            keypoints[total, 2], keypoints[total, 3] = 2.0 * sigma, angles[k]
            total += 1
    return keypoints[:total], descriptors[:total]
