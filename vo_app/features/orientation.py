"""A keypoint's orientations: the peaks of the histogram of its gradients' directions (Lowe 2004, section 5)."""

from math import pi

import numpy as np

from vo_app.arrays import F32, Array
from vo_app.features.patches import gaussian_window, sample_grid
from vo_app.jit import leaf

ANGLE_SIDE = 16
"""The samples across the orientation's patch."""
ANGLE_SPACING = 0.6
"""The distance of the orientation's samples, in units of the keypoint's sigma."""
ANGLE_GRID = sample_grid(ANGLE_SIDE)
"""(2, ANGLE_SIDE^2): the columns and rows of the orientation's samples."""

_BINS = 36
"""The bins of the histogram over a full turn."""
_PADDED_BINS = 48
"""The length of one partial histogram in scratch memory."""
_WINDOW_SIGMAS = 1.5
"""The sigma of the Gaussian window on the gradients, in units of the keypoint's sigma."""
_SECOND_PEAK_SHARE = 0.8
"""A second peak gives a second feature if it exceeds this share of the highest."""


def _window_weights() -> Array:
    """The Gaussian window in the layout of `patch_gradients`, with zeros for its junk entries."""
    window = gaussian_window(ANGLE_SIDE, _WINDOW_SIGMAS / ANGLE_SPACING)[1:-1]
    return np.outer(window, np.r_[window, 0.0, 0.0]).astype(F32).ravel()


_WEIGHTS = _window_weights()
"""The weight of each gradient of the patch."""


@leaf
def angle_histogram(magnitudes: Array, turns: Array, histogram: Array, scratch: Array) -> None:
    """Fill `histogram` with the smoothed histogram of the gradients, and one wrapped bin beyond each end.

    `magnitudes` and `turns` are those of `patch_gradients`, and are overwritten. Neighbouring samples often share a
    bin, so each of four has a partial histogram of its own and need not wait.
    """
    slots = turns.view(np.uint32)
    count = len(_WEIGHTS)
    # Each gradient's weight, its slot in the partial histograms, and the part of it that belongs to the next bin.
    for k in range(count):
        weight = magnitudes[k] * _WEIGHTS[k]
        position = turns[k] * F32(_BINS)
        magnitudes[k] = weight
        slots[k] = np.int32(position) + (k & 3) * _PADDED_BINS
        histogram[k] = weight * (position - np.floor(position))

    # `scratch` gets four partial histograms of the weights, and from `spill` on four of the parts for the next bin.
    spill = 4 * _PADDED_BINS
    for k in range(8 * _PADDED_BINS):
        scratch[k] = 0.0
    for k in range(count):
        scratch[slots[k]] += magnitudes[k]
        scratch[slots[k] + np.uint32(spill)] += histogram[k]
    for k in range(_PADDED_BINS):
        for part in range(1, 4):
            scratch[k] += scratch[part * _PADDED_BINS + k]
            scratch[spill + k] += scratch[(4 + part) * _PADDED_BINS + k]

    # A full turn is bin 0, and the last bin spills into the first.
    scratch[0] += scratch[_BINS]
    scratch[spill] += scratch[spill + _BINS]
    scratch[spill - 1] = scratch[spill + _BINS - 1]

    # The interpolated histogram, from `merged` on, continued periodically to both sides.
    merged = 6 * _PADDED_BINS
    for k in range(_BINS):
        value = scratch[k] - scratch[spill + k] + scratch[spill + k - 1]
        scratch[merged + k] = value
        scratch[merged + _BINS + k] = value
    for k in range(3):
        scratch[merged - 1 - k] = scratch[merged + _BINS - 1 - k]

    # Smooth with the binomial kernel 1 4 6 4 1.
    for k in range(_BINS + 2):
        near = scratch[merged + k - 2] + scratch[merged + k]
        far = scratch[merged + k - 3] + scratch[merged + k + 1]
        histogram[k] = F32(6) * scratch[merged + k - 1] + F32(4) * near + far


@leaf
def peak_angles(histogram: Array) -> tuple[int, tuple[float, float]]:
    """How many peaks of an `angle_histogram` count, 0 to 2, and the angles of the highest two in radians."""
    first_height = 0.0
    second_height = 0.0
    first_angle = 0.0
    second_angle = 0.0
    for k in range(_BINS):
        before, value, after = histogram[k], histogram[k + 1], histogram[k + 2]
        if (value > before) & (value >= after) & (value > second_height):
            peak = (k + 0.5 * (before - after) / (before - 2.0 * value + after)) % _BINS  # The parabola's vertex.
            second_height = value
            second_angle = peak * 2.0 * pi / _BINS
            if second_height > first_height:
                first_height, second_height = second_height, first_height
                first_angle, second_angle = second_angle, first_angle
    peaks = (first_height > 0.0) + (second_height > _SECOND_PEAK_SHARE * first_height)
    return peaks, (first_angle, second_angle)
