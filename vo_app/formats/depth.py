"""Converting 16-bit pixels to 8-bit ones."""

from math import log
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array, Image

WHITE = 255
"""The largest 8-bit value."""
_SHIFTS = (0, 2, 4, 6, 8)
"""The bits to drop from the 8-, 10-, 12-, 14- and 16-bit data that 16-bit files hold."""
_OUTLIER_PERCENT = 0.5
"""The percentage of pixels ignored at each end of the range: hot or dead ones, or a column of them."""
_HIGH_PEDESTAL = 0.25
"""An image sits on a high pedestal if its darkest level is above this share of its brightest."""
_FEW_LEVELS = 128
"""An image on a high pedestal is stretched if a shift would leave it fewer grey levels than this."""
_STRETCH_MARGIN = 0.1
"""The headroom at each end of a stretched range, as a share of that range."""


class Levels(NamedTuple):
    """The darkest and the brightest value of an image, apart from outliers."""

    low: int
    high: int

    @classmethod
    def of(cls, pixels: Array) -> "Levels":
        """Measure the levels of an image of any shape and depth."""
        percentiles = (_OUTLIER_PERCENT, 100.0 - _OUTLIER_PERCENT)
        low, high = np.percentile(pixels, percentiles, method="nearest").tolist()
        return cls(low, high)


def to_bytes(pixels: Array, levels: Levels, wanted_high: int = WHITE) -> Image:
    """Convert 16-bit pixels to 8 bits, by the shift that brings the brightest level nearest to `wanted_high`.

    A shift undoes `value * 256` and `value * 257` exactly. Values that sit on a high pedestal, as a thermal camera's
    do, are stretched instead.
    """
    low, high = levels

    def brightness_error(shift: int) -> float:
        return abs(log(((high >> shift) + 1) / (wanted_high + 1)))

    unclipped_shifts = [shift for shift in _SHIFTS if high >> shift <= WHITE]
    shift = min(unclipped_shifts, key=brightness_error)
    has_high_pedestal = low > _HIGH_PEDESTAL * high
    keeps_few_levels = (high - low) >> shift < _FEW_LEVELS
    if wanted_high == WHITE and shift > 0 and has_high_pedestal and keeps_few_levels:
        return _stretch(pixels, levels)
    return np.minimum(pixels >> shift, WHITE).astype(np.uint8)


def _stretch(pixels: Array, levels: Levels) -> Image:
    """Map the range between the levels, and a margin around it, linearly onto 8 bits."""
    margin = _STRETCH_MARGIN * (levels.high - levels.low) + 1.0
    table = np.interp(np.arange(2**16), (levels.low - margin, levels.high + margin), (0.5, WHITE + 0.5))
    return table.astype(np.uint8)[pixels]
