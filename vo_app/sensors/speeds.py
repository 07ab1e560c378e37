"""The speed of a vehicle over time."""

from array import array
from bisect import bisect_left
from collections.abc import Iterable
from typing import Self

import numpy as np

from vo_app.arrays import Array


class Speeds:
    """Speed over time: linear between samples, and constant before the first and after the last."""

    def __init__(self, times_s: Iterable[float] = (), speeds_mps: Iterable[float] = ()) -> None:
        self._times_s = array("d", times_s)
        self._speeds_mps = array("d", speeds_mps)

    @property
    def span_s(self) -> tuple[float, float]:
        """The times of the first and the last sample."""
        return self._times_s[0], self._times_s[-1]

    def append(self, time_s: float, speed_mps: float) -> None:
        """Add a sample that is later than all others."""
        self._times_s.append(time_s)
        self._speeds_mps.append(speed_mps)

    def shifted(self, offset_s: float) -> Self:
        """The same log with `offset_s` added to every time."""
        return type(self)(np.array(self._times_s) + offset_s, self._speeds_mps)

    def distance_m(self, start_s: float, end_s: float) -> float:
        """The path length covered between two times, given in either order."""
        start_s, end_s = sorted((start_s, end_s))
        first = bisect_left(self._times_s, start_s)
        last = bisect_left(self._times_s, end_s)
        times_s: Array = np.r_[start_s, self._times_s[first:last], end_s]
        around = slice(max(first - 1, 0), last + 1)
        speeds_mps = np.interp(times_s, self._times_s[around], self._speeds_mps[around])
        return float(np.diff(times_s) @ (speeds_mps[:-1] + speeds_mps[1:]) / 2)
