"""A view, with what the map has learnt of it."""

import numpy as np

from vo_app.arrays import Array
from vo_app.mapping.table import NONE
from vo_app.odometry.view import View

_SMALL_SIZE_PX = 4.0
_MARGIN_PX = 8192
"""Makes every undistorted coordinate positive, so that its bits sort as it does."""


def weighted_pixels(keypoints: Array) -> Array:
    """(n, 3) float32: x, y, and the inverse of the noise relative to a small keypoint's. That grows with size."""
    pixels = np.empty((len(keypoints), 3), np.float32)
    pixels[:, 0], pixels[:, 1] = keypoints[:, 0], keypoints[:, 1]
    pixels[:, 2] = np.sqrt(_SMALL_SIZE_PX / np.maximum(keypoints[:, 2], _SMALL_SIZE_PX))
    return pixels


def _keys(pixels: Array) -> Array:
    """One number for each float32 position, which sorts by y."""
    return (pixels[:, :2] + np.float32(_MARGIN_PX)).view(np.int64)[:, 0]


class Frame:
    def __init__(self, view: View) -> None:
        self.view, (self.keypoints, self.descriptors) = view, view.features
        self.pixels = weighted_pixels(self.keypoints)
        self._places, self.chosen, self.spots = np.unique(_keys(self.pixels), return_index=True, return_inverse=True)
        """Features at one position share a spot, and make one observation. Spots are numbered from the top down,
        and `chosen` has the feature that stands for each."""
        self.pose = np.eye(4)
        """World from camera."""
        self.noise = 1.0
        self.landmarks = np.full(len(self.chosen), NONE)
        """By spot."""
        self.attached = np.zeros(len(self.chosen), bool)
        """By spot: on a bonnet, an overlay or a companion."""
        self.keyframe: int | None = None
        """Its number in the map, if it is one."""

    def seen(self) -> Array:
        return self.landmarks[self.landmarks != NONE]

    def spots_at(self, keypoints: Array) -> Array:
        return np.searchsorted(self._places, _keys(keypoints))

    def colours(self, features: Array) -> Array:
        """(n, 3) RGB."""
        if self.view.colours is not None:
            return self.view.colours[features]
        x, y = self.view.pixels[features].astype(int).T
        return np.repeat(self.view.image[y, x, None], 3, axis=1)
