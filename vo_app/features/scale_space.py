"""The Gaussian pyramid. The first octave is the image at its own size."""

import threading
from functools import cache
from itertools import pairwise
from math import sqrt
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array, Image
from vo_app.features.blur import GREY_LEVEL, LANES, blur, gaussian_taps

LAYERS = 3
"""The layers of an octave in which extrema are sought. Extrema in so many differences take three more Gaussians."""
_CAMERA_BLUR = 0.5
"""The sigma of the blur that an image is assumed to have already, in pixels."""
_SMALLEST_SIDE = 20
"""The least height and width of an octave, in pixels."""

_of_this_thread = threading.local()
"""Each thread's last image `shape`, and the `octaves` that it allocated for it."""


class Octave(NamedTuple):
    """The Gaussian layers of one resolution."""

    layers: Array
    """(LAYERS + 3, height, padded width) int16, times GREY_LEVEL. Layer k has a blur of sigma 2^(k / LAYERS)."""
    width: int
    """The width in pixels, without the padding."""


def build(image: Image, sigma: float) -> list[Octave]:
    """The pyramid of an image, finest octave first, with a blur of `sigma` pixels in each first layer.

    The arrays are this thread's own, and its next call overwrites them: fresh pages cost more than the filtering.
    """
    octaves = _buffers(image.shape)
    taps = _taps(sigma)
    for number, (layers, width) in enumerate(octaves):
        if number == 0:
            # Layer 1 serves as scratch for the image in fixed point.
            np.multiply(image, GREY_LEVEL, out=layers[1, :, :width], dtype=np.int16)
            blur(layers[1], width, taps[0], layers[0])
        else:
            layers[0, :, :width] = octaves[number - 1].layers[LAYERS, ::2, : 2 * width : 2]
        for k in range(1, len(layers)):
            blur(layers[k - 1], width, taps[k], layers[k])
    return octaves


@cache
def _taps(sigma: float) -> list[Array]:
    """For each layer, the blur that makes it from the one below; for the first, from the image."""
    layer_sigmas = [sigma * 2.0 ** (layer / LAYERS) for layer in range(LAYERS + 3)]
    return [gaussian_taps(sqrt(after**2 - before**2)) for before, after in pairwise([_CAMERA_BLUR, *layer_sigmas])]


def _buffers(shape: tuple[int, ...]) -> list[Octave]:
    """This thread's octaves for an image of (height, width). They are allocated anew only when the shape changes."""
    if getattr(_of_this_thread, "shape", None) != shape:
        _of_this_thread.octaves = _allocate_octaves(*shape)
        _of_this_thread.shape = shape
    return _of_this_thread.octaves


def _allocate_octaves(height: int, width: int) -> list[Octave]:
    octaves = []
    while min(height, width) >= _SMALLEST_SIDE:
        padded_width = -(-width // LANES) * LANES
        octaves.append(Octave(_aligned_zeros((LAYERS + 3, height, padded_width)), width))
        height = (height + 1) // 2
        width = (width + 1) // 2
    return octaves


def _aligned_zeros(shape: tuple[int, ...]) -> Array:
    """An int16 array of zeros whose rows start on cache lines."""
    size = int(np.prod(shape))
    memory = np.zeros(size + LANES, np.int16)
    start = -memory.ctypes.data // 2 % LANES
    return memory[start : start + size].reshape(shape)
