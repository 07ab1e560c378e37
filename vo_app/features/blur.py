"""A Gaussian blur for the pyramid. Both passes run on a row while it is in the cache, four taps a side at a time."""

import numpy as np

from vo_app.arrays import Array
from vo_app.jit import kernel, leaf

_GROUP = 4
_KERNEL_SIGMAS = 3.0


def gaussian_taps(sigma: float) -> Array:
    """From the centre outwards, for whole groups of taps."""
    radius = _GROUP * int(np.ceil(_KERNEL_SIGMAS * sigma / _GROUP))
    taps = np.exp(-0.5 * (np.arange(radius + 1) / sigma) ** 2)
    return (taps / (2.0 * taps.sum() - 1.0)).astype(np.float32)


@leaf
def _mirrored(i: int, size: int) -> int:
    return abs(i) if i < size else 2 * size - 2 - i


@leaf
def _down_columns(source: Array, y: int, taps: Array, k: int, row: Array) -> None:
    """Add taps k to k + 3 of the vertical pass to `row`; the first group starts it afresh."""
    height, (w0, w1, w2, w3) = len(source), (taps[k], taps[k + 1], taps[k + 2], taps[k + 3])
    a0, b0 = source[_mirrored(y - k, height)], source[_mirrored(y + k, height)]
    a1, b1 = source[_mirrored(y - k - 1, height)], source[_mirrored(y + k + 1, height)]
    a2, b2 = source[_mirrored(y - k - 2, height)], source[_mirrored(y + k + 2, height)]
    a3, b3 = source[_mirrored(y - k - 3, height)], source[_mirrored(y + k + 3, height)]
    centre, middle = source[y], taps[0]
    for x in range(len(centre)):
        total = w0 * (a0[x] + b0[x]) + w1 * (a1[x] + b1[x]) + w2 * (a2[x] + b2[x]) + w3 * (a3[x] + b3[x])
        row[x] = total + (middle * centre[x] if k == 1 else row[x])


@leaf
def _along_row(padded: Array, taps: Array, k: int, row: Array) -> None:
    """The same for the horizontal pass, from a row with a radius of padding at each end."""
    radius, (w0, w1, w2, w3) = len(taps) - 1, (taps[k], taps[k + 1], taps[k + 2], taps[k + 3])
    a, b, centre, middle = padded[radius - k - 3 :], padded[radius + k :], padded[radius:], taps[0]
    for x in range(len(row)):
        total = w0 * (a[x + 3] + b[x]) + w1 * (a[x + 2] + b[x + 1]) + w2 * (a[x + 1] + b[x + 2])
        row[x] = total + w3 * (a[x] + b[x + 3]) + (middle * centre[x] if k == 1 else row[x])


@kernel
def blur(source: Array, taps: Array, target: Array) -> None:
    """Float32 images, with sides longer than the taps. The border is mirrored."""
    (height, width), radius = source.shape, len(taps) - 1
    padded = np.empty(width + 2 * radius, np.float32)
    for y in range(height):
        for k in range(1, radius, _GROUP):
            _down_columns(source, y, taps, k, padded[radius:])
        for k in range(1, radius + 1):
            padded[radius - k], padded[radius + width - 1 + k] = (padded[radius + k], padded[radius + width - 1 - k])
        for k in range(1, radius, _GROUP):
            _along_row(padded, taps, k, target[y])
