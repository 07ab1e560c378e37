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
"""Per octave. Extrema in so many differences take three more Gaussians."""
_CAMERA_BLUR = 0.5
_SMALLEST_SIDE = 20

_of_this_thread = threading.local()


class Octave(NamedTuple):
    layers: Array
    """(LAYERS + 3, height, padded width) int16, times GREY_LEVEL. Layer k has a blur of sigma 2^(k / LAYERS)."""
    width: int


def build(image: Image, sigma: float) -> list[Octave]:
    """The arrays are this thread's own, and its next call overwrites them: fresh pages cost more than the filtering."""
    octaves, taps = _buffers(image.shape), _taps(sigma)
    for number, (layers, width) in enumerate(octaves):
        if number == 0:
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
    blurs = [_CAMERA_BLUR, *(sigma * 2.0 ** (layer / LAYERS) for layer in range(LAYERS + 3))]
    return [gaussian_taps(sqrt(after**2 - before**2)) for before, after in pairwise(blurs)]


def _buffers(shape: tuple[int, ...]) -> list[Octave]:
    if getattr(_of_this_thread, "shape", None) != shape:
        (height, width), octaves = shape, []
        while min(height, width) >= _SMALLEST_SIDE:
            octaves.append(Octave(_aligned((LAYERS + 3, height, -(-width // LANES) * LANES)), width))
            height, width = (height + 1) // 2, (width + 1) // 2
        _of_this_thread.shape, _of_this_thread.octaves = shape, octaves
    return _of_this_thread.octaves


def _aligned(shape: tuple[int, ...]) -> Array:
    """Zeros whose rows start on cache lines."""
    size = int(np.prod(shape))
    memory = np.zeros(size + LANES, np.int16)
    return memory[-memory.ctypes.data // 2 % LANES :][:size].reshape(shape)
