"""From a frame to what the tracker sees of it."""

from dataclasses import dataclass

import cv2
import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.datasets.recording import Frame
from vo_app.errors import InputError
from vo_app.features.detection import FeatureOptions
from vo_app.formats.images import size_of
from vo_app.geometry.camera import Camera, Size
from vo_app.mapping.tracker import WANTED_KEYPOINTS
from vo_app.odometry.view import View, observe

_SAME_SHAPE = 0.02


@dataclass(frozen=True, kw_only=True)
class Viewer:
    camera: Camera
    """For the working size."""
    mask: Mask | None
    features: FeatureOptions
    for_a_map: bool = False
    """Views then have their colours, and faint features where others are few."""

    @property
    def size(self) -> Size:
        assert self.camera.size is not None
        return self.camera.size

    def view(self, frame: Frame) -> View:
        """Decode a frame and find its features. Raises InputError if it cannot be read."""
        image = full = frame.read()
        if size_of(image) != self.size:
            image = np.asarray(cv2.resize(image, self.size, interpolation=cv2.INTER_AREA))
        at_least = WANTED_KEYPOINTS if self.for_a_map else 0
        view = observe(frame.number, frame.time_s, image, self.camera, self.features, self.mask, at_least)
        if not self.for_a_map:
            return view
        if frame.read_colour is None or (bgr := frame.read_colour()) is None:
            return view._replace(original=full)
        x, y = ((view.pixels + 0.5) * size_of(bgr) / self.size).astype(int).T
        return view._replace(colours=bgr[y, x, ::-1], original=bgr)


def working_size(full: Size, max_side: int) -> Size:
    shrink = min(1.0, max_side / max(full))
    return max(1, round(full[0] * shrink)), max(1, round(full[1] * shrink))


def as_mask(image: Array, size: Size, name: object) -> Mask:
    """Where a painted image is bright, at the working size."""
    width, height = size_of(image)
    if abs(width * size[1] / (height * size[0]) - 1.0) > _SAME_SHAPE:
        raise InputError(f"{name} is {width}x{height}, not the shape of the frames. Paint it over one of them.")
    if not (mask := cv2.resize(image, size, interpolation=cv2.INTER_NEAREST) > image.max() // 2).any():
        raise InputError(f"{name} is all black. Paint white what is to be used, black what is to be ignored.")
    return mask
