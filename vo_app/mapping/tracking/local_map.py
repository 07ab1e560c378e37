"""The points that the next frames may see: landmarks nearby, and features that may yet become landmarks.

Such a candidate is a point like any other, at the depth of the landmarks around it and with a deviation as large.
So one search and one refinement serve both, and a map without landmarks can be tracked in.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vo_app.arrays import F32, Array, Mask, rows_of
from vo_app.jit import kernel
from vo_app.mapping.map import KNOWN_DEPTH, ROUGH_DEPTH, UNKNOWN_DEPTH, Map
from vo_app.mapping.projection import Lens
from vo_app.mapping.table import NONE, distinct
from vo_app.mapping.tracking.frame import Frame

ORIGIN, RAY, INVERSE_DEPTH, DEVIATION, REACH = 0, 3, 6, 7, 8
_NEIGHBOURS = 12
"""Keyframes."""
_DEVIATIONS, _LEAST_REACH = 3.0, 0.15
"""A search reaches over so many deviations of an inverse depth, but little further than twice its value; for a
candidate, over the depths around it and a share more."""
_FEW_KNOWN, _LEAST_KNOWN = 0.25, 8
"""A share of some points, and a number."""
_AROUND, _MOST_AROUND = 5, 250
"""A candidate's depth is guessed from the nearest of so many landmarks."""


class LocalMap(NamedTuple):
    points: Array
    """(n, 9): ORIGIN, RAY, INVERSE_DEPTH, its DEVIATION, and how far from it a search is to REACH."""
    descriptors: Array
    landmarks: Array
    """Rising; then NONE for each candidate."""
    sources: Array
    """(n, 2): a candidate's frame, as an index of `frames`, and its feature there."""
    frames: tuple[Frame, ...] = ()

    def entries_of(self, frame: Frame) -> Array:
        """For each feature of one of `frames`, its row here, or NONE."""
        known, seen = np.count_nonzero(self.landmarks != NONE), frame.landmarks[frame.spots]
        entries = np.where(seen != NONE, np.searchsorted(self.landmarks[:known], seen), NONE)
        own = np.flatnonzero(self.sources[:, 0] == self.frames.index(frame))
        entries[self.sources[own, 1]] = own
        return entries

    @property
    def inverse_depths(self) -> Array:
        """Those that are at least roughly known."""
        return self.points[with_depth(self.points, ROUGH_DEPTH), INVERSE_DEPTH]

    @property
    def is_starting(self) -> bool:
        """Whether hardly a landmark has any depth yet: then there is no scene, and no speed, to go by."""
        return len(self.inverse_depths) < _LEAST_KNOWN

    def carry(self, factor: float, shift: Array) -> None:
        self.points[:, :RAY] = factor * self.points[:, :RAY] + shift
        self.points[:, INVERSE_DEPTH:] /= factor


def points_of(world: Map, landmarks: Array) -> Array:
    table, hosts = world.landmarks, world.landmarks.host[landmarks]
    points, deviations = rows_of(table.point, landmarks), table.deviation[landmarks]
    reach = np.minimum(_DEVIATIONS * deviations, points[:, 3] + _LEAST_REACH / world.keyframes.depth[hosts])
    return np.column_stack([world.centres(hosts), points, deviations, reach])


def with_depth(points: Array, share: float = KNOWN_DEPTH) -> Mask:
    return points[:, DEVIATION] < share * points[:, INVERSE_DEPTH]


def lack_depth(points: Array) -> bool:
    """Whether so few of the matched points have any depth that the map cannot judge a pose."""
    return bool(np.count_nonzero(with_depth(points, ROUGH_DEPTH)) <= _FEW_KNOWN * len(points))


def rays_of(pixels: Array, lens: Lens, world_from_camera: Array) -> Array:
    """(n, 3) unit rays in the world. The lens's distortion is only found at the end."""
    rays = np.ones((3, len(pixels)))
    rays[0], rays[1] = pixels[:, 0], pixels[:, 1]
    rays[:2] = (rays[:2] - [[lens[2]], [lens[3]]]) / [[lens[0]], [lens[1]]]
    return (world_from_camera[:3, :3] @ rays / np.sqrt(rays[0] ** 2 + rays[1] ** 2 + 1.0)).T


