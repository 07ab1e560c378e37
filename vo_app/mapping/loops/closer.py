"""Decides which recognised places are loops, and closes them. A false loop is worse than none."""

from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.atlas.atlas import Atlas
from vo_app.atlas.covisibility import observers_of
from vo_app.atlas.mapped_frame import MappedFrame
from vo_app.atlas.table import NONE
from vo_app.geometry.lie import Similarity
from vo_app.geometry.poses import rotation_angle_deg
from vo_app.mapping.loops.pose_graph import close_loop, path_length, separation
from vo_app.mapping.loops.recogniser import MOST_DRIFT, SAME_PLACE, PlaceRecogniser
from vo_app.mapping.loops.verification import Recognition

_RECENT_KEYFRAMES = 12
"""So many of the newest keyframes are no candidates for a loop."""
_TIED_LANDMARKS = 10
"""Nor is a keyframe that already shares so many landmarks with the frame."""
_LEAST_DUPLICATES = 10
"""So many duplicate landmarks of known depth are needed to compare the scales of the two ends."""
_SAME_SHAPE = 0.1
"""The two ends have one shape if the median of the logarithms of their distances' ratios is off by less than this."""
_BARE_DRIFT = 0.08
"""The drift of position, as a share of the path length, that is plausible without a drift of heading or scale.

A position drifts far only with those, whereas a pattern mostly recurs by a bare shift.
"""
_LEAST_DETOUR = 2.0
"""A loop's path is so many times the distance across it. With less, an old keyframe is merely still in sight."""
_CONFIRMATIONS = 2
"""So many keyframes must ask for the same correction."""
_PATIENCE = 3
"""Each of those must come within so many keyframes of the one before."""


class _Proposal(NamedTuple):
    """The correction that a keyframe asked for."""

    keyframe: int
    correction: Similarity
    confirmations: int


class LoopCloser:
    """It remembers the last correction that was asked for, until another keyframe confirms it."""

    def __init__(self, atlas: Atlas, recogniser: PlaceRecogniser) -> None:
        self._atlas = atlas
        self._recogniser = recogniser
        self._proposal: _Proposal | None = None

    def try_to_close(self, frame: MappedFrame) -> bool:
        """Look for a new keyframe's place among the old ones. If it is there, correct the atlas and return True."""
        atlas = self._atlas
        new = frame.keyframe
        assert new is not None
        recognition = self._recogniser.recognise(frame, self._neighbours(frame))
        if recognition is None:
            return False
        duplicates, originals = _duplicate_landmarks(frame, recognition)
        correction = _correction(atlas, frame.pose, recognition.estimate.pose, duplicates, originals)
        if correction is None or not self._is_plausible(new, recognition, correction):
            return False
        if not self._is_confirmed(new, correction):
            return False

        old = recognition.keyframe
        if atlas.keyframes.segment[old] != atlas.keyframes.segment[new]:
            _merge_segments(atlas, old, new, correction)
            correction = Similarity.identity()
        close_loop(atlas, old, new, correction)
        atlas.fuse(duplicates, originals)
        atlas.loops.append((old, new))
        self._proposal = None
        return True

    def _neighbours(self, frame: MappedFrame) -> Mask:
        """The newest keyframes, and those that landmarks already tie to the frame."""
        observers, counts = observers_of(self._atlas, frame.landmarks)
        is_neighbour = np.zeros(len(self._atlas.keyframes), bool)
        is_neighbour[-_RECENT_KEYFRAMES:] = True
        is_neighbour[observers[counts >= _TIED_LANDMARKS]] = True
        return is_neighbour

    def _is_plausible(self, new: int, recognition: Recognition, correction: Similarity) -> bool:
        """Whether the path makes a loop, and drift along it can explain the correction. If not, the scene repeats."""
        keyframes = self._atlas.keyframes
        old = recognition.keyframe
        recognised_pose = recognition.estimate.pose
        path = path_length(self._atlas, old, new)
        turn = np.radians(rotation_angle_deg(correction.rotation))
        drift = min(MOST_DRIFT, _BARE_DRIFT + float(turn + abs(np.log(correction.scale))))
        error = separation(keyframes.pose[new], recognised_pose, max(keyframes.depth[old], keyframes.depth[new]))
        if error > SAME_PLACE + drift * path:
            self._recogniser.mark_as_repeating(old, new)
        across = separation(keyframes.pose[old], recognised_pose, keyframes.depth[old])
        return not self._recogniser.repeats(new) and bool(path > _LEAST_DETOUR * across)

    def _is_confirmed(self, new: int, correction: Similarity) -> bool:
        """Note the proposal, and say whether enough recent keyframes have made the same."""
        confirmations = 1
        last = self._proposal
        if last is not None and new - last.keyframe <= _PATIENCE:
            pose = self._atlas.keyframes.pose[new]
            depth = correction.scale * self._atlas.keyframes.depth[new]
            if separation(last.correction.transform_poses(pose), correction.transform_poses(pose), depth) < SAME_PLACE:
                confirmations += last.confirmations
        self._proposal = _Proposal(new, correction, confirmations)
        return confirmations >= _CONFIRMATIONS


def _duplicate_landmarks(frame: MappedFrame, recognition: Recognition) -> tuple[Array, Array]:
    """The frame's own landmarks that were recognised, and the old landmarks that they are."""
    points, features = recognition.estimate.pairs.T
    own = frame.landmarks_of(features)
    old = recognition.local_map.landmarks[points]
    is_duplicate = (own != NONE) & ~np.isin(own, old) & ~np.isin(old, frame.landmark_at_site)
    return own[is_duplicate], old[is_duplicate]


def _correction(atlas: Atlas, pose: Array, recognised: Array, duplicates: Array, originals: Array) -> Similarity | None:
    """What takes a pose and its landmarks onto the recognised ones, if the two sets have the same shape."""
    both_known = atlas.has_depth(duplicates) & atlas.has_depth(originals)
    if np.count_nonzero(both_known) < _LEAST_DUPLICATES:
        return None
    new_distances = np.linalg.norm(atlas.positions(duplicates[both_known]) - pose[:3, 3], axis=1)
    old_distances = np.linalg.norm(atlas.positions(originals[both_known]) - recognised[:3, 3], axis=1)
    ratios = old_distances / new_distances
    scale = float(np.median(ratios))
    if np.median(np.abs(np.log(ratios / scale))) > _SAME_SHAPE:
        return None
    return Similarity.between(pose, recognised, scale)


def _merge_segments(atlas: Atlas, old: int, new: int, correction: Similarity) -> None:
    """Lay the younger of the two keyframes' segments onto the older, and drop the guesses that linked them."""
    segments = atlas.keyframes.segment
    older, younger = sorted((int(segments[old]), int(segments[new])))
    atlas.transform_segment(younger, correction if segments[new] == younger else correction.inverse())
    atlas.links.keep((np.sort(segments[atlas.links.ends]) != (older, younger)).any(axis=1))
    segments[segments == younger] = older
