"""Where the road lies in front of the camera, and a patch on it. Lengths are in camera heights."""

from collections import deque
from math import atan2, log
from statistics import median

import numpy as np

from vo_app.arrays import Array

PATCH_ROWS = 40
STRIPS = 3
"""The patch is cut lengthwise into so many strips, each of which measures by itself."""
STRIP_COLUMNS = 24
DEPTH_RATIO = 1.7
"""The distance of the patch's far edge over that of its near edge."""
HALF_WIDTH = 0.9

_NEAREST = 3.0
"""The patch starts as near as the road is seen, but no nearer than this."""
_FARTHEST = 12.0
"""Nor does it start further away than this, since an error of tilt grows with distance."""
_MOST_CURVATURE = 0.08
"""The tightest curve that the patch follows, in radians per camera height."""
_MEMORY = 50
"""The pitch and the lower edge of the road are medians over so many motions."""
_PITCH_SWING = 0.02
"""The most that the body is believed to pitch from its usual attitude, as a slope."""
_ROLL_GAIN = 0.1
"""The share of a measured roll error that is corrected at once."""
_MOST_ROLL = 0.3
"""The steepest roll, as a slope."""


class RoadPlane:
    """It learns the road's tilt, and how far down the picture shows road, from the motions so far."""

    def __init__(self) -> None:
        self._pitch = 0.0
        self._roll = 0.0
        self._pitches: deque[float] = deque(maxlen=_MEMORY)
        self._lowest_rays: deque[float] = deque(maxlen=_MEMORY)

    def learn_pitch(self, travel: Array) -> None:
        """From the direction of travel. A vehicle travels along the road, but each motion's direction is noisy."""
        if abs(travel[2]) > np.hypot(travel[0], travel[1]):
            self._pitches.append(travel[1] / travel[2])
        if self._pitches:
            usual = median(self._pitches)
            self._pitch = usual + 0.5 * _clipped(self._pitches[-1] - usual, _PITCH_SWING)

    def learn_roll(self, left_length: float, right_length: float) -> None:
        """From the lengths that the outer strips measure. Where the road lies lower than assumed, they seem shorter."""
        spacing = 2.0 * HALF_WIDTH * (STRIPS - 1) / STRIPS
        self._roll = _clipped(self._roll + _ROLL_GAIN * log(left_length / right_length) / spacing, _MOST_ROLL)

    def learn_near_edge(self, inlier_rays: Array) -> float:
        """The distance at which the road comes into view. Inliers are never on a bonnet or under the mask."""
        x, y, _ = inlier_rays.T
        central = np.abs(x) < np.abs(x).max() / 2
        self._lowest_rays.append(y[central].max(initial=0.0))
        lowest = sorted(self._lowest_rays)[len(self._lowest_rays) * 4 // 5]
        return max(1.0 / max(lowest - self._pitch, 1.0 / _FARTHEST), _NEAREST)

    def patch(self, near: float, curvature: float) -> Array:
        """(2, rows, 3), in the camera's frame: each row's left end, and the step along it. Rows follow the curve."""
        ahead = np.array([0.0, self._pitch, 1.0])
        right = np.array([1.0, self._roll, 0.0])
        down = np.array([-self._roll, 1.0, -self._pitch])
        z = 1.0 / np.linspace(1.0 / near, 1.0 / (near * DEPTH_RATIO), PATCH_ROWS)[:, None]
        starts = down / np.linalg.norm(down) + z * ahead + (0.5 * curvature * z**2 - HALF_WIDTH) * right
        step = right * 2.0 * HALF_WIDTH / (STRIPS * STRIP_COLUMNS)
        return np.array([starts, np.broadcast_to(step, starts.shape)])


def curvature_of(start_from_end: Array, length: float | None) -> float:
    """The curvature of the path along a motion of this length; 0 if the length is unknown."""
    if not length:
        return 0.0
    yaw = atan2(start_from_end[0, 2], start_from_end[2, 2]) * np.sign(start_from_end[2, 3])
    return _clipped(yaw / length, _MOST_CURVATURE)


def _clipped(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
