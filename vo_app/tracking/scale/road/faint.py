"""Smooth or compressed asphalt, whose grain is too faint for one pair of frames but adds up over several.

Successive motions have different lengths but nearly the same scale, so their correlations are summed by scale. A scale
here is the number of camera heights in one unit of the relative lengths.
"""

import numpy as np

from vo_app.arrays import Array

_LOG_SCALES = np.arange(-16.0, 8.0, 0.01)
"""The logarithms of the scales at which evidence is kept."""
_FADING = 0.88
"""The share of the evidence that is left after each motion."""
_CORRELATION_SIGMA = 0.045
"""The noise of one motion's mean correlation."""
_CLEAR_SIGMAS = 4.5
"""A peak stands out if it is so many sigmas high."""
_LEAST_STRIP_SHARE = 0.3
"""The second best strip must reach this share of the mean, so that one strip alone cannot make a peak."""


class FaintRoad:
    """The evidence for each scale, in each strip of the patch."""

    def __init__(self, strips: int) -> None:
        self._sums = np.zeros((strips, len(_LOG_SCALES)))
        self._variances = np.zeros(len(_LOG_SCALES))

    def forget(self) -> None:
        self._sums[:] = 0.0
        self._variances[:] = 0.0

    def add(self, scales: Array, correlations: Array, resolved_share: float) -> float | None:
        """Add a motion's (k, strips) correlations at k rising scales. Returns the scale that now stands out, if any.

        `resolved_share` is the share of the patch's samples that fall on pixels of their own.
        """
        log_scales = np.log(np.maximum(scales, 1e-12))
        first, end = np.searchsorted(_LOG_SCALES, log_scales[[0, -1]])
        self._sums *= _FADING
        self._variances *= _FADING**2
        self._sums[:, first:end] += [np.interp(_LOG_SCALES[first:end], log_scales, curve) for curve in correlations.T]
        self._variances[first:end] += _CORRELATION_SIGMA**2 / resolved_share
        return self._peak(first, end)

    def _peak(self, first: int, end: int) -> float | None:
        means = self._sums[:, first:end].mean(axis=0)
        if len(means) < 3:
            return None
        sigmas = np.sqrt(self._variances[first:end])
        k = int((means / sigmas).argmax())
        is_inside = 0 < k < len(means) - 1
        is_clear = means[k] > _CLEAR_SIGMAS * sigmas[k]
        is_shared = np.sort(self._sums[:, first + k])[-2] > _LEAST_STRIP_SHARE * means[k]
        return float(np.exp(_LOG_SCALES[first + k])) if is_inside and is_clear and is_shared else None
