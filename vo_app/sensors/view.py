"""What the camera measures: a frame's features, and the motion between two frames."""

from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array, Image, Mask, rows_of
from vo_app.features.compact import compacted
from vo_app.features.detection import FeatureOptions, Features, find_features
from vo_app.geometry.camera import Camera
from vo_app.geometry.lens import undistort_keypoints


class View(NamedTuple):
    """A frame with its features, at the size at which it is tracked."""

    number: int
    """The frame's number in its recording."""
    time_s: float
    image: Image
    features: Features
    """Undistorted, with compact descriptors."""
    pixels: Array
    """(n, 2): where the features were detected in `image`."""
    colours: Array | None = None
    """(n, 3) RGB at those pixels, if the frame has colour and a map needs it."""
    original: Array | None = None
    """The frame at its full size, BGR or grey, if an export may need it."""

    def colours_of(self, features: Array) -> Array:
        """(n, 3): the RGB colours of some of the features."""
        if self.colours is not None:
            return self.colours[features]
        x, y = self.pixels[features].astype(int).T
        return np.repeat(self.image[y, x, None], 3, axis=1)


class RelativeMotion(NamedTuple):
    """The camera's motion from one view to another, up to scale."""

    start: View
    end: View
    end_from_start: Array
    """4x4, with a translation of unit length, or of none if the camera only turned."""
    pairs: Array
    """(n, 2): the inliers, as indices of the two views' features."""

    def rays(self, camera: Camera) -> tuple[Array, Array]:
        """The inliers' (n, 3) rays with z = 1, in the first camera and in the second."""
        first = rows_of(self.start.features.keypoints, self.pairs[:, 0])
        second = rows_of(self.end.features.keypoints, self.pairs[:, 1])
        return camera.rays(first), camera.rays(second)


def extract_view(
    number: int,
    time_s: float,
    image: Image,
    camera: Camera,
    options: FeatureOptions,
    mask: Mask | None = None,
    least_keypoints: int = 0,
) -> View:
    """Detect and undistort a frame's features. Faint keypoints fill up to `least_keypoints`. Safe on any thread."""
    keypoints, descriptors = find_features(image, options, mask, least_keypoints)
    features = Features(keypoints, compacted(descriptors))
    return undistorted(View(number, time_s, image, features, keypoints[:, :2]), camera)


def unreadable_view(number: int, time_s: float) -> View:
    """A view without features, which stands for a frame that could not be read."""
    features = Features(np.empty((0, 4)), np.empty(0))
    return View(number, time_s, np.empty((0, 0), np.uint8), features, np.empty((0, 2)))


def undistorted(view: View, camera: Camera) -> View:
    """Undistort keypoints that are still where they were detected. Those that the lens cannot place are dropped."""
    keypoints, valid = undistort_keypoints(camera, view.features.keypoints)
    kept = slice(None) if valid.all() else valid
    features = Features(keypoints[kept], view.features.descriptors[kept])
    colours = None if view.colours is None else view.colours[kept]
    return view._replace(features=features, pixels=view.pixels[kept], colours=colours)


def blank_image(shape: tuple[int, ...]) -> Image:
    """A grey picture that takes no memory, for a view that keeps only its features."""
    return np.broadcast_to(np.uint8(128), shape)
