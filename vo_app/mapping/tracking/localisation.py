"""A frame's pose in a local map: from rough guesses and matches by descriptor, then from a search by projection."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array, rows_of
from vo_app.mapping.projection import Lens
from vo_app.mapping.table import among
from vo_app.mapping.tracking.frame import Frame
from vo_app.mapping.tracking.guesses import from_three_points
from vo_app.mapping.tracking.local_map import INVERSE_DEPTH, LocalMap, with_depth
from vo_app.mapping.tracking.pose import Refined, refine_pose
from vo_app.mapping.tracking.search import one_to_one, search
from vo_app.odometry.parallax import cells_of

INLIER_PX = 2.5
LEAST_INLIERS = 8
FROM_AFAR = np.array([32.0, 16.0, 8.0, 4.0, 2.0, 2.0])
FROM_NEARBY = np.array([3.0, 2.0, 1.5, 1.5])
"""Scales of the robust loss, step by step."""
_SEARCH_PX, _WIDE_SEARCH_PX = 5.0, 20.0
_AMPLE_INLIERS, _LEAST_BY_PREDICTION = 30, 12

_TO_CHOOSE, _CHOICE_PX = 200, 4.0
"""So many matches tell the guesses apart, each counting until it is so far off."""
_CLEAR_SHARE, _LEAST_SHARE = 0.6, 0.25
"""Of the matches. A pose that explains less is challenged by others; one that explains less still is none."""
_SURPRISE, _UNSURPRISING = 0.05, 0.02
"""The share that a pose forfeits for lying more than some scene depths from the predicted one, by the logarithm."""
_TWO_VIEW_BONUS = 0.03
"""Without known depths, the two-view solver's choice stands unless another is better by this share."""
_WORTH_OF_UNKNOWN = 0.3
"""Of an inlier without a known depth, which has a whole line on which to find a look-alike."""

_BETTER_SHARE, _MOST_NOISE = 0.35, 4.0
"""A frame's noise is the error, in pixels, that this share of its matches stays under."""


class Located(NamedTuple):
    pose: Array
    pairs: Array
    """(m, 2): the inliers, as rows of the local map and features."""
    inverse_depths: Array
    noise: float
    """1, or more where blur or a rolling shutter's wobble has moved the keypoints. It widens every threshold."""
    outliers: Array
    """The features whose match by descriptor disagrees with the pose."""
    flatness: float = 0.0
    """If the scene was taken to be at one depth, how firmly: the inverse of the relative deviation."""


@dataclass(frozen=True)
class Localiser:
    local: LocalMap
    frame: Frame
    lens: Lens
    predicted: Array | None = None
    """The pose that the last motion leads to. It serves where matches by descriptor are few or wrong."""

    def __call__(self, pairs: Array, guesses: list[Array]) -> Located | None:
        """`pairs` are matches by descriptor, best first, and `guesses` the poses that they suggest."""
        pairs, spots = one_to_one(pairs, self.frame), self.frame.spots
        rough = [self._best(pairs, guesses)]
        if self.predicted is not None and (rough[0] is None or len(rough[0].pairs) < _AMPLE_INLIERS):
            other = self._best(self._search(self.predicted, _WIDE_SEARCH_PX, pairs[:0]), guesses)
            rough.append(other if other and len(other.pairs) >= _LEAST_BY_PREDICTION else None)
        found = [
            self._refined(self._search(one.pose, one.noise * _SEARCH_PX, one.pairs), one.pose, one.noise)
            for one in rough
            if one is not None
        ]
        if not (found := [one for one in found if len(one.pairs) >= LEAST_INLIERS]):
            return None
        best = max(found, key=self._standing) if len(found) > 1 else found[0]
        return best._replace(outliers=pairs[~among(spots[pairs[:, 1]], spots[best.pairs[:, 1]]), 1])

    def _search(self, pose: Array, radius_px: float, known: Array) -> Array:
        return search(self.local, self.frame, pose, self.lens, radius_px, known)

    def _refined(self, pairs: Array, pose: Array, noise: float) -> Located:
        points, pixels = rows_of(self.local.points, pairs[:, 0]), rows_of(self.frame.pixels, pairs[:, 1])
        refined = refine_pose(points, pixels, self.lens, pose, noise * FROM_NEARBY)
        inliers = refined.squared_errors < (noise * INLIER_PX) ** 2
        kept = pairs.compress(inliers, axis=0)
        return Located(refined.pose, kept, refined.inverse_depths[inliers], noise, pairs[:, 1][~inliers])

    def _best(self, pairs: Array, guesses: list[Array]) -> Located | None:
        """The guess that, once refined, explains the most of the picture. A vehicle has more features than area."""
        if len(pairs) < LEAST_INLIERS:
            return None
        entries, features = pairs[:: -(-len(pairs) // _TO_CHOOSE)].T
        points, pixels = rows_of(self.local.points, entries), rows_of(self.frame.pixels, features)
        cells = cells_of(self.frame.view, features)
        areas, known = 1.0 / np.sqrt(np.bincount(cells)[cells]), with_depth(points)

        def refined(poses: Iterable[Array], scales_px: Array) -> list[Refined]:
            return [refine_pose(points, pixels, self.lens, pose, scales_px) for pose in poses]

        def explained(one: Refined) -> float:
            return float(areas @ np.fmax(1.0 - one.squared_errors / _CHOICE_PX**2, 0.0) / areas.sum())

        def merit(one: Refined) -> float:
            bonus = _TWO_VIEW_BONUS * (one is tried[0])
            return float(explained(one) + bonus - known.mean() * (bonus + self._surprise(one.pose, points)))

        tried = refined(guesses, FROM_NEARBY) + refined([] if self.predicted is None else [self.predicted], FROM_AFAR)
        if max(map(explained, tried), default=0.0) < _CLEAR_SHARE:
            tried += refined(guesses, FROM_AFAR) + refined(from_three_points(points, pixels, self.lens), FROM_NEARBY)
        if not tried:
            return None
        best = max(tried, key=merit)
        located = self._refined(pairs, best.pose, _noise(best.squared_errors[known]))
        enough = max(LEAST_INLIERS, min(_LEAST_SHARE * len(pairs), _AMPLE_INLIERS))
        return located if len(located.pairs) >= enough else None

    def _standing(self, located: Located) -> float:
        points = self.local.points[located.pairs[:, 0]]
        support = np.where(with_depth(points), 1.0, _WORTH_OF_UNKNOWN).sum() / located.noise
        return float(support * (1.0 - 2.0 * self._surprise(located.pose, points)))

    def _surprise(self, pose: Array, points: Array) -> float:
        if self.predicted is None:
            return 0.0
        depths = np.linalg.norm(pose[:3, 3] - self.predicted[:3, 3]) * points[:, INVERSE_DEPTH].mean()
        return float(_SURPRISE * np.log1p((depths / _UNSURPRISING) ** 2))


def _noise(squared_errors: Array) -> float:
    if 2 * len(squared_errors) < _AMPLE_INLIERS:
        return 1.0
    rank = int(_BETTER_SHARE * len(squared_errors))
    return float(np.clip(np.sqrt(np.partition(squared_errors, rank)[rank]), 1.0, _MOST_NOISE))
