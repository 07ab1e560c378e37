"""When a frame becomes a keyframe, and what that adds to the map."""

import numpy as np

from vo_app.arrays import Array
from vo_app.mapping.adjustment.window import WINDOW
from vo_app.mapping.map import ROUGH_DEPTH, Map
from vo_app.mapping.table import NONE
from vo_app.mapping.tracking.frame import Frame
from vo_app.mapping.tracking.local_map import DEVIATION, INVERSE_DEPTH, RAY, LocalMap
from vo_app.mapping.tracking.localisation import Located

BASELINE = 0.035
"""Between keyframes, as a share of the scene's depth: two degrees of parallax."""
_COVERED_SHARE = 0.5
_STRONG_SHARE = 0.25
"""An old keyframe that sees this share of a new one's landmarks is linked to it in the pose graph."""
_ENOUGH_FOR_DEPTH = 8


def adopt(frame: Frame, local: LocalMap, located: Located) -> None:
    """Give the frame its pose and its landmarks."""
    entries, features = located.pairs.T
    frame.pose, frame.noise, frame.chosen[frame.spots[features]] = located.pose, located.noise, features
    frame.landmarks[frame.spots[features]] = local.landmarks[entries]


def scene_depth(world: Map, frame: Frame, otherwise: float) -> float:
    seen = frame.seen()
    if len(seen := seen[world.has_depth(seen, ROUGH_DEPTH)]) < _ENOUGH_FOR_DEPTH:
        return otherwise
    return float(np.median(np.linalg.norm(world.positions(seen) - frame.pose[:3, 3], axis=1)))


def covering_keyframe(world: Map, frame: Frame, inliers: int) -> int | None:
    """An old keyframe with nearly the frame's view. With one, a place that is visited again does not grow the map."""
    keyframes, counts = world.observers(frame.seen())
    baselines = np.linalg.norm(world.keyframes.pose[keyframes, :3, 3] - frame.pose[:3, 3], axis=1)
    alike = (baselines < BASELINE * world.keyframes.depth[keyframes]) & (counts >= _COVERED_SHARE * inliers)
    return next((int(k) for k in keyframes[alike] if k < len(world.keyframes) - WINDOW), None)


def insert(world: Map, frame: Frame, parent: int) -> int:
    """Make it a keyframe of the parent's segment, which observes the frame's landmarks."""
    keyframes, landmarks = world.keyframes, frame.seen()
    observers, counts = world.observers(landmarks)
    depth = scene_depth(world, frame, keyframes.depth[parent])
    new = frame.keyframe = world.add_keyframe(
        frame.view.number, frame.pose, keyframes.segment[parent], depth, frame.noise
    )
    observe(world, frame)
    for old in observers[(observers < new - WINDOW) & (counts > _STRONG_SHARE * len(landmarks))][:1]:
        world.connect(old, new)
    return new


def observe(world: Map, frame: Frame) -> None:
    """Record what a keyframe sees of the landmarks that were there before it."""
    assert frame.keyframe is not None
    features = frame.chosen[frame.landmarks != NONE]
    world.observe(frame.keyframe, frame.seen(), frame.keypoints[features])
    world.landmarks.descriptor[frame.seen()] = frame.descriptors[features]


def triangulate(world: Map, frame: Frame, local: LocalMap, located: Located) -> Array:
    """Make a landmark of each candidate that the new keyframe sees, at once, whatever its parallax.

    Returns the local map's `landmarks` with the new ones filled in.
    """
    assert frame.keyframe is not None
    landmarks, (entries, features) = local.landmarks.copy(), located.pairs.T
    for index, host in enumerate(local.frames):
        own = np.flatnonzero(local.sources[entries, 0] == index)
        own = own[np.unique(host.spots[local.sources[entries[own], 1]], return_index=True)[1]]
        points, first, second = local.points[entries[own]], local.sources[entries[own], 1], features[own]
        assert host.keyframe is not None
        new = world.landmarks.append(
            len(own),
            host=host.keyframe,
            point=np.column_stack([points[:, RAY:INVERSE_DEPTH], located.inverse_depths[own]]),
            deviation=points[:, DEVIATION],
            descriptor=frame.descriptors[second],
            colour=frame.colours(second),
            newest=NONE,
        )
        world.observe(host.keyframe, new, host.keypoints[first])
        world.observe(frame.keyframe, new, frame.keypoints[second])
        host.landmarks[host.spots[first]] = frame.landmarks[frame.spots[second]] = landmarks[entries[own]] = new
    return landmarks


def refresh(world: Map, frame: Frame) -> None:
    """Bring a keyframe's pose and landmarks up to date with the map."""
    if frame.keyframe is not None:
        rows = world.made_from(np.array([frame.keyframe]))
        frame.pose, frame.landmarks[:] = world.keyframes.pose[frame.keyframe].copy(), NONE
        frame.landmarks[frame.spots_at(world.observations.keypoint[rows])] = world.observations.landmark[rows]
