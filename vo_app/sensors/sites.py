"""A view's features, grouped by their position.

SIFT gives a keypoint with several dominant orientations one feature for each. Those share a *site*, and a site makes at
most one observation of a landmark.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.sensors.view import View

_SMALL_SIZE_PX = 4.0
"""Keypoints up to this size have the weight 1. The variance of a larger one's position grows with its size."""
_MARGIN_PX = 8192
"""Makes every undistorted coordinate positive, so that its bits sort as it does."""


def weighted_pixels(keypoints: Array) -> Array:
    """(n, 3) float32: the keypoints' x and y, and a weight, which is the inverse of their relative noise."""
    pixels = np.empty((len(keypoints), 3), np.float32)
    pixels[:, 0] = keypoints[:, 0]
    pixels[:, 1] = keypoints[:, 1]
    pixels[:, 2] = np.sqrt(_SMALL_SIZE_PX / np.maximum(keypoints[:, 2], _SMALL_SIZE_PX))
    return pixels


@dataclass(frozen=True)
class IndexedView:
    """A view with its s sites, which are numbered from the top of the picture down."""

    view: View
    pixels: Array
    """(n, 3): the `weighted_pixels` of the features."""
    site_of_feature: Array
    """(n,)."""
    first_features: Array
    """(s,): the first feature of each site."""
    ignored: Mask
    """(s,): the sites on something that moves with the camera, such as a bonnet or an overlay."""
    keys: Array
    """(s,), rising: each site's position as one number."""

    @classmethod
    def of(cls, view: View) -> Self:
        pixels = weighted_pixels(view.features.keypoints)
        keys, first_features, site_of_feature = np.unique(_keys(pixels), return_index=True, return_inverse=True)
        return cls(view, pixels, site_of_feature, first_features, np.zeros(len(keys), bool), keys)

    def ignoring(self, features: Array) -> Self:
        """The same view, in which the sites of these features, and no others, are ignored."""
        ignored = np.zeros(len(self.keys), bool)
        ignored[self.site_of_feature[features]] = True
        return replace(self, ignored=ignored)

    def sites_at(self, keypoints: Array) -> Array:
        """The sites of some of this view's own keypoints, given as float32 rows that start with x and y."""
        return np.searchsorted(self.keys, _keys(keypoints))


def _keys(pixels: Array) -> Array:
    """One integer for each float32 position. They sort by y, and then by x."""
    return (pixels[:, :2] + np.float32(_MARGIN_PX)).view(np.int64)[:, 0]
