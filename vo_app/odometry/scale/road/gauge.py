"""Measures a motion against the road: the length at which a patch of it lines up in both images.

Lengths in this file are in camera heights, and the patch is laid out in the frame of the motion's end.
"""

from collections import deque
from math import atan2, log
from statistics import median

import cv2
import numpy as np

from vo_app.arrays import Array, Image
from vo_app.geometry.camera import Camera
from vo_app.geometry.lens import pinhole_maps
from vo_app.geometry.poses import inverse
from vo_app.geometry.triangulation import triangulate
from vo_app.odometry.scale.road.faint import FaintRoad
from vo_app.odometry.scale.road.patch import correlations
from vo_app.odometry.scale.source import Length
from vo_app.odometry.view import RelativeMotion

_NEAREST, _FARTHEST = 3.0, 12.0
"""The patch starts as near as the road is seen, within these limits; an error of tilt grows with distance."""
_DEPTH_RATIO, _HALF_WIDTH = 1.7, 0.9
_ROWS, _STRIPS, _COLUMNS = 40, 3, 24
_TIGHTEST_CURVE = 0.08

_LONGEST_MOTION = 3.5
_WINDOW = 0.3
"""The search spans this share of the expected length, either way."""
_SEARCH_STEP_PX, _FEWEST_TRIALS, _MOST_TRIALS = 0.75, 13, 200
_NEAREST_SCENE = 3.0
"""A faint result that would put half the scene nearer than this is not the road's."""
_PATIENCE = 3
"""After so many motions without a plain result, a faint one is looked for."""
_LEAST_CORRELATION, _OVER_UNMOVED = 0.35, 0.1
_AGREEMENT = 0.1
"""Strips that differ by more than this share are not all looking at the road."""

_MEMORY = 50
_PITCH_SWING = 0.02
"""The most that the body is believed to pitch from its usual attitude, as a slope."""
_ROLL_GAIN, _MOST_ROLL = 0.1, 0.3


