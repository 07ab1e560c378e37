"""SIFT's orientation and descriptor (Lowe 2004, sections 5 and 6), in OpenCV's conventions.

Gradients are taken on a grid that is scaled and turned with the keypoint, not at every pixel under it.
So all keypoints cost the same, and the weights of the samples are fixed tables.
"""

from math import cos, pi, sin
from typing import Any

import numpy as np

from vo_app.arrays import F32, Array
from vo_app.features.extrema import LAYER, X, Y
from vo_app.features.scale_space import LAYERS, Octave
from vo_app.jit import inner, kernel, leaf
from vo_app.jit.simd import filled, load, store

_ANGLE_BINS, _RAW_BINS = 36, 48
_ANGLE_SIDE, _ANGLE_SPACING = 16, 0.6
"""Samples across the orientation's patch, and their distance in units of the keypoint's sigma."""
_ANGLE_WINDOW = 1.5
_RIVAL_PEAK = 0.8
MOST_ANGLES = 2

_CELLS, _CELL_BINS, _CELL_SIGMAS = 4, 8, 3.0
_SIDE = 20
"""Samples across the descriptor's patch: four a cell, and the fringe that the outer cells reach into."""
_CELL_SAMPLES = 4
_CLIP, _TURN_STEPS = 0.2, 256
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


def _angle_weights() -> Array:
    """In the layout of `_gradients`."""
    window = _window(_ANGLE_SIDE, _ANGLE_WINDOW / _ANGLE_SPACING)[1:-1]
    return np.outer(window, np.r_[window, 0.0, 0.0]).astype(F32).ravel()


def _shares() -> Array:
    """[step of a turn, direction]: how a gradient is shared between its two nearest. OpenCV counts anticlockwise."""
    apart = (np.arange(_TURN_STEPS + 1)[:, None] * _CELL_BINS / _TURN_STEPS + np.arange(_CELL_BINS)) % _CELL_BINS
    return np.maximum(0.0, 1.0 - np.minimum(apart, _CELL_BINS - apart)).astype(F32)


_ANGLE_WEIGHTS, _POOLING, _SHARES = _angle_weights(), _pooling(), _shares()
_ANGLE_GRID, _GRID = _grid(_ANGLE_SIDE), _grid(_SIDE)
_PATCH, _STRIP = _SIDE * _SIDE, _CELLS * _CELL_BINS


@leaf
def _place(octave: Octave, layer: int, x: float, y: float, dx: float, dy: float, grid: Array, spots: Array) -> None:
    """Lay a grid around (x, y), with rows along (dx, dy), and keep it inside the image.

    `spots` gets, in three runs of _PATCH, each sample's pixel and its offsets right of and below it.
    """
    height, stride = octave.layers.shape[1:]
    right, bottom, top = F32(octave.width - 1.01), F32(height - 1.01), np.int32(layer * height)
    cx, cy, ux, uy, pixels = F32(x), F32(y), F32(dx), F32(dy), spots.view(np.int32)
    for k in range(grid.shape[1]):
        u, v = cx + grid[0, k] * ux - grid[1, k] * uy, cy + grid[0, k] * uy + grid[1, k] * ux
        u, v = u if u > F32(0) else F32(0), v if v > F32(0) else F32(0)
        u, v = u if u < right else right, v if v < bottom else bottom
        pixels[k] = (top + np.int32(v)) * np.int32(stride) + np.int32(u)
        spots[_PATCH + k], spots[2 * _PATCH + k] = u - np.floor(u), v - np.floor(v)


