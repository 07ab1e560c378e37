"""The adjustment that follows each new keyframe."""

from itertools import islice

import numpy as np

from vo_app.arrays import Array
from vo_app.mapping.adjustment.bundle import Options
from vo_app.mapping.adjustment.selection import Selection
from vo_app.mapping.map import Map
from vo_app.mapping.table import among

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
    """The newest keyframes of the newest segment."""
    keyframes, segment = np.arange(len(world.keyframes))[-WINDOW:], world.keyframes.segment[-1]
    keyframes = keyframes[world.keyframes.segment[keyframes] == segment]
    links = np.arange(len(world.links))[-3 * WINDOW :]
    links, extent = links[among(world.links.ends[links, 1], keyframes)], _extent(world)
    if keyframes[0] != segment:
        adjust_keyframes(world, keyframes, links)
        return
    adjust_keyframes(world, keyframes)
    _set_the_unit(world, links[np.isfinite(world.links.length[links])], extent)


def adjust_keyframes(world: Map, keyframes: Array, links: Array | None = None) -> None:
    """Them and their landmarks, against the other keyframes that see those, and the lengths of the links."""
    if not len(landmarks := world.seen_from(keyframes)):
        return
    selection = Selection(world, keyframes, landmarks, keyframes[:0] if links is None else links, online=True)
    steps = np.clip(_WORK // len(selection.bundle.tracks.cameras), 1, _MOST_STEPS)
    for at_stake in islice(selection.bundle.steps(_OPTIONS), steps):
        if at_stake < _TOLERANCE:
            break
    selection.put_back(OUTLIER_PX)


def _extent(world: Map) -> float:
    """The distance from the first keyframe of the newest segment to its last."""
    first, last = world.keyframes.pose[[world.keyframes.segment[-1], -1], :3, 3]
    return float(np.linalg.norm(last - first))


def _set_the_unit(world: Map, links: Array, extent: float) -> None:
    """A segment that the window holds whole can be scaled without bending it: to its lengths, or its extent before."""
    segment, centres, after = world.keyframes.segment[-1], world.keyframes.pose[:, :3, 3], _extent(world)
    if len(links):
        found = np.linalg.norm(np.diff(centres[world.links.ends[links]], axis=1)[:, 0], axis=1)
        factor = float(np.median(world.links.length[links] / np.maximum(found, 1e-12)))
    else:
        factor = extent / after if min(extent, after) > _LEAST_EXTENT * world.keyframes.depth[segment] else 1.0
    world.carry_segment(segment, factor, np.eye(3), (1.0 - factor) * centres[segment])
