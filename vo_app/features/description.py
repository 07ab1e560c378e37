"""SIFT's descriptor (Lowe 2004, section 6), for each orientation of a keypoint, in OpenCV's conventions.

Gradients are taken on a grid that is scaled and turned with the keypoint, not at every pixel under it.
So all keypoints cost the same, and the weights of the samples are fixed tables.
"""

from math import cos, sin
from typing import Any

import numpy as np

from vo_app.arrays import F32, Array
from vo_app.features.extrema import LAYER, X, Y
from vo_app.features.orientation import ANGLE_GRID, ANGLE_SIDE, ANGLE_SPACING, angle_histogram, peak_angles
from vo_app.features.patches import (
    LARGEST_SIDE,
    MOST_SAMPLES,
    gaussian_window,
    patch_gradients,
    place_grid,
    sample_grid,
    sample_patch,
)
from vo_app.features.scale_space import LAYERS, Octave
from vo_app.jit import inner, kernel, leaf
from vo_app.jit.simd import filled, load, store

_CELLS = 4
"""The cells along each side of the descriptor."""
_CELL_BINS = 8
"""The directions in a cell's histogram."""
_CELL_SIGMAS = 3.0
"""The side of a cell, in units of the keypoint's sigma."""
_CELL_SAMPLES = 4
"""The samples along each side of a cell."""
_SIDE = LARGEST_SIDE
"""The samples across the descriptor's patch: four a cell, and the fringe that the outer cells reach into."""
_ROW_LENGTH = _CELLS * _CELL_BINS
"""The descriptor's entries for one row of cells."""
_CLIP = 0.2
"""The cap on an entry, as a share of the descriptor's length."""
_TURN_STEPS = 256
"""The steps of a full turn to which a gradient's direction is rounded."""

DESCRIPTOR_LENGTH = _CELLS * _CELLS * _CELL_BINS
"""The entries of a descriptor."""
MOST_ANGLES = 2
"""The most orientations, and so features, that one extremum gives."""


def _cell_weights() -> Array:
    position = (np.arange(_SIDE) - (_SIDE - 1) / 2) / _CELL_SAMPLES + (_CELLS - 1) / 2
    share = np.maximum(0.0, 1.0 - np.abs(position - np.arange(_CELLS)[:, None]))
    return (share * gaussian_window(_SIDE, _CELL_SAMPLES * _CELLS / 2)).astype(F32)


def _direction_weights() -> Array:
    position = np.arange(_TURN_STEPS + 1)[:, None] * _CELL_BINS / _TURN_STEPS
    apart = (position + np.arange(_CELL_BINS)) % _CELL_BINS  # A sum, because OpenCV counts anticlockwise.
    return np.maximum(0.0, 1.0 - np.minimum(apart, _CELL_BINS - apart)).astype(F32)


_CELL_WEIGHTS = _cell_weights()
"""[cell, sample]: a sample's share in a cell along one axis, times the Gaussian window."""
_DIRECTION_WEIGHTS = _direction_weights()
"""[step of a turn, direction]: how a gradient is shared between its two nearest directions."""
_GRID = sample_grid(_SIDE)
"""(2, _SIDE^2): the columns and rows of the descriptor's samples."""


