"""Chooses the landmarks to keep, so that the atlas's memory stays bounded."""

import numpy as np

from vo_app.arrays import Mask
from vo_app.atlas.atlas import Atlas
from vo_app.atlas.covisibility import longest_tracks

_TARGET_SHARE = 0.6
"""Culling leaves at most this share of the limit."""
_QUOTAS = (150, 75, 40)
"""The numbers of landmarks that each keyframe may keep, tried in turn."""
_RECENT_KEYFRAMES = 20
"""So many of the newest keyframes keep all their landmarks."""


def landmarks_to_keep(atlas: Atlas, max_observations: int) -> Mask:
    """The landmarks that are observed most often. If even few of those are too many, the oldest are forgotten."""
    observations = atlas.observations
    room = _TARGET_SHARE * max_observations
    track_lengths = np.bincount(observations.landmark[observations.alive], minlength=len(atlas.landmarks))
    recent = atlas.landmarks_in_keyframes(np.arange(len(atlas.keyframes))[-_RECENT_KEYFRAMES:])
    for quota in _QUOTAS:
        kept = longest_tracks(atlas, quota)
        kept[recent] = True
        if track_lengths[kept].sum() <= room:
            return kept
    observations_from_here_on = np.cumsum((track_lengths * kept)[::-1])[::-1]
    kept &= observations_from_here_on <= room
    kept[recent] = True
    return kept
