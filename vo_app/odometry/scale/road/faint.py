"""Smooth or compressed asphalt, whose grain is too faint for one pair of frames but adds up over several.

Successive motions have different lengths, but nearly the same unit. So their evidence is summed by the unit.
"""

import numpy as np

from vo_app.arrays import Array

_LOG_UNITS = np.arange(-16.0, 8.0, 0.01)
_FADING = 0.88
"""Of the evidence, with each motion."""
_NOISE, _CLEAR = 0.045, 4.5
"""Of one motion's mean correlation; and in such deviations."""
_LEAST_STRIP = 0.3
"""Of the mean, for the weaker of the best two strips."""


class FaintRoad:
    def __init__(self, strips: int) -> None:
        self._sums, self._variances = np.zeros((strips, len(_LOG_UNITS))), np.zeros(len(_LOG_UNITS))

    def forget(self) -> None:
        self._sums[:], self._variances[:] = 0.0, 0.0

    def unit(self, units: Array, by_strip: Array, resolved: float) -> float | None:
        """Add a motion's (k, strips) correlations at k rising units. Returns the unit that now stands out, if any.

        `resolved` is the share of the patch's samples that fall on pixels of their own.
        """
        logs = np.log(np.maximum(units, 1e-12))
        first, end = np.searchsorted(_LOG_UNITS, logs[[0, -1]])
        self._sums *= _FADING
        self._variances *= _FADING**2
        self._sums[:, first:end] += [np.interp(_LOG_UNITS[first:end], logs, curve) for curve in by_strip.T]
        self._variances[first:end] += _NOISE**2 / resolved
        mean = self._sums[:, first:end].mean(axis=0)
        if len(mean) < 3 or not 0 < (k := int((mean / np.sqrt(self._variances[first:end])).argmax())) < len(mean) - 1:
            return None
        clear = mean[k] > _CLEAR * np.sqrt(self._variances[first + k])
        shared = np.sort(self._sums[:, first + k])[-2] > _LEAST_STRIP * mean[k]
        return float(np.exp(_LOG_UNITS[first + k])) if clear and shared else None
