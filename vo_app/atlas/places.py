"""Place recognition: a frame's descriptors find landmarks, and those vote for the keyframes that observe them."""

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.atlas.atlas import Atlas
from vo_app.atlas.covisibility import local_landmarks, observers_of
from vo_app.atlas.hashing import DescriptorHash
from vo_app.atlas.mapped_frame import MappedFrame
from vo_app.atlas.table import NONE, distinct

_DELAY = 3
"""A keyframe's landmarks are indexed for good so many keyframes later, when it has shown which of them last."""
_INDEXED_PER_KEYFRAME = 150
"""The most landmarks that are indexed of those that one keyframe hosts."""
_MOST_QUERIES = 500
"""The most descriptors of a tracked frame that are looked up. A lost frame gets twice as many."""
_SAMPLE_SIZE = 500
"""The hash is centred on so many descriptors."""
_LEAST_VOTES = 8
"""A keyframe with fewer votes is no candidate."""
_RIVAL_SHARE = 0.5
"""Another place is a candidate too if it has this share of the best one's votes."""
_MOST_CANDIDATES = 3


class PlaceIndex:
    """Finds the keyframes that have seen what a frame sees."""

    def __init__(self, atlas: Atlas) -> None:
        self._atlas = atlas
        self._hash: DescriptorHash | None = None
        self._settled = 0
        """The keyframes before this one are indexed for good."""

    def update(self) -> None:
        """Index the keyframes that are old enough."""
        if self._hash is None and len(self._atlas.landmarks) < _SAMPLE_SIZE:
            return
        while self._settled < len(self._atlas.keyframes) - _DELAY:
            self._index(self._settled)
            self._settled += 1

    def include_newest(self) -> None:
        """Index every keyframe as it stands. The newest are indexed again when their time comes."""
        self.update()
        if len(self._atlas.landmarks):
            for keyframe in range(self._settled, len(self._atlas.keyframes)):
                self._index(keyframe)

    def renumber(self, new_rows: Array) -> None:
        """Follow `Atlas.keep_landmarks`."""
        if self._hash is not None:
            self._hash.renumber(new_rows)

    def find(self, frame: MappedFrame, excluded: Mask) -> list[int]:
        """The keyframe that shares the most with the frame, and any from elsewhere that shares nearly as much.

        The `excluded` keyframes are no candidates, and the landmarks that they host have no vote.
        """
        atlas = self._atlas
        if self._hash is None or not len(atlas.landmarks):
            return []
        queries = frame.view.features.descriptors[_query_features(frame)]
        nearest = self._hash.nearest(queries, atlas.landmarks.descriptor, atlas.landmarks.host, excluded)
        voters = distinct(nearest[nearest != NONE])
        candidates: list[int] = []
        least_votes = float(_LEAST_VOTES)
        while len(candidates) < _MOST_CANDIDATES:
            keyframes, votes = observers_of(atlas, voters)
            eligible = np.flatnonzero(~excluded[keyframes] & (votes >= least_votes))
            if not len(eligible):
                break
            best = int(keyframes[eligible[0]])
            candidates.append(best)
            least_votes = max(least_votes, _RIVAL_SHARE * votes[eligible[0]])
            same_place = local_landmarks(atlas, atlas.landmarks_in_keyframes(best))
            voters = voters[~np.isin(voters, same_place)]
        return candidates

    def _index(self, keyframe: int) -> None:
        """Add the most often observed of the landmarks that the keyframe hosts."""
        atlas = self._atlas
        if self._hash is None:
            self._hash = DescriptorHash(atlas.landmarks.descriptor[:_SAMPLE_SIZE])
        seen = atlas.landmarks_in_keyframes(keyframe)
        observations = atlas.observations_of_landmarks(seen[atlas.landmarks.host[seen] == keyframe])
        hosted, track_lengths = np.unique(atlas.observations.landmark[observations], return_counts=True)
        longest = hosted[np.argsort(-track_lengths, kind="stable")[:_INDEXED_PER_KEYFRAME]]
        self._hash.insert(longest, atlas.landmarks.descriptor[longest])


def _query_features(frame: MappedFrame) -> Array:
    """One feature a site: those that show landmarks first, or else an even sample."""
    features = frame.feature_at_site[np.argsort(frame.landmark_at_site == NONE, kind="stable")]
    if len(frame.landmarks):
        return features[:_MOST_QUERIES]
    return features[:: 1 + len(features) // (2 * _MOST_QUERIES)]
