"""A recent frame, with what the mapper knows of it."""

import numpy as np

from vo_app.arrays import Array
from vo_app.atlas.atlas import Atlas
from vo_app.atlas.table import NONE
from vo_app.sensors.sites import IndexedView


class MappedFrame:
    """The atlas keeps only a keyframe's observations. This also has its other features, which may become landmarks."""

    def __init__(self, indexed: IndexedView, pose: Array) -> None:
        self.indexed = indexed
        self.view = indexed.view
        self.pose = pose
        """4x4 world from camera."""
        self.noise = 1.0
        """The noise of its keypoints, relative to that of a sharp frame."""
        self.landmark_at_site = np.full(len(indexed.first_features), NONE)
        """The landmark that each site shows, or NONE."""
        self.feature_at_site = indexed.first_features.copy()
        """The feature that stands for each site: the one that was matched, if any was."""
        self.keyframe: int | None = None
        """Its id in the atlas, if it is a keyframe."""

    @property
    def landmarks(self) -> Array:
        """The landmarks that it sees."""
        return self.landmark_at_site[self.landmark_at_site != NONE]

    def landmarks_of(self, features: Array) -> Array:
        """The landmark that each of some features shows, or NONE."""
        return self.landmark_at_site[self.indexed.site_of_feature[features]]

    def refresh(self, atlas: Atlas) -> None:
        """If it is a keyframe, take its pose and its landmarks from the atlas again."""
        if self.keyframe is None:
            return
        rows = atlas.observations_in_keyframes(self.keyframe)
        sites = self.indexed.sites_at(atlas.observations.keypoint[rows])
        self.pose = atlas.keyframes.pose[self.keyframe].copy()
        self.landmark_at_site[:] = NONE
        self.landmark_at_site[sites] = atlas.observations.landmark[rows]
