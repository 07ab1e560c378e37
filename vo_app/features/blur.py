"""A Gaussian blur for the pyramid, in 16-bit fixed point. Both passes run on a row while it is in the cache."""

import numpy as np

from vo_app.arrays import Array
from vo_app.jit import kernel, leaf
from vo_app.jit.simd import filled, high_product, load, store

GREY_LEVEL = 128
"""In a layer's units. Rounding then adds under a hundredth of a grey level, far below a sensor's noise."""
LANES = 64
"""A layer's rows are padded to a multiple of this."""
_KERNEL_SIGMAS = 3.5


def gaussian_taps(sigma: float) -> Array:
    """From the centre outwards, in 16 bits: each weighs a pair of pixels, and together they double the image."""
    taps = np.exp(-0.5 * (np.arange(np.ceil(_KERNEL_SIGMAS * sigma) + 1) / sigma) ** 2)
    outer = np.rint(2**17 * taps[1:] / (2.0 * taps.sum() - 1.0))
    return np.r_[2**16 - outer.sum(), outer].astype(np.uint16)


@leaf
def _mirrored(i: int, size: int) -> int:
    return abs(i) if i < size else 2 * size - 2 - i


@leaf
def _filter(source: Array, pairs: Array, taps: Array, target: Array, start: int, length: int) -> None:
    """One row. `pairs` are where the two runs of pixels of each tap begin."""
    rounding, half = filled(np.int16(len(taps) // 2 + 1), LANES), filled(np.uint16(2**15), LANES)
    for x in range(0, length, LANES):
        total = rounding
        for k in range(len(taps)):
            both = load(source, pairs[k, 0] + x, LANES) + load(source, pairs[k, 1] + x, LANES)
            total = total + high_product(both, filled(taps[k], LANES))
        store(target, start + x, high_product(total, half))


@kernel
def blur(source: Array, width: int, taps: Array, target: Array) -> None:
    """Layers whose sides are longer than the taps. The border is mirrored."""
    (height, stride), down, across = (
        source.shape,
        np.empty((len(taps), 2), np.int64),
        np.empty((len(taps), 2), np.int64),
    )
    row = np.zeros(stride + 2 * LANES, np.int16)
    for k in range(len(taps)):
        across[k, 0], across[k, 1] = LANES - k, LANES + k
    for y in range(height):
        for k in range(len(taps)):
            down[k, 0], down[k, 1] = stride * _mirrored(y - k, height), stride * _mirrored(y + k, height)
        _filter(source, down, taps, row, across[0, 0], width)
        for k in range(1, len(taps)):
            row[LANES - k], row[LANES + width - 1 + k] = row[LANES + k], row[LANES + width - 1 - k]
        _filter(row, across, taps, target, y * stride, width)
