"""Grows the map by the frames that the tracker hands it, and keeps the local map that the next are tracked in."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vo_app.arrays import Array
from vo_app.mapping import keyframes, thinning
from vo_app.mapping.adjustment.window import adjust_window
from vo_app.mapping.lengths import Ruler
from vo_app.mapping.loops.closer import LoopCloser
from vo_app.mapping.map import Map
from vo_app.mapping.retracing import RETRACED
from vo_app.mapping.tracking import local_map
from vo_app.mapping.tracking.frame import Frame
from vo_app.mapping.tracking.local_map import LocalMap
from vo_app.mapping.tracking.localisation import Located
from vo_app.mapping.trajectory import Trajectory
from vo_app.odometry.motion import MotionEstimator
from vo_app.odometry.scale.source import Length, Scale
from vo_app.odometry.stopwatch import Stopwatch
from vo_app.odometry.view import View

_SOURCES = 3
"""So many of the last reference frames give candidates for landmarks."""


@dataclass
class Placed:
    """A frame that has been located in the current local map."""

    frame: Frame
    located: Located
    length: Length | None = None
    """From the reference, by the source of scale or the map."""
    accompanied: bool = False
    """Whether much of its picture travels along with the camera."""


class Mapper:
    def __init__(self, estimator: MotionEstimator, scale: Scale | None) -> None:
        self.map = Map(estimator.camera)
        self.trajectory, self.ruler = Trajectory(self.map), Ruler(self.map, scale)
        self._loops, self.recognition = LoopCloser(self.map, estimator), Stopwatch()
        self.local: LocalMap = local_map.of_landmarks(self.map, np.empty(0, int))
        self.keyframe = 0
        """The one nearest the reference frame, which is mostly that frame itself."""
        self.thinnings = 0
        self.first_keyframes: list[Frame] = []
        """For `retrace`."""
        self.on_keyframe: Callable[[View], None] = lambda _: None

    @property
    def reference(self) -> Frame:
        """The frame that the next ones are matched with."""
        return self.local.frames[-1]

    @property
    def depth(self) -> float:
        return float(self.map.keyframes.depth[self.keyframe])

    @property
    def segment(self) -> int:
        return int(self.map.keyframes.segment[self.keyframe])

    def start_segment(self, frame: Frame) -> None:
        """Its scene is taken to be as far as the last one, until its first step sets the unit."""
        before = bool(self.local.frames)
        frame.keyframe = self.map.add_keyframe(frame.view.number, frame.pose, None, self.depth if before else 1.0)
        self.on_keyframe(frame.view)
        if before:
            self.map.connect(self.keyframe, frame.keyframe)
        self.trajectory.settle(self.local.landmarks)
        self._refer_to([frame], frame.keyframe)

    def advance(self, placed: Placed) -> None:
        """Make the frame the reference, and a keyframe unless the map already has its view."""
        frame = placed.frame
        if (covering := keyframes.covering_keyframe(self.map, frame, len(placed.located.pairs))) is not None:
            self.trajectory.settle(self.local.landmarks)
            self._refer_to([frame], covering)
            return
        new = self._insert(placed)
        if (frame.pose[:3, 3] != self.reference.pose[:3, 3]).any():  # Else it would only fit a shift to the noise.
            self._adjust(frame, new)
        with self.recognition:
            closed = self._loops.close(frame)
        if closed:
            self._adjust(frame, new)
        if len(self.map.observations) > thinning.MOST_OBSERVATIONS:
            self._thin()
        sources = [*self.local.frames, frame][-_SOURCES:]
        for source in sources:
            keyframes.refresh(self.map, source)
        self._refer_to(sources, new)

    def relocalise(self, frame: Frame) -> Located | None:
        """Find a lost frame anywhere in the map, and go on from there."""
        with self.recognition:
            found = self._loops.relocalise(frame)
        if found is None:
            return None
        keyframes.adopt(frame, found.local, found.located)
        self.trajectory.settle(self.local.landmarks)
        self._refer_to([frame], found.keyframe)
        return found.located

    def carry(self, factor: float, shift: Array, placed: Placed) -> None:
        """Scale the current segment and then shift it, and with it the frames in hand."""
        self.map.carry_segment(self.segment, factor, np.eye(3), shift)
        for frame in (placed.frame, *self.local.frames):
            frame.pose[:3, 3] = factor * frame.pose[:3, 3] + shift
        placed.located = placed.located._replace(inverse_depths=placed.located.inverse_depths / factor)
        self.local.carry(factor, shift)

    def _insert(self, placed: Placed) -> int:
        world, reference = self.map, self.reference
        if (start := reference.keyframe) is None:
            world.connect(self.keyframe, start := keyframes.insert(world, reference, self.keyframe))
            self.on_keyframe(reference.view)
        new = keyframes.insert(world, placed.frame, start)
        self.on_keyframe(placed.frame.view)
        world.keyframes.flatness[start] = placed.located.flatness
        self.ruler.link(start, new, placed.length)
        self.trajectory.tie_newest(placed.frame, new)
        self.trajectory.settle(keyframes.triangulate(world, placed.frame, self.local, placed.located))
        return new

    def _adjust(self, frame: Frame, keyframe: int) -> None:
        adjust_window(self.map)
        keyframes.refresh(self.map, frame)
        depths = self.map.keyframes.depth
        depths[keyframe] = keyframes.scene_depth(self.map, frame, depths[keyframe])

    def _thin(self) -> None:
        renumbered = self.map.keep_landmarks(thinning.worth_keeping(self.map, thinning.MOST_OBSERVATIONS))
        self.trajectory.renumber(renumbered)
        self._loops.places.renumber(renumbered)
        self.thinnings += 1

    def _refer_to(self, frames: list[Frame], keyframe: int) -> None:
        self.keyframe = keyframe
        self.first_keyframes += [frames[-1]] if frames[-1].keyframe == len(self.first_keyframes) <= RETRACED else []
        self.local = local_map.around(self.map, frames, self.depth)
