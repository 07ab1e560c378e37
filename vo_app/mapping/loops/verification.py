"""Whether a frame really shows a keyframe's place: first by the two-view solver, and then in three dimensions."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.atlas.atlas import Atlas
from vo_app.atlas.local_map import LocalMap
from vo_app.atlas.local_map_builder import local_map_of_keyframe
from vo_app.features.detection import Features
from vo_app.features.matching import match_indices, pixel_matches_of
from vo_app.geometry.poses import inverse, transform
from vo_app.optimisation.anchored_points import has_depth
from vo_app.robust.relative_pose import relative_pose
from vo_app.sensors.sites import IndexedView
from vo_app.sensors.view import View
from vo_app.tracking.in_map.guesses import pose_from_motion
from vo_app.tracking.in_map.localiser import Localiser, PoseEstimate
from vo_app.tracking.two_view.motion import MotionEstimator

_RATIO = 0.85
"""Lowe's ratio test, between the keyframe's landmarks and the frame's features."""
_LEAST_MATCHES = 15
_MOST_ITERATIONS = 1000
_THRESHOLD_FACTOR = 2.0
"""RANSAC's threshold is so many times that between neighbouring frames, since keypoints shift with the viewpoint."""
_LEAST_INLIERS = 25
"""A recognition needs so many inliers of known depth."""
_LEAST_COVERAGE = 0.6
"""The least share of the picture that must agree. A poster or a facade may recur, but not what lies around it."""
_GRID = (8, 6)
"""The columns and rows of the cells by which that share is counted."""
_LEAST_IN_CELL = 3
"""A cell counts if so many landmarks should be seen in it, and it has so many features."""
_LEAST_CELLS = 8
"""The share is taken of at least so many cells."""


class Recognition(NamedTuple):
    """A frame's pose near an old keyframe."""

    keyframe: int
    local_map: LocalMap
    """The landmarks around that keyframe."""
    estimate: PoseEstimate


def verify(atlas: Atlas, keyframe: int, indexed: IndexedView, motion_estimator: MotionEstimator) -> Recognition | None:
    """Locate the view among the keyframe's landmarks. None unless many agree, all over the picture."""
    observations = atlas.observations_in_keyframes(keyframe)
    landmarks = atlas.observations.landmark[observations]
    features = Features(atlas.observations.keypoint[observations].astype(float), atlas.landmarks.descriptor[landmarks])
    found = _two_view_motion(features, indexed.view, motion_estimator)
    if found is None:
        return None
    view_from_keyframe, pairs = found

    local_map = local_map_of_keyframe(atlas, keyframe)
    pairs[:, 0] = np.searchsorted(local_map.landmarks, landmarks[pairs[:, 0]])
    points = local_map.points[pairs[:, 0]]
    pixels = indexed.pixels[pairs[:, 1]]
    guess = pose_from_motion(points, pixels, atlas.lens, atlas.keyframes.pose[keyframe], view_from_keyframe)
    estimate = Localiser(local_map, indexed).locate(pairs, [guess])
    if estimate is None:
        return None

    inliers = np.count_nonzero(has_depth(local_map.points[estimate.pairs[:, 0]]))
    if inliers < _LEAST_INLIERS or _coverage(atlas, landmarks, estimate) < _LEAST_COVERAGE:
        return None
    return Recognition(keyframe, local_map, estimate)


def _two_view_motion(features: Features, view: View, estimator: MotionEstimator) -> tuple[Array, Array] | None:
    """The 4x4 motion from a keyframe with these features to the view, and its (n, 2) inliers."""
    pairs = match_indices(features, view.features, _RATIO)
    if len(pairs) < _LEAST_MATCHES:
        return None
    threshold = _THRESHOLD_FACTOR * estimator.options.threshold
    options = replace(estimator.options, threshold=threshold, max_iterations=_MOST_ITERATIONS)
    pixel_matches = pixel_matches_of(features.keypoints, view.features.keypoints, pairs)
    fit = replace(estimator, options=options).fit(pixel_matches, view.number)
    if fit.failure:
        return None
    motion = relative_pose(fit)
    return motion.second_from_first, pairs[motion.fit.inliers]


def _coverage(atlas: Atlas, landmarks: Array, estimate: PoseEstimate) -> float:
    """Of the cells of the picture in which these landmarks should be seen, the share that has an inlier."""
    points = transform(inverse(estimate.pose), atlas.positions(landmarks))
    points = points[points[:, 2] > 0.0]
    projected = points[:, :2] / points[:, 2:] * atlas.lens[:2] + atlas.lens[2:4]
    pixels = estimate.indexed.pixels[:, :2]
    bounds = list(zip(pixels.min(axis=0), pixels.max(axis=0) + 1.0, strict=True))

    def counts(positions: Array) -> Array:
        return np.histogram2d(positions[:, 0], positions[:, 1], _GRID, bounds)[0]

    judged = (counts(projected) >= _LEAST_IN_CELL) & (counts(pixels) >= _LEAST_IN_CELL)
    agreeing = np.count_nonzero(counts(pixels[estimate.pairs[:, 1]])[judged])
    return int(agreeing) / max(int(judged.sum()), _LEAST_CELLS)
