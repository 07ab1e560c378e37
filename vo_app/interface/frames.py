"""From what a caller of `VisualOdometry` has of a frame, an image or its features, to a view."""

from collections.abc import Callable
from dataclasses import replace
from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from vo_app.arrays import Array
from vo_app.datasets.recording import Frame
from vo_app.errors import InputError
from vo_app.features.detection import Features, as_grey
from vo_app.features.foreign import DescriptorCompactor
from vo_app.formats.calibration.common.cameras import fit_to_frames
from vo_app.formats.images import size_of
from vo_app.geometry.camera import Camera, Size, likely_size
from vo_app.pipeline.inputs.views import ViewExtractor, as_mask, working_size
from vo_app.pipeline.settings.schema import Settings
from vo_app.sensors.view import View, blank_image, undistorted, unreadable_view

_OUTSIDE_SHARE = 0.05
"""A keypoint may lie outside the picture by this share of its size. Further out, the camera is for other pictures."""


class CallerFrames:
    """The frames of one camera. The first fixes their size: that of an image, or for features that of the camera."""

    def __init__(self, camera: Camera, settings: Settings, mask: Array | None, first: ArrayLike | Features) -> None:
        self._size_is_known = camera.size is not None or not isinstance(first, Features)
        full = _full_size(camera, mask, first)
        self.given = fit_to_frames(camera, full, "K")[0] if camera.size else replace(camera, size=full)
        """The camera at the frames' full size."""
        size = working_size(full, settings.max_side)
        self.extractor = ViewExtractor(
            camera=self.given.resized(size),
            mask=None if mask is None else as_mask(mask, size, "mask"),
            features=settings.features,
            for_map=bool(settings.map),
        )
        self._full_size = full
        self._compactor = DescriptorCompactor()

    def view(self, number: int, time_s: float, frame: ArrayLike | Features) -> View:
        """Features must have been checked. An image of another size than the first gives a view that will be lost."""
        if isinstance(frame, Features):
            return self._view_of_features(number, time_s, frame)
        grey = as_grey(frame)
        if size_of(grey) != self._full_size:
            return unreadable_view(number, time_s)
        view = self.extractor.view(Frame(number, time_s, "", grey.copy, _colour_reader(np.asarray(frame))))
        return view._replace(original=None)

    def _view_of_features(self, number: int, time_s: float, features: Features) -> View:
        keypoints = features.keypoints.copy()
        self._check_inside(keypoints[:, :2])
        width, height = self.extractor.size
        if (width, height) != self._full_size:
            factors = np.divide((width, height), self._full_size)
            keypoints[:, :2] = (keypoints[:, :2] + 0.5) * factors - 0.5
            keypoints[:, 2] *= factors[0]
        pixels = np.clip(keypoints[:, :2], 0.0, (width - 1.0, height - 1.0))
        x, y = np.rint(pixels).astype(int).T
        kept = slice(None) if self.extractor.mask is None else self.extractor.mask[y, x]
        compact = Features(keypoints[kept], self._compactor.compact(features.descriptors)[kept])
        view = View(number, time_s, blank_image((height, width)), compact, pixels[kept])
        return undistorted(view, self.extractor.camera)

    def _check_inside(self, pixels: Array) -> None:
        """An assumed size is only a rough one."""
        margin = _OUTSIDE_SHARE if self._size_is_known else 10 * _OUTSIDE_SHARE
        if (np.abs(pixels / self._full_size - 0.5) > 0.5 + margin).any():
            width, height = self._full_size
            raise InputError(f"some keypoints lie outside the {width}x{height} picture of K; give them in its pixels")


def _full_size(camera: Camera, mask: Array | None, first: ArrayLike | Features) -> Size:
    if not isinstance(first, Features):
        return size_of(as_grey(first))
    if camera.size is None and mask is not None:
        return size_of(mask)
    width, height = likely_size(camera)
    if min(width, height) < 8.0:
        raise InputError("K must be in pixels. With Features, give a Camera that has a size")
    return ceil(width), ceil(height)


def _colour_reader(image: Array) -> Callable[[], Array] | None:
    has_colour = image.ndim == 3 and image.shape[2] > 1
    return (lambda: image[:, :, :3]) if has_colour else None
