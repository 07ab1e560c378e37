"""From 16-bit pixels to 8-bit ones."""

from math import log
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array, Image

WHITE = 255
_SHIFTS = (0, 2, 4, 6, 8)
"""The bits to drop from the 8-, 10-, 12-, 14- and 16-bit data that 16-bit files hold."""
_STRAY_PERCENT = 0.5
"""Of the pixels: hot or dead ones, or a column of them."""
_HIGH_PEDESTAL, _FEW_LEVELS, _MARGIN = 0.25, 128, 0.1


class Levels(NamedTuple):
    """The darkest and the brightest value, but for strays."""

    low: int
    high: int

    @classmethod
    def of(cls, pixels: Array) -> "Levels":
        return cls(*np.percentile(pixels, (_STRAY_PERCENT, 100.0 - _STRAY_PERCENT), method="nearest").tolist())


def to_bytes(pixels: Array, levels: Levels, wanted_high: int = WHITE) -> Image:
    """By a shift, which undoes `value * 256` and `value * 257` exactly.

    Values that sit on a high pedestal, as a thermal camera's do, are stretched instead.
    """
    (low, high), fitting = levels, [shift for shift in _SHIFTS if levels.high >> shift <= WHITE]
    shift = min(fitting, key=lambda shift: abs(log(((high >> shift) + 1) / (wanted_high + 1))))
    if wanted_high == WHITE and shift and low > _HIGH_PEDESTAL * high and (high - low) >> shift < _FEW_LEVELS:
        margin = _MARGIN * (high - low) + 1.0
        table = np.interp(np.arange(2**16), (low - margin, high + margin), (0.5, WHITE + 0.5))
        return table.astype(np.uint8)[pixels]
    return np.minimum(pixels >> shift, WHITE).astype(np.uint8)
