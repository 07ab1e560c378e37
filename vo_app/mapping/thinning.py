"""Keeps a map's memory bounded."""

import numpy as np

from vo_app.arrays import Mask
from vo_app.mapping.map import Map

MOST_OBSERVATIONS = 1_200_000
"""About 100 MB, and 2,000 frames of a drive."""
_AFTERWARDS = 0.6
_QUOTAS = (150, 75, 40)
"""Of each keyframe's landmarks, tried in turn."""
_RECENT = 20
"""The newest keyframes keep all theirs."""


def worth_keeping(world: Map, limit: int) -> Mask:
    """The landmarks that are seen most often; if even few of those are too many, the oldest places are forgotten."""
    seen, room = world.observations, _AFTERWARDS * limit
    counts = np.bincount(seen.landmark[seen.alive], minlength=len(world.landmarks))
    recent = world.seen_from(np.arange(len(world.keyframes))[-_RECENT:])
    for quota in _QUOTAS:
        kept = world.longest_tracks(quota)
        kept[recent] = True
        if counts[kept].sum() <= room:
            return kept
    kept &= np.cumsum((counts * kept)[::-1])[::-1] <= room
    kept[recent] = True
    return kept
