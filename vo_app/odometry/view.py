"""A frame as the tracker sees it, and the stretch of path between two."""

from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array, Image, Mask, rows_of
from vo_app.features.compact import compacted
from vo_app.features.detection import FeatureOptions, Features, find_features
from vo_app.geometry.camera import Camera
from vo_app.geometry.lens import undistort_keypoints


class View(NamedTuple):
    number: int
    time_s: float
    image: Image
    features: Features
    """Undistorted, with compact descriptors."""
    pixels: Array
    """(n, 2): where the features are in `image`."""
    colours: Array | None = None
    """(n, 3) RGB at those places, where the frame has colour and a map needs it."""
    original: Array | None = None
    """The frame at its full size, BGR or grey, likewise."""


class RelativeMotion(NamedTuple):
    start: View
    end: View
    end_from_start: Array
    """With a translation of unit length, or of none if the camera only turned."""
    pairs: Array
    """(n, 2): the inliers, as indices of the two views' features."""

    def rays(self, camera: Camera) -> tuple[Array, Array]:
        first, second = self.start.features.keypoints, self.end.features.keypoints
        return camera.rays(rows_of(first, self.pairs[:, 0])), camera.rays(rows_of(second, self.pairs[:, 1]))


def unseen(number: int, time_s: float) -> View:
    """Stands for a frame that could not be read."""
    return View(number, time_s, np.empty((0, 0), np.uint8), Features(np.empty((0, 4)), np.empty(0)), np.empty((0, 2)))


def observe(
    number: int,
    time_s: float,
    image: Image,
    camera: Camera,
    options: FeatureOptions,
    mask: Mask | None = None,
    at_least: int = 0,
) -> View:
    """All the work on a frame that needs no other frame. Safe on any thread."""
    keypoints, descriptors = find_features(image, options, mask, at_least)
    return undistorted(
        View(number, time_s, image, Features(keypoints, compacted(descriptors)), keypoints[:, :2]), camera
    )


def undistorted(view: View, camera: Camera) -> View:
    """From a view whose features are still where they were found."""
    keypoints, valid = undistort_keypoints(camera, view.features.keypoints)
    kept = slice(None) if valid.all() else valid
    features, colours = Features(keypoints[kept], view.features.descriptors[kept]), view.colours
    return view._replace(
        features=features, pixels=view.pixels[kept], colours=None if colours is None else colours[kept]
    )