class RoadGauge:
    """It learns the road's tilt, and how far down the picture shows road, from the motions so far."""

    def __init__(self, camera: Camera) -> None:
        self._camera, self._roll = camera, 0.0
        self._pitches: deque[float] = deque(maxlen=_MEMORY)
        self._lowest_rays: deque[float] = deque(maxlen=_MEMORY)
        self._faint, self._misses = FaintRoad(_STRIPS), 0
        self._maps: tuple[Array, Array] | None = None

    def measure(self, motion: RelativeMotion, relative: Length, expected: float | None) -> float | None:
        """The length, searched near the expected one or else everywhere. None if no road is seen."""
        start_from_end, K = inverse(motion.end_from_start), self._camera.K
        pitch = self._pitch(start_from_end[:3, 3] - motion.end_from_start[:3, 3])
        near = self._nearest_road(motion, pitch)
        patch, lengths = (
            self._patch(pitch, near, _curvature(start_from_end, expected)),
            self._trial_lengths(near, expected),
        )
        end, start, rows = self._undistorted(motion.end.image), self._undistorted(motion.start.image), patch @ K.T
        moved = patch @ (K @ start_from_end[:3, :3]).T, np.outer(lengths, K @ start_from_end[:3, 3]), _STRIPS, _COLUMNS
        by_strip = correlations(end, start, rows, *moved)
        unmoved = correlations(end, start, rows, rows, np.zeros((1, 3)), _STRIPS, _COLUMNS)[0]
        found = self._plain(lengths, by_strip, unmoved, expected is not None)
        self._misses = 0 if found else self._misses + 1
        if found or relative.basis == "restarted":
            self._faint.forget()
        if found or (self._misses <= _PATIENCE and expected is not None):
            return found
        # What stays in place in the picture, such as a codec's blocks, correlates as well with the frames swapped.
        rows_px, columns_px = self._camera.fy / near * (1.0 - 1.0 / _DEPTH_RATIO), self._camera.fx / near * _HALF_WIDTH
        resolved = min(rows_px / _ROWS, 1.0) * min(columns_px / (_STRIPS * _COLUMNS), 1.0)
        unit = self._faint.unit(lengths / relative.value, by_strip - correlations(start, end, rows, *moved), resolved)
        if unit is None:
            return None
        nearness = np.median(triangulate(*motion.rays(self._camera), motion.end_from_start)[0])
        return unit * relative.value if unit * relative.value > _NEAREST_SCENE * nearness else None

    def _plain(self, lengths: Array, by_strip: Array, unmoved: Array, is_expected: bool) -> float | None:
        """From one motion alone."""
        peaks = [_peak(lengths, curve, still) for curve, still in zip(by_strip.T, unmoved, strict=True)]
        left, _, right = peaks
        found = [peak for peak in peaks if peak is not None]
        if left and right and len(found) == _STRIPS and min(left, right) < found[1] < max(left, right):
            self._learn_roll(left, right)
        agreeing = [peak for peak in found if abs(peak / median(found) - 1.0) < _AGREEMENT]
        return sum(agreeing) / len(agreeing) if len(agreeing) >= (2 if is_expected else _STRIPS) else None

    def _pitch(self, travel: Array) -> float:
        """The road's slope in the picture. A vehicle travels along the road, but each motion's direction is noisy."""
        if abs(travel[2]) > np.hypot(travel[0], travel[1]):
            self._pitches.append(travel[1] / travel[2])
        if not self._pitches:
            return 0.0
        usual = median(self._pitches)
        return usual + 0.5 * min(max(self._pitches[-1] - usual, -_PITCH_SWING), _PITCH_SWING)

    def _learn_roll(self, left: float, right: float) -> None:
        """Where the road lies lower than assumed, the step seems shorter."""
        spacing = 2.0 * _HALF_WIDTH * (_STRIPS - 1) / _STRIPS
        self._roll = min(max(self._roll + _ROLL_GAIN * log(left / right) / spacing, -_MOST_ROLL), _MOST_ROLL)

    def _nearest_road(self, motion: RelativeMotion, pitch: float) -> float:
        """Inliers are never on a bonnet or under the mask, so the lowest ones show where the road begins."""
        x, y, _ = motion.rays(self._camera)[1].T
        self._lowest_rays.append(y[np.abs(x) < np.abs(x).max() / 2].max(initial=0.0))
        lowest = sorted(self._lowest_rays)[len(self._lowest_rays) * 4 // 5]
        return max(1.0 / max(lowest - pitch, 1.0 / _FARTHEST), _NEAREST)

    def _patch(self, pitch: float, near: float, curvature: float) -> Array:
        """(2, rows, 3): the left end of each row, and the step along it. The rows follow the curve ahead."""
        ahead, right = np.array([0.0, pitch, 1.0]), np.array([1.0, self._roll, 0.0])
        down = np.array([-self._roll, 1.0, -pitch])
        z = 1.0 / np.linspace(1.0 / near, 1.0 / (near * _DEPTH_RATIO), _ROWS)[:, None]
        starts = down / np.linalg.norm(down) + z * ahead + (0.5 * curvature * z**2 - _HALF_WIDTH) * right
        return np.array([starts, np.broadcast_to(right * 2.0 * _HALF_WIDTH / (_STRIPS * _COLUMNS), starts.shape)])

    def _trial_lengths(self, near: float, expected: float | None) -> Array:
        low, high = ((1.0 - _WINDOW) * expected, (1.0 + _WINDOW) * expected) if expected else (0.0, _LONGEST_MOTION)
        flow_px = self._camera.fy * (1.0 / (near + low) - 1.0 / (near + high))
        trials = min(max(round(flow_px / _SEARCH_STEP_PX), _FEWEST_TRIALS), _MOST_TRIALS)
        return 1.0 / np.linspace(1.0 / (near + low), 1.0 / (near + high), trials) - near

    def _undistorted(self, image: Image) -> Array:
        if self._camera.lens == "pinhole":
            return np.ascontiguousarray(image)
        self._maps = self._maps or pinhole_maps(self._camera, (image.shape[1], image.shape[0]))
        return cv2.remap(image, *self._maps, cv2.INTER_LINEAR)


def _curvature(start_from_end: Array, length: float | None) -> float:
    if not length:
        return 0.0
    yaw = atan2(start_from_end[0, 2], start_from_end[2, 2]) * np.sign(start_from_end[2, 3])
    return min(max(yaw / length, -_TIGHTEST_CURVE), _TIGHTEST_CURVE)


def _peak(lengths: Array, curve: Array, unmoved: float) -> float | None:
    """Where the correlation peaks, between samples; None if it is weak, at the edge of the search, or the
    strip fits about as well without moving."""
    k = int(curve.argmax())
    if not (0 < k < len(curve) - 1 and curve[k] >= max(_LEAST_CORRELATION, unmoved + _OVER_UNMOVED)):
        return None
    before, value, after = curve[k - 1 : k + 2]
    offset = 0.5 * (before - after) / (before - 2.0 * value + after)
    return float(lengths[k] + 0.5 * offset * (lengths[k + 1] - lengths[k - 1]))
