"""GPS fixes, in a local frame and on the frames' clock."""

from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vo_app.arrays import Array
from vo_app.sensors.speeds import Speeds

_INTERVAL_S = 0.95
"""The least time between two fixes that are kept. A receiver's errors change slowly, so more tell nothing new."""
_FIXES_OF_SHORT_LOG = 30
"""A log that is too short for one fix a second is thinned to at most so many instead."""
_SPEED_SPAN = 2
"""A speed is measured from so many fixes before to so many after."""
_SPEED_MEDIAN = 7
"""The length of the median filter over the speeds, in fixes."""


class GpsTrack(NamedTuple):
    """Fixes whose errors are about independent."""

    times_s: Array
    """(n,), on the frames' clock."""
    positions: Array
    """(n, 3) metres east, north and up; up is NaN where a fix has no height."""

    @classmethod
    def thinned(cls, times_s: Array, positions: Array) -> Self:
        """The track of about one fix a second, from fixes at any rate."""
        kept = [0]
        for row, time_s in enumerate(times_s):
            if time_s >= times_s[kept[-1]] + _INTERVAL_S:
                kept.append(row)
        if len(kept) < _SPEED_MEDIAN:
            kept = list(range(0, len(times_s), 1 + len(times_s) // _FIXES_OF_SHORT_LOG))
        return cls(times_s[kept], positions[kept])

    def speeds(self) -> Speeds:
        """The speed over the ground. It is taken over several fixes, and a median hides a bad one."""
        rows = np.arange(len(self.times_s))
        before = np.maximum(rows - _SPEED_SPAN, 0)
        after = np.minimum(rows + _SPEED_SPAN, rows[-1])
        distances_m = np.linalg.norm(self.positions[after, :2] - self.positions[before, :2], axis=1)
        spans_s = np.maximum(self.times_s[after] - self.times_s[before], 1e-3)
        padded = np.pad(distances_m / spans_s, _SPEED_MEDIAN // 2, "reflect")
        return Speeds(self.times_s, np.median(sliding_window_view(padded, _SPEED_MEDIAN), axis=1))
