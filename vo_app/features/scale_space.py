"""The Gaussian pyramid, on OpenCV's filters. The first octave is the image at its own size."""

import threading
from math import ceil, sqrt

import cv2
import numpy as np

from vo_app.arrays import Array, Image

LAYERS = 3
"""Per octave. Extrema in so many differences take three more Gaussians."""
_CAMERA_BLUR = 0.5
_SMALLEST_SIDE = 20
_KERNEL_SIGMAS = 3.0

_of_this_thread = threading.local()


def build(image: Image, sigma: float) -> list[Array]:
    """Octaves, each (LAYERS + 3, height, width) float32; layer k has a blur of sigma 2^(k / LAYERS).

    The arrays are this thread's own, and its next call overwrites them: fresh pages would cost as much as
    the filtering.
    """
    octaves = _buffers(image.shape)
    growth = sqrt(2.0 ** (2.0 / LAYERS) - 1.0)
    for number, octave in enumerate(octaves):
        if number == 0:
            octave[1] = image
            _blur(octave[1], sqrt(sigma**2 - _CAMERA_BLUR**2), octave[0])
        else:
            octave[0] = octaves[number - 1][LAYERS, ::2, ::2]
        for layer in range(1, len(octave)):
            _blur(octave[layer - 1], growth * sigma * 2.0 ** ((layer - 1) / LAYERS), octave[layer])
    return octaves


def _blur(source: Array, sigma: float, target: Array) -> None:
    taps = cv2.getGaussianKernel(2 * ceil(_KERNEL_SIGMAS * sigma) + 1, sigma, cv2.CV_32F)
    cv2.sepFilter2D(source, -1, taps, taps, dst=target)


def _buffers(shape: tuple[int, ...]) -> list[Array]:
    if getattr(_of_this_thread, "shape", None) != shape:
        (height, width), octaves = shape, []
        while min(height, width) >= _SMALLEST_SIDE:
            octaves.append(np.empty((LAYERS + 3, height, width), np.float32))
            height, width = (height + 1) // 2, (width + 1) // 2
        _of_this_thread.shape, _of_this_thread.octaves = shape, octaves
    return _of_this_thread.octaves
