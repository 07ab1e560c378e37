"""A Gaussian blur for the pyramid, in 16-bit fixed point. Both passes run on a row while it is in the cache."""

import numpy as np

from vo_app.arrays import Array
from vo_app.jit import kernel, leaf
from vo_app.jit.simd import filled, high_product, load, store

GREY_LEVEL = 128
"""One grey level in a layer's units. Rounding then adds under a hundredth of one, far below a sensor's noise."""
LANES = 64
"""The pixels filtered at a time. A layer's rows are padded to a multiple of this."""
_KERNEL_SIGMAS = 3.5
"""The radius at which the Gaussian is cut off, in sigmas."""


def gaussian_taps(sigma: float) -> Array:
    """The 16-bit weights of a Gaussian of `sigma` pixels, from the centre outwards.

    Each weighs a pair of pixels, and together they double the image.
    """
    offsets = np.arange(np.ceil(_KERNEL_SIGMAS * sigma) + 1)
    gaussian = np.exp(-0.5 * (offsets / sigma) ** 2)
    outer = np.rint(2**17 * gaussian[1:] / (2.0 * gaussian.sum() - 1.0))
    centre = 2**16 - outer.sum()
    return np.r_[centre, outer].astype(np.uint16)


@leaf
def _mirrored(i: int, size: int) -> int:
    """An index reflected into range(size), without repeating the edge."""
    return abs(i) if i < size else 2 * size - 2 - i


@leaf
def _filter_row(source: Array, pairs: Array, taps: Array, target: Array, start: int, length: int) -> None:
    """Filter `length` pixels into `target`, from its flat index `start` on.

    `pairs` is (taps, 2): the flat indices in `source` at which the two runs of pixels of each tap begin.
    """
    rounding = filled(np.int16(len(taps) // 2 + 1), LANES)
    half = filled(np.uint16(2**15), LANES)
    for x in range(0, length, LANES):
        total = rounding
        for k in range(len(taps)):
            both = load(source, pairs[k, 0] + x, LANES) + load(source, pairs[k, 1] + x, LANES)
            total = total + high_product(both, filled(taps[k], LANES))
        store(target, start + x, high_product(total, half))


@kernel
def blur(source: Array, width: int, taps: Array, target: Array) -> None:
    """Blur one (height, padded width) int16 layer into another. The border is mirrored.

    The height and `width` must be greater than the number of taps.
    """
    height, stride = source.shape
    vertical_pairs = np.empty((len(taps), 2), np.int64)
    horizontal_pairs = np.empty((len(taps), 2), np.int64)
    row = np.zeros(stride + 2 * LANES, np.int16)  # One vertically blurred row, with a margin of LANES on each side.
    for k in range(len(taps)):
        horizontal_pairs[k, 0] = LANES - k
        horizontal_pairs[k, 1] = LANES + k
    for y in range(height):
        for k in range(len(taps)):
            vertical_pairs[k, 0] = stride * _mirrored(y - k, height)
            vertical_pairs[k, 1] = stride * _mirrored(y + k, height)
        _filter_row(source, vertical_pairs, taps, row, horizontal_pairs[0, 0], width)
        for k in range(1, len(taps)):
            row[LANES - k] = row[LANES + k]
            row[LANES + width - 1 + k] = row[LANES + width - 1 - k]
        _filter_row(row, horizontal_pairs, taps, target, y * stride, width)
