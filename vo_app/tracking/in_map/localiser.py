"""A view's pose in a local map: from rough guesses and matches by descriptor, and then from a search by projection."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array, rows_of
from vo_app.atlas.local_map import LocalMap
from vo_app.atlas.table import among
from vo_app.optimisation.anchored_points import INVERSE_DEPTH, has_depth
from vo_app.optimisation.pose_refinement import (
    COARSE_SCALES_PX,
    FINE_SCALES_PX,
    INLIER_PX,
    LEAST_INLIERS,
    RefinedPose,
    refine_pose,
)
from vo_app.sensors.sites import IndexedView
from vo_app.tracking.in_map.guesses import poses_from_p3p
from vo_app.tracking.in_map.search import one_to_one, search_by_projection
from vo_app.tracking.two_view.grid import cells_of

_SEARCH_PX = 5.0
"""The radius of the search around a pose that matches support."""
_WIDE_SEARCH_PX = 20.0
"""The radius of the search around the predicted pose."""
_AMPLE_INLIERS = 30
"""With so many inliers among the matches by descriptor, no search around the prediction is needed."""
_LEAST_BY_PREDICTION = 12
"""A pose that only the search around the prediction gives needs so many inliers."""
_LEAST_INLIER_SHARE = 0.25
"""A pose that explains a smaller share of the matches, and no ample number, is no pose."""

_SAMPLE_SIZE = 200
"""So many matches are enough to choose between the guesses."""
_CHOICE_PX = 4.0
"""In that choice, a match's support falls to zero at this error."""
_CLEAR_SUPPORT = 0.6
"""If no guess has this much support, further poses are tried."""
_SURPRISE_PENALTY = 0.05
"""The support that a pose forfeits for lying away from the prediction, times a logarithm of the distance."""
_SURPRISE_DEPTHS = 0.02
"""The distance from the prediction, in scene depths, at which that penalty sets in."""
_TWO_VIEW_BONUS = 0.03
"""Without known depths, the two-view solver's pose stands unless another has this much more support."""
_WEIGHT_WITHOUT_DEPTH = 0.3
"""The worth of an inlier without a known depth, which has a whole line on which to find a look-alike."""

_NOISE_QUANTILE = 0.35
"""A frame's noise is the error, in pixels, that this share of its matches stays under."""
_MOST_NOISE = 4.0


class PoseEstimate(NamedTuple):
    """A view's pose in a local map, with its m inliers."""

    indexed: IndexedView
    pose: Array
    """4x4 world from camera."""
    pairs: Array
    """(m, 2): the inliers, as points of the local map and features of the view."""
    inverse_depths: Array
    """(m,): those that fit the pose best."""
    noise: float
    """1, or more where blur or a rolling shutter's wobble has moved the keypoints. It widens every threshold."""
    outliers: Array
    """The features whose match by descriptor disagrees with the pose."""
    flatness: float = 0.0
    """0, or the inverse of the relative sigma with which the whole scene was taken to be at one depth."""