@leaf
def _pool(magnitudes: Array, turns: Array, descriptor: Array) -> None:
    """Share each gradient between its nearest cells and directions. `turns` is overwritten.

    The descriptor is a flat [row of cells, cell, direction].
    """
    table_offsets = turns.view(np.uint32)
    zeros = filled(F32(0), _CELL_BINS)
    for k in range(_SIDE * (_SIDE - 2)):
        table_offsets[k] = _CELL_BINS * np.int32(turns[k] * F32(_TURN_STEPS) + F32(0.5))
    for k in range(DESCRIPTOR_LENGTH):
        descriptor[k] = 0.0
    for row in range(_SIDE - 2):
        # Pool one row of samples into four columns of cells, and then those into the rows of cells.
        cell0 = cell1 = cell2 = cell3 = zeros
        for column in range(_SIDE - 2):
            i = np.uint64(row * _SIDE + column)
            votes = load(_DIRECTION_WEIGHTS, table_offsets[i], _CELL_BINS) * filled(magnitudes[i], _CELL_BINS)
            cell0 = _add_weighted(cell0, _CELL_WEIGHTS[0, column + 1], votes)
            cell1 = _add_weighted(cell1, _CELL_WEIGHTS[1, column + 1], votes)
            cell2 = _add_weighted(cell2, _CELL_WEIGHTS[2, column + 1], votes)
            cell3 = _add_weighted(cell3, _CELL_WEIGHTS[3, column + 1], votes)
        for cell_row in range(_CELLS):
            for cell, votes in enumerate((cell0, cell1, cell2, cell3)):
                slot = cell_row * _ROW_LENGTH + cell * _CELL_BINS
                total = load(descriptor, slot, _CELL_BINS)
                store(descriptor, slot, _add_weighted(total, _CELL_WEIGHTS[cell_row, row + 1], votes))


@inner
def _add_weighted(total: Any, weight: float, votes: Any) -> Any:
    """The vector total + weight * votes, without the arithmetic where the weight is zero."""
    return total + filled(weight, _CELL_BINS) * votes if weight else total


@leaf
def _normalise(descriptor: Array) -> None:
    """Cap the bins, so that a few strong edges do not decide a match. Then take the roots of their shares: RootSIFT."""
    squares = F32(1e-20)
    total = F32(1e-20)
    for k in range(DESCRIPTOR_LENGTH):
        squares += descriptor[k] * descriptor[k]
    cap = F32(_CLIP) * np.sqrt(squares)
    for k in range(DESCRIPTOR_LENGTH):
        descriptor[k] = descriptor[k] if descriptor[k] < cap else cap
        total += descriptor[k]
    for k in range(DESCRIPTOR_LENGTH):
        descriptor[k] = np.sqrt(descriptor[k] / total)


@kernel
def describe(octave: Octave, extrema: Array, base_sigma: float, keypoints: Array, descriptors: Array) -> int:
    """Orient and describe the (n, 4) extrema of an octave. Returns the number of features.

    An extremum with two strong directions gives two, so `keypoints` and `descriptors` need MOST_ANGLES * n rows.
    Keypoints are x, y and size in the octave's pixels, and the angle in radians.
    """
    patch = np.zeros(MOST_SAMPLES + 2, F32)
    magnitudes = np.empty(MOST_SAMPLES, F32)
    turns = np.empty(MOST_SAMPLES, F32)
    histogram = np.empty(MOST_SAMPLES, F32)
    spots = np.empty(3 * MOST_SAMPLES, F32)
    corners = np.empty(4 * MOST_SAMPLES, np.int16)
    total = 0
    for i in range(len(extrema)):
        x, y = np.float64(extrema[i, X]), np.float64(extrema[i, Y])
        layer = extrema[i, LAYER]
        sigma = base_sigma * 2.0 ** (layer / LAYERS)

        place_grid(octave, round(layer), x, y, sigma * ANGLE_SPACING, 0.0, ANGLE_GRID, spots)
        sample_patch(octave.layers, spots, ANGLE_SIDE**2, corners, patch)
        patch_gradients(patch, ANGLE_SIDE, magnitudes, turns)
        angle_histogram(magnitudes, turns, histogram, spots)
        peaks, angles = peak_angles(histogram)

        for k in range(peaks):
            spacing = sigma * _CELL_SIGMAS / _CELL_SAMPLES
            place_grid(octave, round(layer), x, y, spacing * cos(angles[k]), spacing * sin(angles[k]), _GRID, spots)
            sample_patch(octave.layers, spots, _SIDE**2, corners, patch)
            patch_gradients(patch, _SIDE, magnitudes, turns)
            _pool(magnitudes, turns, descriptors[total])
            _normalise(descriptors[total])
            keypoints[total, 0] = x
            keypoints[total, 1] = y
            keypoints[total, 2] = 2.0 * sigma
            keypoints[total, 3] = angles[k]
            total += 1
    return total