def of_landmarks(world: Map, landmarks: Array) -> LocalMap:
    sources = np.full((len(landmarks), 2), NONE)
    return LocalMap(points_of(world, landmarks), rows_of(world.landmarks.descriptor, landmarks), landmarks, sources)


def nearby(world: Map, seen: Array) -> Array:
    """These landmarks, and those of the keyframes that see the most of them."""
    return distinct(np.append(seen, world.seen_from(world.observers(seen)[0][:_NEIGHBOURS])))


def around(world: Map, frames: Sequence[Frame], depth: float) -> LocalMap:
    """For the frames after the last of `frames`, all of which give candidates."""
    parts = [of_landmarks(world, nearby(world, frames[-1].seen()))]
    parts += [_candidates(world, frame, index, depth) for index, frame in enumerate(frames)]
    points, descriptors, landmarks, sources = (np.concatenate([part[k] for part in parts]) for k in range(4))
    return LocalMap(points, descriptors, landmarks, sources, tuple(frames))


def _candidates(world: Map, frame: Frame, index: int, depth: float) -> LocalMap:
    features = np.flatnonzero(((frame.landmarks == NONE) & ~frame.attached)[frame.spots])
    points = np.empty((len(features), 9))
    points[:, :RAY] = frame.pose[:3, 3]
    points[:, RAY:INVERSE_DEPTH] = rays_of(rows_of(frame.keypoints, features), world.lens, frame.pose)
    points[:, INVERSE_DEPTH], points[:, REACH] = _depths_nearby(world, frame, features, depth)
    points[:, DEVIATION] = UNKNOWN_DEPTH * np.maximum(points[:, INVERSE_DEPTH], 1.0 / depth)
    sources = np.column_stack([np.full(len(features), index), features])
    return LocalMap(points, rows_of(frame.descriptors, features), np.full(len(features), NONE), sources)


def _depths_nearby(world: Map, frame: Frame, features: Array, depth: float) -> tuple[Array | float, Array | float]:
    """The inverse depths of the landmarks around each feature in the picture: their median, and how far they reach."""
    spots = np.flatnonzero(frame.landmarks != NONE)
    if len(spots := spots[world.has_depth(frame.landmarks[spots], ROUGH_DEPTH)]) < 2 * _AROUND:
        return 1.0 / depth, _DEVIATIONS * UNKNOWN_DEPTH / depth
    spots = spots[:: 1 + len(spots) // _MOST_AROUND]
    inverse_depths = 1.0 / np.linalg.norm(world.positions(frame.landmarks[spots]) - frame.pose[:3, 3], axis=1)
    others = np.ascontiguousarray(frame.pixels[frame.chosen[spots], :2].T)
    around = np.sort(inverse_depths[_closest(rows_of(frame.pixels, features), others, _AROUND)], axis=1)
    middle = around[:, _AROUND // 2]
    return middle, np.maximum(middle - around[:, 0], around[:, -1] - middle) + _LEAST_REACH * middle


@kernel
def _closest(pixels: Array, others: Array, count: int) -> Array:
    """(n, count): for each pixel, the nearest of up to 256 others, given as rows of x and y.

    A key is a squared distance's bits with the index in the lowest eight, so that the searches vectorise.
    """
    found, squared = np.empty((len(pixels), count), np.int64), np.empty(others.shape[1], F32)
    keys = squared.view(np.uint32)
    for i in range(len(pixels)):
        x, y, floor = pixels[i, 0], pixels[i, 1], np.uint32(0)
        for j in range(len(keys)):
            squared[j] = (others[0, j] - x) ** 2 + (others[1, j] - y) ** 2
        for j in range(len(keys)):
            keys[j] = keys[j] & ~0xFF | j
        for k in range(count):
            gap = np.uint32(0xFFFFFFFF)
            for j in range(len(keys)):
                gap = min(gap, np.uint32(keys[j] - floor))  # Those already taken wrap around.
            found[i, k], floor = (floor + gap) & 0xFF, np.uint32(floor + gap + 1)
    return found