@dataclass(frozen=True)
class Localiser:
    """Locates one view in one local map."""

    local_map: LocalMap
    indexed: IndexedView
    predicted: Array | None = None
    """The motion model's pose. It serves where matches by descriptor are few or wrong."""

    def locate(self, pairs: Array, guesses: list[Array]) -> PoseEstimate | None:
        """`pairs` are (n, 2) matches by descriptor, the best first, and `guesses` the poses that they suggest."""
        pairs = one_to_one(pairs, self.indexed)
        estimates = [self._search_and_refine(rough) for rough in self._rough_estimates(pairs, guesses)]
        estimates = [estimate for estimate in estimates if len(estimate.pairs) >= LEAST_INLIERS]
        if not estimates:
            return None
        best = max(estimates, key=self._score) if len(estimates) > 1 else estimates[0]
        sites = self.indexed.site_of_feature
        is_inlier = among(sites[pairs[:, 1]], sites[best.pairs[:, 1]])
        return best._replace(outliers=pairs[~is_inlier, 1])

    def _rough_estimates(self, pairs: Array, guesses: list[Array]) -> list[PoseEstimate]:
        """One from the matches by descriptor and, if that is weak, one from a wide search around the prediction."""
        by_descriptor = self._best_guess(pairs, guesses)
        estimates = [] if by_descriptor is None else [by_descriptor]
        if self.predicted is None or (by_descriptor is not None and len(by_descriptor.pairs) >= _AMPLE_INLIERS):
            return estimates
        searched = search_by_projection(self.local_map, self.indexed, self.predicted, _WIDE_SEARCH_PX, pairs[:0])
        by_prediction = self._best_guess(searched, guesses)
        if by_prediction is not None and len(by_prediction.pairs) >= _LEAST_BY_PREDICTION:
            estimates.append(by_prediction)
        return estimates

    def _search_and_refine(self, rough: PoseEstimate) -> PoseEstimate:
        pairs = search_by_projection(self.local_map, self.indexed, rough.pose, rough.noise * _SEARCH_PX, rough.pairs)
        return self._refine(pairs, rough.pose, rough.noise)

    def _refine(self, pairs: Array, pose: Array, noise: float) -> PoseEstimate:
        points = rows_of(self.local_map.points, pairs[:, 0])
        pixels = rows_of(self.indexed.pixels, pairs[:, 1])
        refined = refine_pose(points, pixels, self.local_map.lens, pose, noise * FINE_SCALES_PX)
        inliers = refined.squared_errors < (noise * INLIER_PX) ** 2
        return PoseEstimate(
            indexed=self.indexed,
            pose=refined.pose,
            pairs=pairs.compress(inliers, axis=0),
            inverse_depths=refined.inverse_depths[inliers],
            noise=noise,
            outliers=pairs[:, 1][~inliers],
        )

    def _best_guess(self, pairs: Array, guesses: list[Array]) -> PoseEstimate | None:
        """The best of the guesses, refined on all the pairs; None if it explains too few."""
        if len(pairs) < LEAST_INLIERS:
            return None
        sample = pairs[:: -(-len(pairs) // _SAMPLE_SIZE)]
        choice = self._choose(sample, guesses)
        if choice is None:
            return None
        estimate = self._refine(pairs, *choice)
        enough = max(LEAST_INLIERS, min(_LEAST_INLIER_SHARE * len(pairs), _AMPLE_INLIERS))
        return estimate if len(estimate.pairs) >= enough else None

    def _choose(self, pairs: Array, guesses: list[Array]) -> tuple[Array, float] | None:
        """The pose that explains the most of the picture, and the noise. A vehicle has more features than area."""
        lens = self.local_map.lens
        points = rows_of(self.local_map.points, pairs[:, 0])
        pixels = rows_of(self.indexed.pixels, pairs[:, 1])
        cells = cells_of(self.indexed.view, pairs[:, 1])
        areas = 1.0 / np.sqrt(np.bincount(cells)[cells])
        known = has_depth(points)

        def refine_each(poses: Iterable[Array], scales_px: Array) -> list[RefinedPose]:
            return [refine_pose(points, pixels, lens, pose, scales_px) for pose in poses]

        def support(refined: RefinedPose) -> float:
            return float(areas @ np.fmax(1.0 - refined.squared_errors / _CHOICE_PX**2, 0.0) / areas.sum())

        def merit(refined: RefinedPose) -> float:
            bonus = _TWO_VIEW_BONUS if refined is tried[0] else 0.0
            return float(support(refined) + bonus - known.mean() * (bonus + self._surprise(refined.pose, points)))

        tried = refine_each(guesses, FINE_SCALES_PX)
        if self.predicted is not None:
            tried += refine_each([self.predicted], COARSE_SCALES_PX)
        if max(map(support, tried), default=0.0) < _CLEAR_SUPPORT:
            tried += refine_each(guesses, COARSE_SCALES_PX)
            tried += refine_each(poses_from_p3p(points, pixels, lens), FINE_SCALES_PX)
        if not tried:
            return None
        best = max(tried, key=merit)
        return best.pose, _noise(best.squared_errors[known])

    def _score(self, estimate: PoseEstimate) -> float:
        """The weighted number of inliers, less a share for lying away from the prediction."""
        points = self.local_map.points[estimate.pairs[:, 0]]
        inliers = np.where(has_depth(points), 1.0, _WEIGHT_WITHOUT_DEPTH).sum() / estimate.noise
        return float(inliers * (1.0 - 2.0 * self._surprise(estimate.pose, points)))

    def _surprise(self, pose: Array, points: Array) -> float:
        if self.predicted is None:
            return 0.0
        distance_in_depths = np.linalg.norm(pose[:3, 3] - self.predicted[:3, 3]) * points[:, INVERSE_DEPTH].mean()
        return float(_SURPRISE_PENALTY * np.log1p((distance_in_depths / _SURPRISE_DEPTHS) ** 2))


def _noise(squared_errors: Array) -> float:
    """A frame's noise, relative to that of a sharp frame, from the errors of its points of known depth."""
    if 2 * len(squared_errors) < _AMPLE_INLIERS:
        return 1.0
    rank = int(_NOISE_QUANTILE * len(squared_errors))
    return float(np.clip(np.sqrt(np.partition(squared_errors, rank)[rank]), 1.0, _MOST_NOISE))
