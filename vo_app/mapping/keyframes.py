"""What a new keyframe adds to the atlas."""

from collections.abc import Sequence

import numpy as np

from vo_app.arrays import Array
from vo_app.atlas.atlas import Atlas
from vo_app.atlas.covisibility import observers_of
from vo_app.atlas.local_map import LocalMap
from vo_app.atlas.mapped_frame import MappedFrame
from vo_app.atlas.table import NONE
from vo_app.optimisation.anchored_points import INVERSE_DEPTH, RAY, ROUGH_DEPTH, SIGMA
from vo_app.tracking.in_map.localiser import PoseEstimate

_RECENT_KEYFRAMES = 10
"""A keyframe is old once so many have followed it."""
_COVERING_SHARE = 0.5
"""An old keyframe nearby that sees this share of a frame's inliers makes a new keyframe needless."""
_LINK_SHARE = 0.25
"""An old keyframe that sees this share of a new one's landmarks is linked to it in the pose graph."""
_LEAST_FOR_DEPTH = 8
"""Fewer landmarks of roughly known depth do not tell the depth of the scene."""


def mapped_frame(estimate: PoseEstimate, local_map: LocalMap) -> MappedFrame:
    """The frame with the pose and the landmarks that it was found to have in the local map."""
    points, features = estimate.pairs.T
    sites = estimate.indexed.site_of_feature[features]
    frame = MappedFrame(estimate.indexed, estimate.pose)
    frame.noise = estimate.noise
    frame.feature_at_site[sites] = features
    frame.landmark_at_site[sites] = local_map.landmarks[points]
    return frame


def scene_depth(atlas: Atlas, frame: MappedFrame, default: float) -> float:
    """The median distance of the frame's landmarks."""
    landmarks = frame.landmarks
    landmarks = landmarks[atlas.has_depth(landmarks, ROUGH_DEPTH)]
    if len(landmarks) < _LEAST_FOR_DEPTH:
        return default
    return float(np.median(np.linalg.norm(atlas.positions(landmarks) - frame.pose[:3, 3], axis=1)))


def covering_keyframe(atlas: Atlas, frame: MappedFrame, inliers: int, baseline: float) -> int | None:
    """An old keyframe with nearly the frame's view, within `baseline` scene depths of it.

    With one, a place that is visited again does not grow the map.
    """
    keyframes, counts = observers_of(atlas, frame.landmarks)
    distances = np.linalg.norm(atlas.centres(keyframes) - frame.pose[:3, 3], axis=1)
    is_near = distances < baseline * atlas.keyframes.depth[keyframes]
    is_old = keyframes < len(atlas.keyframes) - _RECENT_KEYFRAMES
    covering = keyframes[is_near & is_old & (counts >= _COVERING_SHARE * inliers)]
    return int(covering[0]) if len(covering) else None


def insert_keyframe(atlas: Atlas, frame: MappedFrame, parent: int) -> int:
    """Make the frame a keyframe of its parent's segment, which observes the frame's landmarks. Returns its id."""
    observers, counts = observers_of(atlas, frame.landmarks)
    depth = scene_depth(atlas, frame, atlas.keyframes.depth[parent])
    keyframe = atlas.add_keyframe(frame.view, frame.pose, atlas.keyframes.segment[parent], depth, frame.noise)
    frame.keyframe = keyframe
    observe_landmarks(atlas, frame)
    is_old = observers < keyframe - _RECENT_KEYFRAMES
    strongly_covisible = observers[is_old & (counts > _LINK_SHARE * len(frame.landmarks))]
    if len(strongly_covisible):
        atlas.add_link(strongly_covisible[0], keyframe)
    return keyframe


def observe_landmarks(atlas: Atlas, frame: MappedFrame) -> None:
    """Record what a keyframe sees of the landmarks that were there before it."""
    assert frame.keyframe is not None
    features = frame.feature_at_site[frame.landmark_at_site != NONE]
    atlas.add_observations(frame.keyframe, frame.landmarks, frame.view, features)
    atlas.landmarks.descriptor[frame.landmarks] = frame.view.features.descriptors[features]


def create_landmarks(
    atlas: Atlas, frame: MappedFrame, estimate: PoseEstimate, local_map: LocalMap, hosts: Sequence[MappedFrame]
) -> Array:
    """Make a landmark of each candidate that a new keyframe sees, at once, whatever its parallax.

    `hosts` are the frames that the local map was built from. Returns the landmark that each of its points now is.
    """
    assert frame.keyframe is not None
    landmarks = local_map.landmarks.copy()
    points, features = estimate.pairs.T
    host_indices, host_features = local_map.sources[points].T
    for index, host in enumerate(hosts):
        assert host.keyframe is not None
        own = np.flatnonzero(host_indices == index)
        host_sites, firsts = np.unique(host.indexed.site_of_feature[host_features[own]], return_index=True)
        own = own[firsts]
        candidates = local_map.points[points[own]]
        new = atlas.add_landmarks(
            host=host.keyframe,
            points=np.column_stack([candidates[:, RAY:INVERSE_DEPTH], estimate.inverse_depths[own]]),
            sigmas=candidates[:, SIGMA],
            descriptors=frame.view.features.descriptors[features[own]],
            colours=frame.view.colours_of(features[own]),
        )
        atlas.add_observations(host.keyframe, new, host.view, host_features[own])
        atlas.add_observations(frame.keyframe, new, frame.view, features[own])
        host.landmark_at_site[host_sites] = new
        frame.landmark_at_site[frame.indexed.site_of_feature[features[own]]] = new
        landmarks[points[own]] = new
    return landmarks