@leaf
def _sample(layers: Array, spots: Array, count: int, corners: Array, patch: Array) -> None:
    """Bilinear samples. Fetching their pixels is a loop of its own, since only that part does not vectorise."""
    pixels, pairs, stride = spots.view(np.uint32), corners.view(np.int32), layers.shape[2]
    for k in range(count):
        store(corners, 2 * k, load(layers, pixels[k], 2))
        store(corners, 2 * (_PATCH + k), load(layers, pixels[k] + stride, 2))
    for k in range(count):
        upper, lower = _between(pairs[k], spots[_PATCH + k]), _between(pairs[_PATCH + k], spots[_PATCH + k])
        patch[k] = upper + spots[2 * _PATCH + k] * (lower - upper)


@inner
def _between(pair: int, share: float) -> float:
    left = F32(np.int32(pair & 0xFFFF))
    return left + share * (F32(np.int32(pair >> 16)) - left)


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
    for k in range(side * (side - 2)):
        dx = patch[np.uint64(k + side + 2)] - patch[np.uint64(k + side)]
        dy = patch[np.uint64(k + 2 * side + 1)] - patch[np.uint64(k + 1)]
        magnitudes[k], turns[k] = np.sqrt(dx * dx + dy * dy), _turns(dx, dy)


@leaf
def _angle_histogram(magnitudes: Array, turns: Array, histogram: Array, raw: Array) -> None:
    """Neighbouring samples often share a bin, so each of four has a histogram of its own and need not wait."""
    slots, count = turns.view(np.uint32), len(_ANGLE_WEIGHTS)
    for k in range(count):
        weight, position = magnitudes[k] * _ANGLE_WEIGHTS[k], turns[k] * F32(_ANGLE_BINS)
        magnitudes[k], slots[k] = weight, np.int32(position) + (k & 3) * _RAW_BINS
        histogram[k] = weight * (position - np.floor(position))
    for k in range(8 * _RAW_BINS):
        raw[k] = 0.0
    for k in range(count):
        raw[slots[k]] += magnitudes[k]
        raw[slots[k] + np.uint32(4 * _RAW_BINS)] += histogram[k]
    for k in range(_RAW_BINS):
        for part in range(1, 4):
            raw[k] += raw[part * _RAW_BINS + k]
            raw[4 * _RAW_BINS + k] += raw[(4 + part) * _RAW_BINS + k]
    upper, shared = 4 * _RAW_BINS, 6 * _RAW_BINS
    raw[0], raw[upper] = raw[0] + raw[_ANGLE_BINS], raw[upper] + raw[upper + _ANGLE_BINS]
    raw[upper - 1] = raw[upper + _ANGLE_BINS - 1]
    for k in range(_ANGLE_BINS):
        raw[shared + k] = raw[shared + _ANGLE_BINS + k] = raw[k] - raw[upper + k] + raw[upper + k - 1]
    for k in range(3):
        raw[shared - 1 - k] = raw[shared + _ANGLE_BINS - 1 - k]
    for k in range(_ANGLE_BINS + 2):
        near, far = raw[shared + k - 2] + raw[shared + k], raw[shared + k - 3] + raw[shared + k + 1]
        histogram[k] = F32(6) * raw[shared + k - 1] + F32(4) * near + far


@leaf
def _peak_angles(histogram: Array) -> tuple[int, tuple[float, float]]:
    """How many peaks count, and the angles of the highest two. The histogram goes one bin beyond each end."""
    first, second, angle, rival = 0.0, 0.0, 0.0, 0.0
    for k in range(_ANGLE_BINS):
        before, value, after = histogram[k], histogram[k + 1], histogram[k + 2]
        if (value > before) & (value >= after) & (value > second):
            peak = (k + 0.5 * (before - after) / (before - 2.0 * value + after)) % _ANGLE_BINS
            second, rival = value, peak * 2.0 * pi / _ANGLE_BINS
            if second > first:
                first, second, angle, rival = second, first, rival, angle
    return (first > 0.0) + (second > _RIVAL_PEAK * first), (angle, rival)


