"""Decides which recognised places are loops, and closes them. A false loop is worse than none.

Where a scene repeats itself, a wrong place passes every test of geometry. It gives itself away otherwise: it asks for
more correction than drift can explain, or it has a rival. Both places are then known to repeat, and trusted no more.
"""

from typing import NamedTuple

import numpy as np

from vo_app.arrays import Mask
from vo_app.geometry.poses import rotation_angle_deg
from vo_app.mapping.loops import pose_graph
from vo_app.mapping.loops.places import Places
from vo_app.mapping.loops.verification import Recognition, correction, doubles, verify
from vo_app.mapping.map import Map, Similarities
from vo_app.mapping.tracking.frame import Frame
from vo_app.odometry.motion import MotionEstimator

_MOST_DRIFT, _BARE_DRIFT = 0.2, 0.08
"""Of the way between the two keyframes. A position drifts far only with its heading or its unit, whereas a pattern
mostly recurs by a bare shift."""
_SAME_PLACE = 0.1
"""In scene depths or radians: two poses this close agree."""
_LEAST_DETOUR = 2.0
"""A loop's way is so many times the distance across it. With less, an old keyframe is merely still in sight."""
_NEWEST, _TIED = 12, 10
"""In keyframes, and in shared landmarks."""
_CONFIRMATIONS, _PATIENCE = 2, 3
"""So many keyframes must ask for the same correction, none more than so many after the last."""


class _Proposal(NamedTuple):
    keyframe: int
    correction: Similarities
    agreeing: int


class LoopCloser:
    def __init__(self, world: Map, estimator: MotionEstimator) -> None:
        self._world, self._estimator, self.places = world, estimator, Places(world)
        self._proposal: _Proposal | None = None
        self._repeating: set[int] = set()
        """Keyframes whose view recurs elsewhere."""

    def relocalise(self, frame: Frame) -> Recognition | None:
        """Where in the map a lost frame is, if one place alone fits."""
        self.places.update(delay=0)
        return self._recognise(frame, np.zeros(len(self._world.keyframes), bool))

    def close(self, frame: Frame) -> bool:
        """Look for the place of the newest keyframe among the old ones, and correct the map if it is there."""
        world, new = self._world, len(self._world.keyframes) - 1
        self.places.update()
        found = self._recognise(frame, self._neighbours(frame))
        if found is None or (move := correction(world, frame, found)) is None:
            return False
        if not (self._is_drift(frame, found, move) and self._is_confirmed(frame, move)):
            return False
        old, self._proposal = found.keyframe, None
        if (segment := world.keyframes.segment[old]) != (own := world.keyframes.segment[new]):
            move = self._join(own, segment, move)
        pose_graph.close(world, old, new, move)
        world.fuse(*doubles(frame, found))
        world.loops.append((old, new))
        return True

    def _neighbours(self, frame: Frame) -> Mask:
        """The newest keyframes, and those that landmarks already tie to the frame."""
        near, (observers, counts) = np.zeros(len(self._world.keyframes), bool), self._world.observers(frame.seen())
        near[-_NEWEST:], near[observers[counts >= _TIED]] = True, True
        return near

    def _recognise(self, frame: Frame, excluded: Mask) -> Recognition | None:
        world = self._world
        verified = (verify(world, keyframe, frame, self._estimator) for keyframe in self.places.find(frame, excluded))
        if not (found := [one for one in verified if one is not None]):
            return None
        best, segments = found[0], world.keyframes.segment
        for rival in found[1:]:
            if segments[rival.keyframe] == segments[best.keyframe] and not self._is_drift_between(best, rival):
                self._distrust(best.keyframe, rival.keyframe)
        return None if best.keyframe in self._repeating else best

    def _is_drift_between(self, one: Recognition, other: Recognition) -> bool:
        gap = pose_graph.separation(one.located.pose, other.located.pose, self._world.keyframes.depth[one.keyframe])
        return bool(
            gap < _SAME_PLACE + _MOST_DRIFT * pose_graph.distance_along(self._world, one.keyframe, other.keyframe)
        )

    def _is_drift(self, frame: Frame, found: Recognition, move: Similarities) -> bool:
        keyframes, old, new = self._world.keyframes, found.keyframe, len(self._world.keyframes) - 1
        way = pose_graph.distance_along(self._world, old, new)
        depth = max(keyframes.depth[old], keyframes.depth[new])
        turn, growth = np.radians(rotation_angle_deg(move.rotations)), abs(np.log(move.scales))
        drift = min(_MOST_DRIFT, _BARE_DRIFT + float(turn + growth))
        if pose_graph.separation(frame.pose, found.located.pose, depth) > _SAME_PLACE + drift * way:
            self._distrust(old, new)
        across = pose_graph.separation(keyframes.pose[old], found.located.pose, keyframes.depth[old])
        return new not in self._repeating and bool(way > _LEAST_DETOUR * across)

    def _distrust(self, *keyframes: int) -> None:
        for keyframe in keyframes:
            self._repeating.update(
                [keyframe, *self._world.observers(self._world.seen_from(np.array([keyframe])))[0].tolist()]
            )

    def _is_confirmed(self, frame: Frame, move: Similarities) -> bool:
        new, last, count = len(self._world.keyframes) - 1, self._proposal, 1
        if last is not None and new - last.keyframe <= _PATIENCE:
            depth = move.scales * self._world.keyframes.depth[new]
            if pose_graph.separation(last.correction.carry(frame.pose), move.carry(frame.pose), depth) < _SAME_PLACE:
                count += last.agreeing
        self._proposal = _Proposal(new, move, count)
        return count >= _CONFIRMATIONS

    def _join(self, own: int, other: int, move: Similarities) -> Similarities:
        """Lay the younger segment onto the older, which leaves nothing to correct."""
        world, (scale, rotation, translation) = self._world, move
        if own < other:
            scale, rotation, translation = 1.0 / scale, rotation.T, -rotation.T @ translation / scale
        younger, older, segments = max(own, other), min(own, other), world.keyframes.segment
        world.carry_segment(younger, float(scale), rotation, translation)
        world.links.keep((np.sort(segments[world.links.ends]) != (older, younger)).any(axis=1))
        segments[segments == younger] = older
        return Similarities(np.array(1.0), np.eye(3), np.zeros(3))
