"""Finds the one place in the atlas that a frame shows.

Where a scene repeats itself, a wrong place passes every test of geometry. It gives itself away otherwise: it has a
rival, or it asks for more correction than drift can explain. Both places are then known to repeat, and trusted no more.
"""

import numpy as np

from vo_app.arrays import Mask
from vo_app.atlas.atlas import Atlas
from vo_app.atlas.covisibility import observers_of
from vo_app.atlas.mapped_frame import MappedFrame
from vo_app.atlas.places import PlaceIndex
from vo_app.mapping.loops.pose_graph import path_length, separation
from vo_app.mapping.loops.verification import Recognition, verify
from vo_app.tracking.two_view.motion import MotionEstimator

SAME_PLACE = 0.1
"""Two poses with a smaller `separation` agree."""
MOST_DRIFT = 0.2
"""The largest error that drift can cause, as a share of the path length."""


class PlaceRecogniser:
    """It serves loop closing and relocalisation, and remembers the places that repeat."""

    def __init__(self, atlas: Atlas, places: PlaceIndex, motion_estimator: MotionEstimator) -> None:
        self._atlas = atlas
        self._places = places
        self._motion_estimator = motion_estimator
        self._repeating: set[int] = set()

    def recognise(self, frame: MappedFrame, excluded: Mask | None = None) -> Recognition | None:
        """Where the frame is, if one place alone fits. The `excluded` keyframes are not considered."""
        if excluded is None:
            excluded = np.zeros(len(self._atlas.keyframes), bool)
        candidates = self._places.find(frame, excluded)
        verified = [verify(self._atlas, keyframe, frame.indexed, self._motion_estimator) for keyframe in candidates]
        recognitions = [recognition for recognition in verified if recognition is not None]
        if not recognitions:
            return None
        best, *rivals = recognitions
        for rival in rivals:
            if self._contradict(best, rival):
                self.mark_as_repeating(best.keyframe, rival.keyframe)
        return None if self.repeats(best.keyframe) else best

    def repeats(self, keyframe: int) -> bool:
        """Whether the keyframe's view is known to recur elsewhere."""
        return keyframe in self._repeating

    def mark_as_repeating(self, *keyframes: int) -> None:
        """These keyframes, and all that are covisible with them."""
        covisible = observers_of(self._atlas, self._atlas.landmarks_in_keyframes(np.array(keyframes))).keyframes
        self._repeating.update(keyframes, covisible.tolist())

    def _contradict(self, one: Recognition, other: Recognition) -> bool:
        """Whether they put the frame in places of one segment that are further apart than drift can explain."""
        keyframes = self._atlas.keyframes
        if keyframes.segment[one.keyframe] != keyframes.segment[other.keyframe]:
            return False
        apart = separation(one.estimate.pose, other.estimate.pose, keyframes.depth[one.keyframe])
        return bool(apart >= SAME_PLACE + MOST_DRIFT * path_length(self._atlas, one.keyframe, other.keyframe))
