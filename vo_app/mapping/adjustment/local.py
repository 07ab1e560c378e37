"""Local bundle adjustment: a new keyframe and those covisible with it (Mur-Artal, Montiel and Tardos 2015)."""

from collections.abc import Sequence

import numpy as np

from vo_app.arrays import Array
from vo_app.atlas.atlas import Atlas
from vo_app.atlas.covisibility import covisibility_window
from vo_app.atlas.table import among
from vo_app.geometry.lie import Similarity
from vo_app.mapping.adjustment.problem import BundleProblem, link_lengths
from vo_app.optimisation.factors.base import Factors
from vo_app.optimisation.factors.distance import DistanceFactors
from vo_app.optimisation.optimiser import SolverOptions
from vo_app.optimisation.pose_refinement import INLIER_PX

_OPTIONS = SolverOptions(loss_scale_px=1.0, damping=1e-6)
_MOST_STEPS = 10
_TOLERANCE = 0.003
"""The adjustment ends when the cost decreases by less than this share."""
_WORK = 16_000
"""The most steps times observations. Many observations settle a window at once, and it is adjusted again soon."""
_LENGTH_SIGMA_FACTOR = 0.25
"""Lengths are taken to be this much firmer here than their sources declare.

The fixed keyframes hold a window's scale so firmly that a length at its own sigma would not correct it in time.
"""
_LEAST_EXTENT = 0.02
"""A segment that is shorter than this, in scene depths, has no scale to keep."""


def adjust_window(atlas: Atlas, keyframe: int, size: int) -> None:
    """Adjust a window of `size` keyframes around this one, and their landmarks."""
    segment = int(atlas.keyframes.segment[keyframe])
    whole_segment = np.flatnonzero(atlas.keyframes.segment == segment)
    if len(whole_segment) <= size:
        _adjust_young_segment(atlas, whole_segment, keyframe)
        return
    window = covisibility_window(atlas, keyframe, size)
    window = window[window != segment]  # A segment's first keyframe holds its gauge.
    adjust_keyframes(atlas, window, [_lengths_at(atlas, window)])


def adjust_keyframes(atlas: Atlas, keyframes: Array, factors: Sequence[Factors] = ()) -> None:
    """Adjust these keyframes and their landmarks, against the other keyframes that observe those."""
    landmarks = atlas.landmarks_in_keyframes(keyframes)
    if not len(landmarks):
        return
    problem = BundleProblem(atlas, keyframes, landmarks, factors, flat_priors=True)
    steps = min(max(_WORK // problem.optimiser.observation_count, 1), _MOST_STEPS)
    problem.optimiser.minimise(_OPTIONS, steps, _TOLERANCE)
    problem.write_back(INLIER_PX)


def _lengths_at(atlas: Atlas, keyframes: Array) -> DistanceFactors:
    links = np.flatnonzero(among(atlas.links.ends, keyframes).any(axis=1))
    return link_lengths(atlas, links, _LENGTH_SIGMA_FACTOR)


def _adjust_young_segment(atlas: Atlas, keyframes: Array, newest: int) -> None:
    """Nothing fixed holds its scale. So it is adjusted without its lengths, and then scaled without being bent."""
    segment = int(keyframes[0])
    ends = np.array([[segment, newest]])
    extent_before = _distances(atlas, ends)[0]
    adjust_keyframes(atlas, keyframes)
    extent_after = _distances(atlas, ends)[0]

    lengths = _lengths_at(atlas, keyframes)
    if len(lengths):
        scale = np.median(lengths.distances / np.maximum(_distances(atlas, lengths.poses), 1e-12))
    elif min(extent_before, extent_after) > _LEAST_EXTENT * atlas.keyframes.depth[segment]:
        scale = extent_before / extent_after
    else:
        return
    atlas.transform_segment(segment, Similarity.scaling_about(atlas.keyframes.pose[segment, :3, 3], float(scale)))


def _distances(atlas: Atlas, ends: Array) -> Array:
    """The distance within each of (n, 2) pairs of keyframes."""
    return np.linalg.norm(atlas.centres(ends[:, 1]) - atlas.centres(ends[:, 0]), axis=1)
