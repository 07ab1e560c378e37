"""The adjustment that follows each new keyframe."""

from itertools import islice

import numpy as np

from vo_app.mapping.adjustment.bundle import Options
from vo_app.mapping.adjustment.selection import Selection
from vo_app.mapping.map import Map

WINDOW = 10
"""Keyframes."""
OUTLIER_PX = 2.5
_OPTIONS = Options(scale_px=1.0, damping=1e-6)
_MOST_STEPS, _TOLERANCE = 10, 0.003
_LEAST_EXTENT = 0.02
"""In scene depths."""
_WORK = 16_000
"""Steps times observations. Many observations settle a window at once, and it is adjusted again soon."""


def adjust_window(world: Map) -> None:
    """The newest keyframes of the newest segment, and their landmarks, against the older keyframes that see those."""
    keyframes, segment = (
        np.arange(max(len(world.keyframes) - WINDOW, 0), len(world.keyframes)),
        world.keyframes.segment[-1],
    )
    keyframes = keyframes[world.keyframes.segment[keyframes] == segment]
    links = np.arange(max(len(world.links) - 3 * WINDOW, 0), len(world.links))
    if not len(landmarks := world.seen_from(keyframes)):
        return
    selection = Selection(
        world, keyframes, landmarks, links[np.isin(world.links.ends[links, 1], keyframes)], online=True
    )
    bundle, extent = selection.bundle, _extent(world)
    for saved in islice(bundle.steps(_OPTIONS), np.clip(_WORK // len(bundle.tracks.cameras), 1, _MOST_STEPS)):
        if saved < _TOLERANCE:
            break
    selection.put_back(OUTLIER_PX)
    if keyframes[0] == segment and not len(bundle.lengths.values):
        _keep_the_unit(world, extent)


def _extent(world: Map) -> float:
    """The distance from the first keyframe of the newest segment to its last."""
    first, last = world.keyframes.pose[[world.keyframes.segment[-1], -1], :3, 3]
    return float(np.linalg.norm(last - first))


def _keep_the_unit(world: Map, extent: float) -> None:
    """While the window holds a whole segment, nothing else keeps that from growing or shrinking."""
    segment, after = world.keyframes.segment[-1], _extent(world)
    if min(extent, after) > _LEAST_EXTENT * world.keyframes.depth[segment]:
        world.carry_segment(
            segment, extent / after, np.eye(3), (1.0 - extent / after) * world.keyframes.pose[segment, :3, 3]
        )