@leaf
def _pool(magnitudes: Array, turns: Array, descriptor: Array) -> None:
    """[row of cells, cell, direction]: each gradient, shared between its nearest cells and directions."""
    steps, zeros = turns.view(np.uint32), filled(F32(0), _CELL_BINS)
    for k in range(_SIDE * (_SIDE - 2)):
        steps[k] = _CELL_BINS * np.int32(turns[k] * F32(_TURN_STEPS) + F32(0.5))
    for k in range(DESCRIPTOR_LENGTH):
        descriptor[k] = 0.0
    for row in range(_SIDE - 2):
        a = b = c = d = zeros
        for column in range(_SIDE - 2):
            i = np.uint64(row * _SIDE + column)
            votes = load(_SHARES, steps[i], _CELL_BINS) * filled(magnitudes[i], _CELL_BINS)
            a, b = _added(a, _POOLING[0, column + 1], votes), _added(b, _POOLING[1, column + 1], votes)
            c, d = _added(c, _POOLING[2, column + 1], votes), _added(d, _POOLING[3, column + 1], votes)
        for cells in range(_CELLS):
            for cell, votes in enumerate((a, b, c, d)):
                slot = cells * _STRIP + cell * _CELL_BINS
                store(descriptor, slot, _added(load(descriptor, slot, _CELL_BINS), _POOLING[cells, row + 1], votes))


@inner
def _added(total: Any, share: float, votes: Any) -> Any:
    return total + filled(share, _CELL_BINS) * votes if share else total


@leaf
def _normalise(descriptor: Array) -> None:
    """Cap the bins, so that a few strong edges do not decide a match. Then the roots of their shares: RootSIFT."""
    squares = total = F32(1e-20)
    for k in range(DESCRIPTOR_LENGTH):
        squares += descriptor[k] * descriptor[k]
    most = F32(_CLIP) * np.sqrt(squares)
    for k in range(DESCRIPTOR_LENGTH):
        descriptor[k] = descriptor[k] if descriptor[k] < most else most
        total += descriptor[k]
    for k in range(DESCRIPTOR_LENGTH):
        descriptor[k] = np.sqrt(descriptor[k] / total)


@kernel
def describe(octave: Octave, extrema: Array, base_sigma: float, keypoints: Array, descriptors: Array) -> int:
    """Fill in keypoints as x, y, size, angle in the octave's pixels, and descriptors. Returns how many.

    An extremum with two strong directions gives two.
    """
    patch, magnitudes, turns, total = np.zeros(_PATCH + 2, F32), np.empty(_PATCH, F32), np.empty(_PATCH, F32), 0
    histogram, spots, corners = np.empty(_PATCH, F32), np.empty(3 * _PATCH, F32), np.empty(4 * _PATCH, np.int16)
    for i in range(len(extrema)):
        x, y, layer = np.float64(extrema[i, X]), np.float64(extrema[i, Y]), extrema[i, LAYER]
        sigma = base_sigma * 2.0 ** (layer / LAYERS)
        _place(octave, round(layer), x, y, sigma * _ANGLE_SPACING, 0.0, _ANGLE_GRID, spots)
        _sample(octave.layers, spots, _ANGLE_SIDE**2, corners, patch)
        _gradients(patch, _ANGLE_SIDE, magnitudes, turns)
        _angle_histogram(magnitudes, turns, histogram, spots)
        peaks, angles = _peak_angles(histogram)
        for k in range(peaks):
            spacing = sigma * _CELL_SIGMAS / _CELL_SAMPLES
            _place(octave, round(layer), x, y, spacing * cos(angles[k]), spacing * sin(angles[k]), _GRID, spots)
            _sample(octave.layers, spots, _SIDE**2, corners, patch)
            _gradients(patch, _SIDE, magnitudes, turns)
            _pool(magnitudes, turns, descriptors[total])
            _normalise(descriptors[total])
            keypoints[total, 0], keypoints[total, 1] = x, y
            keypoints[total, 2], keypoints[total, 3] = 2.0 * sigma, angles[k]
            total += 1
    return total
