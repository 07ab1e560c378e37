"""Tracks a weak start again, backwards from where the map is sound.

The first steps rest on two views alone. With few matches one may be wrong, and the first camera defines the world.
"""

from collections.abc import Sequence

import numpy as np

from vo_app.geometry.poses import inverse
from vo_app.mapping import keyframes
from vo_app.mapping.adjustment.window import WINDOW, adjust_keyframes
from vo_app.mapping.map import Map
from vo_app.mapping.tracking import local_map
from vo_app.mapping.tracking.following import follow
from vo_app.mapping.tracking.frame import Frame
from vo_app.odometry.two_view import TwoView

RETRACED = 4
"""Keyframes."""
_SOUND = 60
"""A first keyframe with so many observations needs no second look."""


def retrace(world: Map, frames: Sequence[Frame], two_view: TwoView) -> None:
    """`frames` are the map's first keyframes: those to be tracked again, and the one to start from."""
    poses, segments = world.keyframes.pose, world.keyframes.segment
    if len(frames) <= RETRACED or len(poses) < RETRACED + WINDOW or segments[: RETRACED + WINDOW].any():
        return
    if not 0 < len(world.made_from(np.array([0]))) < _SOUND:
        return
    origin, steps = poses[0].copy(), inverse(poses[1 : RETRACED + 1]) @ poses[:RETRACED]
    world.observations.alive[world.made_from(np.arange(RETRACED))] = False
    world.rehost(np.flatnonzero(world.landmarks.host < RETRACED), RETRACED)
    for k in reversed(range(RETRACED)):
        adjust_keyframes(world, np.arange(k + 1, k + WINDOW))
        frame, later = frames[k], frames[k + 1]
        keyframes.refresh(world, later)
        keyframes.refresh(world, frame)
        local = local_map.around(world, [later], world.keyframes.depth[k + 1])
        located = follow(
            two_view, local, frame, world.lens, poses[k + 1] @ inverse(poses[k + 2]) @ poses[k + 1]
        ).located
        poses[k] = poses[k + 1] @ steps[k] if located is None else located.pose
        if located is not None:
            keyframes.adopt(frame, local, located)
            keyframes.observe(world, frame)
            keyframes.triangulate(world, frame, local, located)
    adjust_keyframes(world, np.arange(WINDOW))
    world.carry_all(origin @ inverse(poses[0]))
