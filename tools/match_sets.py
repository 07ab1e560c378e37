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
"""The most keypoints that are kept of one image."""
_DISTANCES = (1, 2, 4)
"""How many frames apart the images of a KITTI pair are."""
_FIRST_MEASURED_FRAME = {"00": 14}
"""By sequence, the first frame whose true pose was measured. Before it, KITTI's truth is interpolated."""


class MatchSet(NamedTuple):
    """Pairs of images whose matches were all found in the same way."""

    name: str
    ranked: bool
    """Whether each pair's matches are sorted, best first."""
    pairs: list[KnownPair]


def kitti_sets(root: Path, every: int) -> list[MatchSet]:
    """A filtered and an unfiltered set from all sequences, in which one frame in `every` starts pairs."""
    filtered = []
    unfiltered = []
    rng = np.random.default_rng(0)
    for sequence in kitti.list_sequences(root):
        shots = shots_of_recording(kitti.open_sequence(sequence, root, slice(None)))
        first_start = _FIRST_MEASURED_FRAME.get(sequence, 0)
        for number in range(first_start, max(shots) - max(_DISTANCES), every):
            start = shots[number]
            start_features = _features(start)
            for distance in _DISTANCES:
                end = shots[number + distance]
                end_features = _features(end)
                filtered.append(_known_pair(match(start_features, end_features), start, end))
                if distance == max(_DISTANCES):
                    rows = _shuffled_nearest_neighbours(start_features, end_features, rng)
                    unfiltered.append(_known_pair(rows, start, end))
    return [
        MatchSet("KITTI, distances 1, 2, 4, filtered and ranked", ranked=True, pairs=filtered),
        MatchSet("KITTI, distance 4, every nearest neighbour, shuffled", ranked=False, pairs=unfiltered),
    ]


def photo_pairs(
    folder: Path, detector: Detector, most_apart: int | None = None, features: int = _FEATURES
) -> Iterator[KnownPair]:
    """Yield every pair of a COLMAP model's photos, or only those whose numbers differ by at most `most_apart`."""
    shots = shots_of_photos(folder)
    detected = {number: detect(shot.read(), features, detector=detector) for number, shot in shots.items()}
    for first, second in combinations(shots, 2):
        if most_apart is None or second - first <= most_apart:
            rows = match(detected[first], detected[second], ratio=0.9)
            yield _known_pair(rows, shots[first], shots[second])


def _features(shot: Shot) -> Features:
    return detect(shot.read(), _FEATURES, detector="opencv")


def _shuffled_nearest_neighbours(first: Features, second: Features, rng: np.random.Generator) -> Array:
    """The (n, 8) pixel matches of every feature of `first` with its nearest neighbour, in random order."""
    nearest = np.argmax(first.descriptors @ second.descriptors.T, axis=1)
    pairs = np.column_stack([np.arange(len(nearest)), nearest])
    return pixel_matches_of(first.keypoints, second.keypoints, rng.permutation(pairs))


def _known_pair(rows: Array, first: Shot, second: Shot) -> KnownPair:
    second_from_first = inverse(second.world_from_camera) @ first.world_from_camera
    return KnownPair(rows, first.camera, second.camera, second_from_first)
