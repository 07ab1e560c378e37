"""Copies a local map out of the atlas."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vo_app.arrays import F32, Array, rows_of
from vo_app.atlas.atlas import Atlas
from vo_app.atlas.covisibility import local_landmarks
from vo_app.atlas.local_map import LocalMap, world_rays
from vo_app.atlas.mapped_frame import MappedFrame
from vo_app.atlas.table import NONE
from vo_app.jit import kernel
from vo_app.optimisation.anchored_points import (
    COLUMNS,
    INVERSE_DEPTH,
    ORIGIN,
    RAY,
    ROUGH_DEPTH,
    SEARCH_RANGE,
    SIGMA,
    UNKNOWN_DEPTH,
)

_SEARCH_SIGMAS = 3.0
"""A search reaches over so many sigmas of an inverse depth, but little further than twice its value."""
_SEARCH_MARGIN = 0.15
"""The share of an inverse depth by which a search reaches beyond the values that are expected."""
_NEIGHBOURS = 5
"""A candidate's depth is guessed from so many landmarks, the nearest in the picture."""
_MOST_SEARCHED = 250
"""Those are looked for among at most so many. `_nearest_pixels` takes 256."""


class _Points(NamedTuple):
    """Some rows of a local map."""

    points: Array
    descriptors: Array
    landmarks: Array
    sources: Array


def anchored_points(atlas: Atlas, landmarks: Array) -> Array:
    """The landmarks as (n, 9) anchored points."""
    hosts = atlas.landmarks.host[landmarks]
    points = rows_of(atlas.landmarks.point, landmarks)
    sigmas = atlas.landmarks.sigma[landmarks]
    widest = points[:, 3] + _SEARCH_MARGIN / atlas.keyframes.depth[hosts]
    return np.column_stack([atlas.centres(hosts), points, sigmas, np.minimum(_SEARCH_SIGMAS * sigmas, widest)])


def build_local_map(atlas: Atlas, frames: Sequence[MappedFrame], depth: float) -> LocalMap:
    """The local map for tracking from the last of `frames`, the reference. All of them give candidates."""
    reference = frames[-1]
    nearby = local_landmarks(atlas, reference.landmarks)
    parts = [_landmark_points(atlas, nearby)]
    parts += [_candidate_points(atlas, frame, index, depth) for index, frame in enumerate(frames)]
    points, descriptors, landmarks, sources = (np.concatenate(column) for column in zip(*parts, strict=True))

    seen = reference.landmark_at_site[reference.indexed.site_of_feature]
    reference_points = np.where(seen != NONE, np.searchsorted(nearby, seen), NONE)
    own_candidates = np.arange(len(points) - len(parts[-1].points), len(points))
    reference_points[sources[own_candidates, 1]] = own_candidates
    return LocalMap(atlas.lens, depth, points, descriptors, landmarks, sources, reference_points)


def local_map_of_keyframe(atlas: Atlas, keyframe: int) -> LocalMap:
    """The landmarks around an old keyframe. It has no candidates and no reference frame."""
    nearby = local_landmarks(atlas, atlas.landmarks_in_keyframes(keyframe))
    points, descriptors, landmarks, sources = _landmark_points(atlas, nearby)
    depth = float(atlas.keyframes.depth[keyframe])
    return LocalMap(atlas.lens, depth, points, descriptors, landmarks, sources, np.empty(0, int))


def _landmark_points(atlas: Atlas, landmarks: Array) -> _Points:
    descriptors = rows_of(atlas.landmarks.descriptor, landmarks)
    return _Points(anchored_points(atlas, landmarks), descriptors, landmarks, np.full((len(landmarks), 2), NONE))


def _candidate_points(atlas: Atlas, frame: MappedFrame, index: int, depth: float) -> _Points:
    """A point for each feature of the frame that shows no landmark yet."""
    is_free = (frame.landmark_at_site == NONE) & ~frame.indexed.ignored
    features = np.flatnonzero(is_free[frame.indexed.site_of_feature])
    keypoints, descriptors = frame.view.features
    points = np.empty((len(features), COLUMNS))
    points[:, ORIGIN:RAY] = frame.pose[:3, 3]
    points[:, RAY:INVERSE_DEPTH] = world_rays(rows_of(keypoints, features), atlas.lens, frame.pose)
    points[:, INVERSE_DEPTH], points[:, SEARCH_RANGE] = _guess_inverse_depths(atlas, frame, features, depth)
    points[:, SIGMA] = UNKNOWN_DEPTH * np.maximum(points[:, INVERSE_DEPTH], 1.0 / depth)
    sources = np.column_stack([np.full(len(features), index), features])
    return _Points(points, rows_of(descriptors, features), np.full(len(features), NONE), sources)


def _guess_inverse_depths(
    atlas: Atlas, frame: MappedFrame, features: Array, depth: float
) -> tuple[Array | float, Array | float]:
    """The median inverse depth of the landmarks around each feature in the picture, and the range to search."""
    sites = np.flatnonzero(frame.landmark_at_site != NONE)
    sites = sites[atlas.has_depth(frame.landmark_at_site[sites], ROUGH_DEPTH)]
    if len(sites) < 2 * _NEIGHBOURS:
        return 1.0 / depth, _SEARCH_SIGMAS * UNKNOWN_DEPTH / depth
    sites = sites[:: 1 + len(sites) // _MOST_SEARCHED]
    offsets = atlas.positions(frame.landmark_at_site[sites]) - frame.pose[:3, 3]
    inverse_depths = 1.0 / np.linalg.norm(offsets, axis=1)
    landmark_pixels = np.ascontiguousarray(frame.indexed.pixels[frame.feature_at_site[sites], :2].T)
    neighbours = _nearest_pixels(rows_of(frame.indexed.pixels, features), landmark_pixels, _NEIGHBOURS)
    around = np.sort(inverse_depths[neighbours], axis=1)
    medians = around[:, _NEIGHBOURS // 2]
    return medians, np.maximum(medians - around[:, 0], around[:, -1] - medians) + _SEARCH_MARGIN * medians


@kernel
def _nearest_pixels(pixels: Array, others: Array, count: int) -> Array:
    """(n, count): for each pixel, the nearest of up to 256 others, which are given as a row of x and a row of y.

    A key is the bits of a squared distance, with the index in the lowest eight, so that the searches vectorise.
    """
    nearest = np.empty((len(pixels), count), np.int64)
    squared = np.empty(others.shape[1], F32)
    keys = squared.view(np.uint32)
    for i in range(len(pixels)):
        x, y = pixels[i, 0], pixels[i, 1]
        for j in range(len(keys)):
            squared[j] = (others[0, j] - x) ** 2 + (others[1, j] - y) ** 2
        for j in range(len(keys)):
            keys[j] = keys[j] & ~0xFF | j
        floor = np.uint32(0)
        for k in range(count):
            gap = np.uint32(0xFFFFFFFF)
            for j in range(len(keys)):
                gap = min(gap, np.uint32(keys[j] - floor))  # The keys already taken wrap around.
            nearest[i, k] = (floor + gap) & 0xFF
            floor = np.uint32(floor + gap + 1)
    return nearest
