"""Tracks a weak start again, backwards from where the map is sound.

The first steps rest on two views alone. With few matches one may be wrong, and the first camera defines the world.
"""

from collections.abc import Sequence

import numpy as np

from vo_app.arrays import Array
from vo_app.atlas.atlas import Atlas
from vo_app.atlas.local_map_builder import build_local_map
from vo_app.atlas.mapped_frame import MappedFrame
from vo_app.geometry.poses import inverse
from vo_app.mapping import keyframes
from vo_app.mapping.adjustment.local import adjust_keyframes
from vo_app.tracking.in_map.following import follow_in_map
from vo_app.tracking.two_view.estimator import TwoViewEstimator

RETRACED_KEYFRAMES = 4
"""So many of the first keyframes are tracked again."""
_WINDOW = 10
"""So many keyframes are adjusted around each of them."""
_AMPLE_OBSERVATIONS = 60
"""A first keyframe with so many observations needs no second look."""


def retrace_start(atlas: Atlas, frames: Sequence[MappedFrame], two_view: TwoViewEstimator) -> None:
    """`frames` are the atlas's first keyframes: those to be tracked again, and the one to start from."""
    if len(frames) <= RETRACED_KEYFRAMES or not _has_weak_start(atlas):
        return
    poses = atlas.keyframes.pose
    origin_pose = poses[atlas.origin].copy()
    old_steps_back = inverse(poses[1 : RETRACED_KEYFRAMES + 1]) @ poses[:RETRACED_KEYFRAMES]
    atlas.observations.alive[atlas.observations_in_keyframes(np.arange(RETRACED_KEYFRAMES))] = False
    atlas.rehost(np.flatnonzero(atlas.landmarks.host < RETRACED_KEYFRAMES), RETRACED_KEYFRAMES)
    later = frames[RETRACED_KEYFRAMES]
    for keyframe in reversed(range(RETRACED_KEYFRAMES)):
        adjust_keyframes(atlas, np.arange(keyframe + 1, keyframe + _WINDOW))
        later = _track_back(atlas, frames[keyframe], later, two_view, old_steps_back[keyframe])
    adjust_keyframes(atlas, np.arange(_WINDOW))
    atlas.move_origin_to(origin_pose)


def _has_weak_start(atlas: Atlas) -> bool:
    """Whether the origin has few observations, and enough keyframes of its segment follow to start from."""
    segments = atlas.keyframes.segment[: RETRACED_KEYFRAMES + _WINDOW]
    if len(segments) < RETRACED_KEYFRAMES + _WINDOW or (segments != atlas.origin).any():
        return False
    return 0 < len(atlas.observations_in_keyframes(atlas.origin)) < _AMPLE_OBSERVATIONS


def _track_back(
    atlas: Atlas, frame: MappedFrame, later: MappedFrame, two_view: TwoViewEstimator, old_step_back: Array
) -> MappedFrame:
    """Track a keyframe from the one after it, or else keep the step between them. Returns it as it now is."""
    assert frame.keyframe is not None
    poses = atlas.keyframes.pose
    later.refresh(atlas)
    local_map = build_local_map(atlas, [later], float(atlas.keyframes.depth[frame.keyframe + 1]))
    predicted = later.pose @ inverse(poses[frame.keyframe + 2]) @ later.pose
    estimate = follow_in_map(local_map, later.pose, frame.view, two_view.estimate(later.view, frame.view), predicted)
    if estimate is None:
        poses[frame.keyframe] = later.pose @ old_step_back
        return frame
    poses[frame.keyframe] = estimate.pose
    retraced = keyframes.mapped_frame(estimate, local_map)
    retraced.keyframe = frame.keyframe
    keyframes.observe_landmarks(atlas, retraced)
    keyframes.create_landmarks(atlas, retraced, estimate, local_map, [later])
    return retraced
