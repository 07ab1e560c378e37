"""From a frame to the view that the tracker gets: shrunk to the working size, masked, and with its features."""

from dataclasses import dataclass

import cv2
import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.datasets.recording import Frame
from vo_app.errors import InputError
from vo_app.features.detection import FeatureOptions
from vo_app.formats.images import size_of
from vo_app.geometry.camera import Camera, Size
from vo_app.sensors.view import View, extract_view

_LEAST_KEYPOINTS_FOR_MAP = 500
"""A frame with fewer keypoints gets faint ones too. The map weeds out those that are noise."""
_ASPECT_TOLERANCE = 0.02
"""The share by which a mask's aspect ratio may differ from the frames'."""


@dataclass(frozen=True, kw_only=True)
class ViewExtractor:
    """Its one method is safe on any thread."""

    camera: Camera
    """At the working size."""
    mask: Mask | None
    """At the working size; False where no feature is wanted."""
    features: FeatureOptions
    for_map: bool = False
    """Views for a map have their colours and their original picture, and faint features where others are few."""

    @property
    def size(self) -> Size:
        """The working size."""
        assert self.camera.size is not None
        return self.camera.size

    def view(self, frame: Frame) -> View:
        """Decode a frame and find its features. Raises InputError if it cannot be read."""
        original = frame.read()
        image = original
        if size_of(original) != self.size:
            image = np.asarray(cv2.resize(original, self.size, interpolation=cv2.INTER_AREA))
        least_keypoints = _LEAST_KEYPOINTS_FOR_MAP if self.for_map else 0
        view = extract_view(frame.number, frame.time_s, image, self.camera, self.features, self.mask, least_keypoints)
        if not self.for_map:
            return view
        bgr = frame.read_colour() if frame.read_colour else None
        if bgr is None:
            return view._replace(original=original)
        x, y = ((view.pixels + 0.5) * size_of(bgr) / self.size).astype(int).T
        return view._replace(colours=bgr[y, x, ::-1], original=bgr)


def working_size(full: Size, max_side: int) -> Size:
    """The size at which frames are tracked."""
    factor = min(1.0, max_side / max(full))
    return max(1, round(full[0] * factor)), max(1, round(full[1] * factor))


def as_mask(image: Array, size: Size, name: object) -> Mask:
    """Where a painted 8-bit image is bright, at the working size. `name` is for messages."""
    width, height = size_of(image)
    if abs(width * size[1] / (height * size[0]) - 1.0) > _ASPECT_TOLERANCE:
        raise InputError(f"{name} is {width}x{height}, not the shape of the frames. Paint it over one of them.")
    mask = cv2.resize(image, size, interpolation=cv2.INTER_NEAREST) > image.max() // 2
    if not mask.any():
        raise InputError(f"{name} is all black. Paint white what is to be used, black what is to be ignored.")
    return mask
