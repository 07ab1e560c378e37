"""Square patches of a layer, sampled on a grid that is scaled and turned with a keypoint, and their gradients."""

import numpy as np

from vo_app.arrays import F32, Array
from vo_app.features.scale_space import Octave
from vo_app.jit import inner, leaf
from vo_app.jit.simd import load, store

LARGEST_SIDE = 20
"""The samples across the largest patch, which is the descriptor's."""
MOST_SAMPLES = LARGEST_SIDE * LARGEST_SIDE
"""The samples in the largest patch. Scratch arrays are made of runs of this length."""


def gaussian_window(side: int, sigma: float) -> Array:
    """(side,): a Gaussian about the centre of a patch, with `sigma` in samples."""
    return np.exp(-0.5 * ((np.arange(side) - (side - 1) / 2) / sigma) ** 2)


def sample_grid(side: int) -> Array:
    """(2, side^2): the column and row of each sample, counted from the centre."""
    columns_and_rows = np.indices((side, side))[::-1].reshape(2, -1)
    return np.ascontiguousarray(columns_and_rows - (side - 1) / 2, F32)


@leaf
def place_grid(octave: Octave, layer: int, x: float, y: float, dx: float, dy: float, grid: Array, spots: Array) -> None:
    """Lay a grid around (x, y), with rows along (dx, dy), and keep it inside the image.

    `spots` gets three runs of MOST_SAMPLES: the flat index of each sample's pixel, as an integer, and the sample's
    offsets right of and below that pixel.
    """
    height, stride = octave.layers.shape[1:]
    right = F32(octave.width - 1.01)
    bottom = F32(height - 1.01)
    first_row = np.int32(layer * height)
    cx, cy = F32(x), F32(y)
    ux, uy = F32(dx), F32(dy)
    pixels = spots.view(np.int32)
    for k in range(grid.shape[1]):
        u = cx + grid[0, k] * ux - grid[1, k] * uy
        v = cy + grid[0, k] * uy + grid[1, k] * ux
        u = u if u > F32(0) else F32(0)
        v = v if v > F32(0) else F32(0)
        u = u if u < right else right
        v = v if v < bottom else bottom
        pixels[k] = (first_row + np.int32(v)) * np.int32(stride) + np.int32(u)
        spots[MOST_SAMPLES + k] = u - np.floor(u)
        spots[2 * MOST_SAMPLES + k] = v - np.floor(v)


@leaf
def sample_patch(layers: Array, spots: Array, count: int, corners: Array, patch: Array) -> None:
    """Fill `patch` with bilinear samples at the first `count` spots of `place_grid`. `corners` is int16 scratch.

    Fetching the pixels is a loop of its own, since only that part does not vectorise.
    """
    pixels = spots.view(np.uint32)
    pairs = corners.view(np.int32)
    stride = layers.shape[2]
    for k in range(count):
        store(corners, 2 * k, load(layers, pixels[k], 2))
        store(corners, 2 * (MOST_SAMPLES + k), load(layers, pixels[k] + stride, 2))
    for k in range(count):
        upper = _interpolate(pairs[k], spots[MOST_SAMPLES + k])
        lower = _interpolate(pairs[MOST_SAMPLES + k], spots[MOST_SAMPLES + k])
        patch[k] = upper + spots[2 * MOST_SAMPLES + k] * (lower - upper)


@inner
def _interpolate(pair: int, share: float) -> float:
    """The value at `share` of the way between two 16-bit pixels, the left one in the low bits of `pair`."""
    left = F32(np.int32(pair & 0xFFFF))
    return left + share * (F32(np.int32(pair >> 16)) - left)


@leaf
def _atan2_turns(dx: float, dy: float) -> float:
    """atan2(dy, dx) as a share of a full turn, 0 to 1, to a tenth of a degree. Unlike libm's, it vectorises."""
    ax, ay = abs(dx), abs(dy)
    shorter = ay if ay < ax else ax
    longer = ax if ay < ax else ay
    t = shorter / (longer + F32(1e-12))
    # A polynomial for the first octant, which the next three lines mirror into the others.
    turn = t * (F32(0.125) + (F32(1) - t) * (F32(0.03895) + F32(0.01055) * t))
    turn = turn if ay < ax else F32(0.25) - turn
    turn = turn if dx >= F32(0) else F32(0.5) - turn
    return turn if dy >= F32(0) else F32(1) - turn


@leaf
def patch_gradients(patch: Array, side: int, magnitudes: Array, turns: Array) -> None:
    """Fill in the magnitudes and directions, in turns, of a flat patch's gradients, by central differences.

    Entry k is for the sample one down and one right of sample k. The last two entries of each row are junk.
    """
    for k in range(side * (side - 2)):
        dx = patch[np.uint64(k + side + 2)] - patch[np.uint64(k + side)]
        dy = patch[np.uint64(k + 2 * side + 1)] - patch[np.uint64(k + 1)]
        magnitudes[k] = np.sqrt(dx * dx + dy * dy)
        turns[k] = _atan2_turns(dx, dy)
