"""Whether a frame really shows a keyframe's place: first by the mode's two-view solver, then in three dimensions."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.features.detection import Features
from vo_app.features.matching import match_indices, pixel_matches_of
from vo_app.geometry.poses import inverse, rigid, transform
from vo_app.mapping.map import Map, Similarities
from vo_app.mapping.table import NONE
from vo_app.mapping.tracking.frame import Frame
from vo_app.mapping.tracking.guesses import along
from vo_app.mapping.tracking.local_map import LocalMap, nearby, of_landmarks, with_depth
from vo_app.mapping.tracking.localisation import Localiser, Located
from vo_app.odometry.motion import MotionEstimator
from vo_app.robust.relative_pose import relative_pose

_RATIO = 0.85
_LEAST_MATCHES = 15
_MOST_ITERATIONS = 1000
_WIDER = 2.0
"""Than the threshold between neighbouring frames: keypoints shift with the viewpoint."""
_LEAST_INLIERS = 25
_LEAST_AREA = 0.6
"""A poster or a facade may recur, but not what lies around it."""
_GRID, _LEAST_IN_CELL, _LEAST_CELLS = (8, 6), 3, 8
_LEAST_SHARED, _SAME_DEPTH = 10, 0.1


class Recognition(NamedTuple):
    keyframe: int
    local: LocalMap
    """Around that keyframe."""
    located: Located


def verify(world: Map, keyframe: int, frame: Frame, estimator: MotionEstimator) -> Recognition | None:
    rows = world.made_from(np.array([keyframe]))
    landmarks, keypoints = world.observations.landmark[rows], world.observations.keypoint[rows].astype(float)
    features = Features(keypoints, world.landmarks.descriptor[landmarks])
    if len(pairs := match_indices(features, frame.view.features, _RATIO)) < _LEAST_MATCHES:
        return None
    options = estimator.options
    options = replace(options, threshold=_WIDER * options.threshold, max_iterations=_MOST_ITERATIONS)
    found = replace(estimator, options=options).fit(
        pixel_matches_of(keypoints, frame.keypoints, pairs), frame.view.number
    )
    if found.failure:
        return None
    local, (found, motion, _) = of_landmarks(world, nearby(world, np.unique(landmarks))), relative_pose(found)
    pairs = np.column_stack([np.searchsorted(local.landmarks, landmarks[pairs[:, 0]]), pairs[:, 1]])[found.inliers]
    guess = along(
        local.points[pairs[:, 0]], frame.pixels[pairs[:, 1]], world.lens, world.keyframes.pose[keyframe], motion
    )
    if (located := Localiser(local, frame, world.lens)(pairs, [guess])) is None:
        return None
    sure = located.pairs[with_depth(local.points[located.pairs[:, 0]])]
    agreement = _agreement(world, landmarks, frame, located)
    return Recognition(keyframe, local, located) if len(sure) >= _LEAST_INLIERS and agreement >= _LEAST_AREA else None


def _agreement(world: Map, landmarks: Array, frame: Frame, located: Located) -> float:
    """Of the cells of the picture where the keyframe's landmarks should be seen, the share where any is."""
    x, y, z = transform(inverse(located.pose), world.positions(landmarks)).T
    expected = np.column_stack([x, y])[z > 0.0] / z[z > 0.0, None] * world.lens[:2] + world.lens[2:4]
    bounds = list(zip(frame.pixels[:, :2].min(axis=0), frame.pixels[:, :2].max(axis=0) + 1.0, strict=True))
    due, seen, found = (
        np.histogram2d(pixels[:, 0], pixels[:, 1], _GRID, bounds)[0]
        for pixels in (expected, frame.pixels, frame.pixels[located.pairs[:, 1]])
    )
    cells = (due >= _LEAST_IN_CELL) & (seen >= _LEAST_IN_CELL)
    return int(np.count_nonzero(found[cells])) / max(int(cells.sum()), _LEAST_CELLS)


def doubles(frame: Frame, recognition: Recognition) -> tuple[Array, Array]:
    """The frame's own landmarks that were recognised, and the old ones that they are."""
    entries, features = recognition.located.pairs.T
    own, old = frame.landmarks[frame.spots[features]], recognition.local.landmarks[entries]
    both = (own != NONE) & ~np.isin(own, old) & ~np.isin(old, frame.landmarks)
    return own[both], old[both]


def correction(world: Map, frame: Frame, recognition: Recognition) -> Similarities | None:
    """What takes the frame's surroundings onto the recognised ones, if the two have the same shape."""
    own, old = doubles(frame, recognition)
    sure, pose = world.has_depth(own) & world.has_depth(old), recognition.located.pose
    if np.count_nonzero(sure) < _LEAST_SHARED:
        return None
    here = np.linalg.norm(world.positions(own[sure]) - frame.pose[:3, 3], axis=1)
    there = np.linalg.norm(world.positions(old[sure]) - pose[:3, 3], axis=1)
    scale = np.median(there / here)
    if np.median(np.abs(np.log(there / (scale * here)))) > _SAME_DEPTH:
        return None
    move = pose @ inverse(rigid(frame.pose[:3, :3], scale * frame.pose[:3, 3]))
    return Similarities(np.array(scale), move[:3, :3], move[:3, 3])
