"""The sound part of a map, as a sparse model for other tools."""

from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.camera import Camera
from vo_app.geometry.lens import distort
from vo_app.geometry.poses import inverse, transform
from vo_app.mapping.map import Map

_WORST_PX = 2.0
_FEW = 30
"""Landmarks that two keyframes see are left out, unless a keyframe has fewer others than this."""


class Model(NamedTuple):
    numbers: Array
    """Of the frames that are its images."""
    camera_from_world: Array
    positions: Array
    colours: Array
    images: Array
    """This and the rest have an entry for each observation."""
    points: Array
    pixels: Array
    errors_px: Array


def model_of(world: Map, given: Camera, final: Camera) -> Model:
    """Of the largest segment. `given` is the camera that it was tracked with; pixels are those of `final`."""
    seen, segments = world.observations, world.keyframes.segment
    rows = np.flatnonzero(seen.alive & (segments[seen.keyframe] == np.bincount(segments).argmax()))
    rows = rows[world.has_depth(seen.landmark[rows])]
    keyframes, landmarks, camera_from_world = seen.keyframe[rows], seen.landmark[rows], inverse(world.keyframes.pose)
    pixels = distort(given.resized(final.size or (1, 1)), given.rays(seen.keypoint[rows]))
    errors_px = np.empty(len(rows))
    for own in np.split(order := np.argsort(keyframes), np.flatnonzero(np.diff(keyframes[order])) + 1)[: len(rows)]:
        points = transform(camera_from_world[keyframes[own[0]]], world.positions(landmarks[own]))
        errors_px[own] = np.where(
            points[:, 2] > 0.0, np.linalg.norm(distort(final, points) - pixels[own], axis=1), np.inf
        )
    kept = errors_px < _WORST_PX * max(1.0, final.fx / given.fx)
    lengths = np.bincount(landmarks[kept], minlength=len(world.landmarks))[landmarks]
    poor = np.bincount(keyframes[kept & (lengths > 2)], minlength=len(segments)) < _FEW
    kept &= (lengths > 2) | ((lengths == 2) & np.isin(landmarks, landmarks[poor[keyframes]]))
    (images, image_of), (points, point_of) = (
        np.unique(one[kept], return_inverse=True) for one in (keyframes, landmarks)
    )
    of_images = world.keyframes.number[images], camera_from_world[images]
    return Model(
        *of_images,
        world.positions(points),
        world.landmarks.colour[points],
        image_of,
        point_of,
        pixels[kept],
        errors_px[kept],
    )
