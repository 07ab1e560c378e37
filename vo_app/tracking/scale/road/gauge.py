"""Measures a motion against the road: the length at which a patch of the road lines up in both images.

Lengths in this file are in camera heights, and the patch is laid out in the frame of the motion's end.
"""

from statistics import median

import cv2
import numpy as np

from vo_app.arrays import Array, Image
from vo_app.geometry.camera import Camera
from vo_app.geometry.lens import pinhole_maps
from vo_app.geometry.poses import inverse
from vo_app.geometry.triangulation import triangulate
from vo_app.sensors.view import RelativeMotion
from vo_app.tracking.scale.road.faint import FaintRoad
from vo_app.tracking.scale.road.patch import correlations
from vo_app.tracking.scale.road.plane import (
    DEPTH_RATIO,
    HALF_WIDTH,
    PATCH_ROWS,
    STRIP_COLUMNS,
    STRIPS,
    RoadPlane,
    curvature_of,
)
from vo_app.tracking.scale.source import Length

_LONGEST_MOTION = 3.5
"""The longest length that is searched for when none is expected."""
_SEARCH_SHARE = 0.3
"""The search spans this share of the expected length, either way."""
_SEARCH_STEP_PX = 0.75
"""How far the patch's near edge moves in the picture from one trial length to the next."""
_FEWEST_TRIALS = 13
_MOST_TRIALS = 200
_LEAST_CORRELATION = 0.35
"""A weaker peak is no measurement."""
_MARGIN_OVER_UNMOVED = 0.1
"""A peak must be this much higher than the correlation of the strip left in place."""
_AGREEMENT = 0.1
"""Strips whose lengths differ by more than this share are not all looking at the road."""
_PATIENCE = 3
"""After so many motions without a clear result, a faint one is looked for."""
_NEAREST_SCENE = 3.0
"""A faint result that would put half the scene nearer than this is not the road's."""


class RoadGauge:
    """It serves one tracker."""

    def __init__(self, camera: Camera) -> None:
        self._camera = camera
        self._plane = RoadPlane()
        self._faint = FaintRoad(STRIPS)
        self._misses = 0
        self._undistortion: tuple[Array, Array] | None = None

    def measure(self, motion: RelativeMotion, relative: Length, expected: float | None) -> float | None:
        """The motion's length, searched near the expected one or else everywhere. None if no road is seen."""
        K = self._camera.K
        start_from_end = inverse(motion.end_from_start)
        self._plane.learn_pitch(start_from_end[:3, 3] - motion.end_from_start[:3, 3])
        start_rays, end_rays = motion.rays(self._camera)
        near = self._plane.learn_near_edge(end_rays)
        patch = self._plane.patch(near, curvature_of(start_from_end, expected))
        lengths = self._trial_lengths(near, expected)

        start_image = self._undistorted(motion.start.image)
        end_image = self._undistorted(motion.end.image)
        rows = patch @ K.T
        turned_rows = patch @ (K @ start_from_end[:3, :3]).T
        shifts = np.outer(lengths, K @ start_from_end[:3, 3])
        moved = correlations(end_image, start_image, rows, turned_rows, shifts, STRIPS, STRIP_COLUMNS)
        unmoved = correlations(end_image, start_image, rows, rows, np.zeros((1, 3)), STRIPS, STRIP_COLUMNS)[0]

        length = self._clear_length(lengths, moved, unmoved, expected is not None)
        self._misses = 0 if length else self._misses + 1
        if length or relative.basis == "restarted":
            self._faint.forget()
        if length or (self._misses <= _PATIENCE and expected is not None):
            return length

        # What stays in place in the picture, such as a codec's blocks, correlates as well with the images swapped.
        swapped = correlations(start_image, end_image, rows, turned_rows, shifts, STRIPS, STRIP_COLUMNS)
        scale = self._faint.add(lengths / relative.value, moved - swapped, self._resolved_share(near))
        if scale is None:
            return None
        length = scale * relative.value
        scene_inverse_depth = np.median(triangulate(start_rays, end_rays, motion.end_from_start).values)
        return length if length > _NEAREST_SCENE * scene_inverse_depth else None

    def _clear_length(self, lengths: Array, moved: Array, unmoved: Array, is_expected: bool) -> float | None:
        """The length on which the strips of this one motion agree: two of them if it was expected, or else all."""
        peaks = [_peak(lengths, curve, in_place) for curve, in_place in zip(moved.T, unmoved, strict=True)]
        found = [peak for peak in peaks if peak is not None]
        if len(found) == STRIPS:
            left, middle, right = found
            if min(left, right) < middle < max(left, right):
                self._plane.learn_roll(left, right)
        agreeing = [peak for peak in found if abs(peak / median(found) - 1.0) < _AGREEMENT]
        return sum(agreeing) / len(agreeing) if len(agreeing) >= (2 if is_expected else STRIPS) else None

    def _trial_lengths(self, near: float, expected: float | None) -> Array:
        """Rising lengths that move the patch by even steps in the picture."""
        shortest = (1.0 - _SEARCH_SHARE) * expected if expected else 0.0
        longest = (1.0 + _SEARCH_SHARE) * expected if expected else _LONGEST_MOTION
        flow_px = self._camera.fy * (1.0 / (near + shortest) - 1.0 / (near + longest))
        trials = min(max(round(flow_px / _SEARCH_STEP_PX), _FEWEST_TRIALS), _MOST_TRIALS)
        return 1.0 / np.linspace(1.0 / (near + shortest), 1.0 / (near + longest), trials) - near

    def _resolved_share(self, near: float) -> float:
        """The share of the patch's samples that fall on pixels of their own."""
        height_px = self._camera.fy / near * (1.0 - 1.0 / DEPTH_RATIO)
        width_px = self._camera.fx / near * HALF_WIDTH
        return min(height_px / PATCH_ROWS, 1.0) * min(width_px / (STRIPS * STRIP_COLUMNS), 1.0)

    def _undistorted(self, image: Image) -> Array:
        if self._camera.lens == "pinhole":
            return np.ascontiguousarray(image)
        if self._undistortion is None:
            self._undistortion = pinhole_maps(self._camera, (image.shape[1], image.shape[0]))
        return cv2.remap(image, *self._undistortion, cv2.INTER_LINEAR)


def _peak(lengths: Array, curve: Array, unmoved: float) -> float | None:
    """The length at which a strip's correlation peaks, between the samples by a parabola.

    None if the peak is weak or at the edge of the search, or if the strip fits about as well without moving.
    """
    k = int(curve.argmax())
    is_inside = 0 < k < len(curve) - 1
    if not (is_inside and curve[k] >= max(_LEAST_CORRELATION, unmoved + _MARGIN_OVER_UNMOVED)):
        return None
    before, value, after = curve[k - 1 : k + 2]
    offset = 0.5 * (before - after) / (before - 2.0 * value + after)
    return float(lengths[k] + 0.5 * offset * (lengths[k + 1] - lengths[k - 1]))
