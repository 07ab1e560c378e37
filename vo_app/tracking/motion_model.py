"""Predicts the next pose from a constant velocity."""

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.lie import se3_exp, se3_log
from vo_app.geometry.poses import inverse

_MOST_INTERVALS = 4.0
"""A velocity is extrapolated for at most so many times the interval over which it was measured."""


class MotionModel:
    """The camera keeps its linear and angular velocity, in its own axes."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Take the camera to be at rest."""
        self._step = np.eye(4)
        self._interval_s = 0.0

    def update(self, before: Array, after: Array, interval_s: float) -> None:
        """Measure the velocity between two 4x4 poses."""
        self._step = inverse(before) @ after
        self._interval_s = abs(interval_s)

    def rescale(self, factor: float) -> None:
        """Follow a change of the map's scale."""
        self._step[:3, 3] *= factor

    def predict(self, pose: Array, elapsed_s: float) -> Array:
        """The pose so many seconds after `pose`. Frames that share one time are taken to be evenly spaced."""
        intervals = abs(elapsed_s) / self._interval_s if elapsed_s and self._interval_s else 1.0
        intervals = min(round(intervals, 1), _MOST_INTERVALS)  # Finer differences are the jitter of timestamps.
        return pose @ (self._step if intervals == 1.0 else se3_exp(intervals * se3_log(self._step)))
