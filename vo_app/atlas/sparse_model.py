"""The sound part of an atlas, as a sparse model for other tools."""

from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.atlas.atlas import Atlas
from vo_app.geometry.camera import Camera
from vo_app.geometry.lens import distort
from vo_app.geometry.poses import inverse, transform

_MOST_ERROR_PX = 2.0
"""An observation with a larger reprojection error, at the tracked size, is left out."""
_ENOUGH_LONG_TRACKS = 30
"""Landmarks that only two keyframes see are left out, unless one of those has fewer others than this."""


class SparseModel(NamedTuple):
    """i images, p points and o observations."""

    numbers: Array
    """(i,): the numbers of the frames that are its images."""
    camera_from_world: Array
    """(i, 4, 4)."""
    positions: Array
    """(p, 3)."""
    colours: Array
    """(p, 3) RGB."""
    images: Array
    """(o,): each observation's image."""
    points: Array
    """(o,): each observation's point."""
    pixels: Array
    """(o, 2), in the frames at their full size."""
    errors_px: Array
    """(o,): the reprojection errors there."""


def sparse_model_of(atlas: Atlas, final: Camera) -> SparseModel:
    """The model of the largest segment. `final` is the refined camera, at the frames' full size."""
    observations = atlas.observations
    segments = atlas.keyframes.segment
    rows = np.flatnonzero(observations.alive & (segments[observations.keyframe] == np.bincount(segments).argmax()))
    rows = rows[atlas.has_depth(observations.landmark[rows])]
    keyframes = observations.keyframe[rows]
    landmarks = observations.landmark[rows]

    tracked = atlas.cameras[-1]
    pixels = distort(tracked.resized(final.size or (1, 1)), tracked.rays(observations.keypoint[rows]))
    errors_px = _reprojection_errors_px(atlas, final, keyframes, landmarks, pixels)
    kept = errors_px < _MOST_ERROR_PX * max(1.0, final.fx / tracked.fx)
    kept &= _in_long_tracks(atlas, keyframes, landmarks, kept)

    images, image_of_observation = np.unique(keyframes[kept], return_inverse=True)
    points, point_of_observation = np.unique(landmarks[kept], return_inverse=True)
    return SparseModel(
        numbers=atlas.keyframes.frame[images],
        camera_from_world=inverse(atlas.keyframes.pose[images]),
        positions=atlas.positions(points),
        colours=atlas.landmarks.colour[points],
        images=image_of_observation,
        points=point_of_observation,
        pixels=pixels[kept],
        errors_px=errors_px[kept],
    )


def _reprojection_errors_px(atlas: Atlas, camera: Camera, keyframes: Array, landmarks: Array, pixels: Array) -> Array:
    """One for each observation; infinite behind the camera."""
    errors_px = np.empty(len(keyframes))
    if not len(keyframes):
        return errors_px
    order = np.argsort(keyframes)
    for own in np.split(order, np.flatnonzero(np.diff(keyframes[order])) + 1):
        points = transform(inverse(atlas.keyframes.pose[keyframes[own[0]]]), atlas.positions(landmarks[own]))
        distances_px = np.linalg.norm(distort(camera, points) - pixels[own], axis=1)
        errors_px[own] = np.where(points[:, 2] > 0.0, distances_px, np.inf)
    return errors_px


def _in_long_tracks(atlas: Atlas, keyframes: Array, landmarks: Array, inliers: Mask) -> Mask:
    """The observations whose landmark has three inliers, or two if a keyframe that sees it has few such."""
    track_lengths = np.bincount(landmarks[inliers], minlength=len(atlas.landmarks))[landmarks]
    long_tracks = np.bincount(keyframes[inliers & (track_lengths > 2)], minlength=len(atlas.keyframes))
    needed = np.isin(landmarks, landmarks[long_tracks[keyframes] < _ENOUGH_LONG_TRACKS])
    return (track_lengths > 2) | ((track_lengths == 2) & needed)
