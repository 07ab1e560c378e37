"""The matches on which the estimators are compared. They come from OpenCV's SIFT, to favour no one."""

from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.datasets.kitti import odometry as kitti
from vo_app.datasets.shots import Shot, shots_of_photos, shots_of_recording
from vo_app.evaluation.two_view import KnownPair
from vo_app.features.detection import Detector, Features, detect
from vo_app.features.matching import match, pixel_matches_of
from vo_app.geometry.poses import inverse

_FEATURES = 8000
_DISTANCES = (1, 2, 4)
_FIRST_MEASURED_FRAME = {"00": 14}
"""Before it, KITTI's truth is interpolated."""


class MatchSet(NamedTuple):
    name: str
    ranked: bool
    pairs: list[KnownPair]


def kitti_sets(root: Path, every: int) -> list[MatchSet]:
    filtered, unfiltered, rng = [], [], np.random.default_rng(0)
    for sequence in kitti.list_sequences(root):
        shots = shots_of_recording(kitti.open_sequence(sequence, root, slice(None)))
        for start in range(_FIRST_MEASURED_FRAME.get(sequence, 0), max(shots) - max(_DISTANCES), every):
            first = _features(shots[start])
            for distance in _DISTANCES:
                second = _features(end := shots[start + distance])
                filtered.append(_known(match(first, second), shots[start], end))
            nearest = np.argmax(first.descriptors @ second.descriptors.T, axis=1)
            pairs = rng.permutation(np.column_stack([np.arange(len(nearest)), nearest]))
            unfiltered.append(_known(pixel_matches_of(first.keypoints, second.keypoints, pairs), shots[start], end))
    return [
        MatchSet("KITTI, distances 1, 2, 4, filtered and ranked", True, filtered),
        MatchSet("KITTI, distance 4, every nearest neighbour, shuffled", False, unfiltered),
    ]


def photo_pairs(
    folder: Path, detector: Detector, most_apart: int | None = None, features: int = _FEATURES
) -> Iterator[KnownPair]:
    shots = shots_of_photos(folder)
    found = {number: detect(shot.read(), features, detector=detector) for number, shot in shots.items()}
    for a, b in combinations(shots, 2):
        if most_apart is None or b - a <= most_apart:
            yield _known(match(found[a], found[b], ratio=0.9), shots[a], shots[b])


def _features(shot: Shot) -> Features:
    return detect(shot.read(), _FEATURES, detector="opencv")


def _known(rows: Array, first: Shot, second: Shot) -> KnownPair:
    return KnownPair(rows, first.camera, second.camera, inverse(second.world_from_camera) @ first.world_from_camera)
