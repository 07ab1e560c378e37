"""The Gaussian pyramid. The first octave is the image at its own size."""

import threading
from functools import cache
from itertools import pairwise
from math import sqrt

import numpy as np

from vo_app.arrays import Array, Image
from vo_app.features.blur import blur, gaussian_taps

LAYERS = 3
"""Per octave. Extrema in so many differences take three more Gaussians."""
_CAMERA_BLUR = 0.5
_SMALLEST_SIDE = 20

_of_this_thread = threading.local()


def build(image: Image, sigma: float) -> list[Array]:
    """Octaves, each (LAYERS + 3, height, width) float32; layer k has a blur of sigma 2^(k / LAYERS).

    The arrays are this thread's own, and its next call overwrites them: fresh pages would cost as much as
    the filtering.
    """
    octaves, taps = _buffers(image.shape), _taps(sigma)
    for number, octave in enumerate(octaves):
        if number == 0:
            octave[1] = image
            blur(octave[1], taps[0], octave[0])
        else:
            octave[0] = octaves[number - 1][LAYERS, ::2, ::2]
        for layer in range(1, len(octave)):
            blur(octave[layer - 1], taps[layer], octave[layer])
    return octaves


@cache
def _taps(sigma: float) -> list[Array]:
    """For each layer, the blur that makes it from the one below; for the first, from the image."""
    blurs = [_CAMERA_BLUR, *(sigma * 2.0 ** (layer / LAYERS) for layer in range(LAYERS + 3))]
    return [gaussian_taps(sqrt(after**2 - before**2)) for before, after in pairwise(blurs)]


def _buffers(shape: tuple[int, ...]) -> list[Array]:
    if getattr(_of_this_thread, "shape", None) != shape:
        (height, width), octaves = shape, []
        while min(height, width) >= _SMALLEST_SIDE:
            octaves.append(np.empty((LAYERS + 3, height, width), np.float32))
            height, width = (height + 1) // 2, (width + 1) // 2
        _of_this_thread.shape, _of_this_thread.octaves = shape, octaves
    return _of_this_thread.octaves
