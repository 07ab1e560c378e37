"""Tracks frames in a map."""

from collections.abc import Iterator

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.poses import inverse, rigid, rotation_angle_deg
from vo_app.mapping import keyframes
from vo_app.mapping.adjustment.final import Aids, FinalAdjustment
from vo_app.mapping.map import ROUGH_DEPTH
from vo_app.mapping.mapper import Mapper, Placed
from vo_app.mapping.retracing import retrace
from vo_app.mapping.table import among
from vo_app.mapping.tracking import local_map
from vo_app.mapping.tracking.following import MOVED_PX, Followed, follow
from vo_app.mapping.tracking.frame import Frame
from vo_app.mapping.tracking.localisation import LEAST_INLIERS
from vo_app.odometry.motion import MotionEstimator
from vo_app.odometry.parallax import Matcher
from vo_app.odometry.scale.source import Scale
from vo_app.odometry.tracker import FIRM_INLIERS, LEAST_TURN_DEG, State, Step, Tracked
from vo_app.odometry.two_view import Estimated, TwoView
from vo_app.odometry.view import RelativeMotion, View

WANTED_KEYPOINTS = 500
"""A frame with fewer should be given faint ones too. The map weeds out those that are noise."""
_LEAST_OVERLAP = 0.6
"""The reference also gives way when a frame has less than this share of the most inliers since."""
_MOVED_UNSEEN_PX = 4.0
"""In place of MOVED_PX, where the two views alone show no parallax."""
_LARGE_COMPANION = 0.2
"""Of the matches. Then every frame gives way: over several, the companion's swaying would pass for parallax."""
_LAST_BASELINE = keyframes.BASELINE / 4.0
_LONGEST_PREDICTION = 4
"""In frames."""


class MapTracker:
    """One mode's trajectory and map. Without a `scale`, the first step is the unit."""

    def __init__(
        self, match: Matcher, estimator: MotionEstimator, scale: Scale | None, aids: Aids | None = None
    ) -> None:
        self.mapper, self._match, self._two_view = Mapper(estimator, scale), match, TwoView(match, estimator)
        self.final = FinalAdjustment(self.mapper.map, self.mapper.trajectory, estimator.camera, aids or Aids())
        self._newest: Placed | None = None
        """The last frame with a pose, unless that is the reference."""
        self._last_lost: Frame | None = None
        """Where a new segment starts if the map is not seen again."""
        self._unseen_start: View | None = None
        """The first frame, if it was lost, until the way from it has been made up for."""
        self._shown, self._last_step, self._missed, self._most_inliers = np.eye(4), np.eye(4), 0, 0

    def track(self, view: View) -> Tracked:
        """Advance by one frame."""
        self.grow()
        if not self._is_usable(view):
            return self._lost(view)
        frame = Frame(view)
        if not self.mapper.local.frames:
            return self._first(frame)
        followed = self._follow(frame)
        if followed.located is None and (located := self.mapper.relocalise(frame)):
            return self._resumed(Placed(frame, located), followed.estimated)
        estimated, located = followed if followed.located else self._restart(frame) or followed
        if located is None:
            self._last_lost = frame
            return self._lost(view, estimated)
        return self._accept(Placed(frame, located), estimated)

    def grow(self) -> None:
        """Add the last frame to the map, if it is due. Left alone, the next `track` does it."""
        if self._newest and self._is_due(self._newest):
            self._advance(self._newest)

    def finish(self) -> Iterator[None]:
        """The final adjustment, step by step. No frame can follow it."""
        self.grow()
        if self._newest and self._baseline(self._newest) >= _LAST_BASELINE:  # The frames before it need its landmarks.
            self._advance(self._newest)
        self.mapper.trajectory.settle(self.mapper.local.landmarks)
        retrace(self.mapper.map, self.mapper.first_keyframes, TwoView(self._match, self._two_view.estimator))
        yield from self.final.steps()

    def _is_usable(self, view: View) -> bool:
        same_size = not self.mapper.local.frames or view.image.shape == self.mapper.reference.view.image.shape
        return same_size and len(view.pixels) >= LEAST_INLIERS

    def _first(self, frame: Frame) -> Tracked:
        self.mapper.start_segment(frame)
        self.mapper.trajectory.add(frame, self.mapper.keyframe, moved=True)
        self._missed = 0
        return Tracked(Step(np.eye(4), "still"), landmarks=0, segment=0)

    def _follow(self, frame: Frame) -> Followed:
        """From the reference, or else from the last frame, which then becomes the reference."""
        steps = np.linalg.matrix_power(self._last_step, min(1 + self._missed, _LONGEST_PREDICTION))
        followed = follow(self._two_view, self.mapper.local, frame, self.mapper.map.lens, self._last_pose() @ steps)
        if followed.located is None and self._newest:
            self._advance(self._newest)
            return self._follow(frame)
        return followed

    def _last_pose(self) -> Array:
        return (self._newest.frame if self._newest else self.mapper.reference).pose

    def _restart(self, frame: Frame) -> Followed | None:
        """Begin a new segment at the last lost frame, placed straight ahead, if this frame follows from it."""
        if (start := self._last_lost) is None:
            return None
        mapper, reference = self.mapper, self.mapper.reference
        start.pose = reference.pose @ rigid(
            np.eye(3), mapper.ruler.guess(reference.view, start.view) * self._two_view.heading
        )
        start.attached[:] = False
        local = local_map.around(mapper.map, [start], mapper.depth)
        followed = follow(self._two_view, local, frame, mapper.map.lens, start.pose @ self._last_step)
        still = (
            followed.estimated.fit is None and rotation_angle_deg(followed.estimated.matched.rotation) <= LEAST_TURN_DEG
        )
        if followed.located is None or still:  # Something may only be blocking the view.
            return None
        mapper.start_segment(start)
        self._most_inliers = 0
        return followed

    def _accept(self, placed: Placed, estimated: Estimated) -> Tracked:
        mapper, frame = self.mapper, placed.frame
        keyframes.adopt(frame, mapper.local, placed.located)
        if not self._missed:
            self._last_step = inverse(self._last_pose()) @ frame.pose
        parallax_px = mapper.map.lens[0] * np.linalg.norm(frame.pose[:3, 3] - self._shown[:3, 3]) / mapper.depth
        moved = bool(parallax_px >= (_MOVED_UNSEEN_PX if estimated.fit is None else MOVED_PX))
        self._measure(placed, estimated, moved)
        mapper.trajectory.add(frame, mapper.keyframe, moved, placed.located)
        self._newest, self._last_lost, self._missed = placed, None, 0
        placed.accompanied = moved and estimated.companion_share > _LARGE_COMPANION
        return self._tracked(placed, estimated, moved)

    def _resumed(self, placed: Placed, estimated: Estimated) -> Tracked:
        self.mapper.trajectory.add(placed.frame, self.mapper.keyframe, moved=True)
        self._last_step, self._last_lost, self._missed, self._most_inliers = np.eye(4), None, 0, 0
        return self._tracked(placed, estimated, moved=True)

    def _measure(self, placed: Placed, estimated: Estimated, moved: bool) -> None:
        """Ask the source of scale about the step from the reference, and size the map by it if that is due."""
        mapper, frame, pairs = self.mapper, placed.frame, estimated.matched.pairs
        between = inverse(frame.pose) @ mapper.reference.pose
        pairs = pairs.compress(~among(pairs[:, 1], placed.located.outliers), axis=0)
        found = float(np.linalg.norm(between[:3, 3]))
        apart = mapper.map.lens[0] * found / mapper.depth >= _MOVED_UNSEEN_PX
        if not ((moved or apart) and found and len(pairs)):
            mapper.ruler.follow(
                RelativeMotion(mapper.reference.view, frame.view, rigid(between[:3, :3], np.zeros(3)), pairs)
            )
            return
        motion = RelativeMotion(
            mapper.reference.view, frame.view, rigid(between[:3, :3], between[:3, 3] / found), pairs
        )
        placed.length, factor = mapper.ruler.measure(motion, found, mapper.segment, self._has_depths(frame))
        if factor != 1.0:
            mapper.carry(factor, (1.0 - factor) * mapper.map.keyframes.pose[mapper.segment, :3, 3], placed)
            self._last_step[:3, 3] *= factor
        if self._unseen_start is not None and mapper.segment == 0:
            way = mapper.ruler.guess(self._unseen_start, motion.start) * -motion.end_from_start[:3, 3]
            mapper.carry(1.0, mapper.reference.pose[:3, :3] @ way, placed)
            self._unseen_start = None

    def _has_depths(self, frame: Frame) -> bool:
        """Whether landmarks fix the frame's distance, or the segment is too young to have any."""
        world = self.mapper.map
        young = not world.has_depth(self.mapper.local.landmarks[self.mapper.local.landmarks >= 0]).any()
        return young or int(world.has_depth(frame.seen(), ROUGH_DEPTH).sum()) >= LEAST_INLIERS

    def _is_due(self, placed: Placed) -> bool:
        """Whether the reference is far behind, out of sight, or at odds with the map."""
        self._most_inliers = max(self._most_inliers, inliers := len(placed.located.pairs))
        far = placed.accompanied or self._baseline(placed) >= keyframes.BASELINE
        return far or inliers < _LEAST_OVERLAP * self._most_inliers or len(placed.located.outliers) > inliers

    def _baseline(self, placed: Placed) -> float:
        """From the reference, in scene depths."""
        return float(np.linalg.norm(placed.frame.pose[:3, 3] - self.mapper.reference.pose[:3, 3]) / self.mapper.depth)

    def _advance(self, placed: Placed) -> None:
        loops, depth = (
            len(self.mapper.map.loops),
            keyframes.scene_depth(self.mapper.map, placed.frame, self.mapper.depth),
        )
        self.mapper.advance(placed)
        if len(self.mapper.map.loops) > loops:  # The unit has changed.
            self._last_step[:3, 3] *= self.mapper.depth / depth
        self._newest, self._most_inliers = None, 0

    def _tracked(self, placed: Placed, estimated: Estimated, moved: bool) -> Tracked:
        """A frame that has not moved keeps the last position exactly."""
        frame, inliers = placed.frame, len(placed.located.pairs)
        features = np.append(placed.located.pairs[:, 1], placed.located.outliers)
        turning = rotation_angle_deg(inverse(self._shown) @ frame.pose) > LEAST_TURN_DEG
        state: State = "tracked" if moved else "rotating" if turning else "still"
        self._shown = rigid(frame.pose[:3, :3], (frame.pose if moved else self._shown)[:3, 3])
        iterations = estimated.fit.iterations if estimated.fit else None
        basis = placed.length.basis if placed.length and moved else None
        return Tracked(
            Step(self._shown.copy(), state, len(features), inliers, iterations, estimated.milliseconds, basis),
            features,
            np.arange(len(features)) < inliers,
            companion_share=estimated.companion_share,
            landmarks=int(np.count_nonzero(self.mapper.map.has_depth(frame.seen(), ROUGH_DEPTH))),
            segment=self._segment(),
            weak=inliers < FIRM_INLIERS or (moved and not self._has_depths(frame)),
            pixel_matches=estimated.matched.pixel_matches if estimated.fit else None,
        )

    def _lost(self, view: View, estimated: Estimated | None = None) -> Tracked:
        if not self.mapper.local.frames and self._unseen_start is None:
            self._unseen_start = view
        self._missed += 1
        self.mapper.trajectory.add_lost(view)
        step = Step(self._shown.copy(), "lost", 0 if estimated is None else len(estimated.matched.pairs))
        return Tracked(step, landmarks=0, segment=self._segment())

    def _segment(self) -> int:
        return self.mapper.map.segment_number(self.mapper.keyframe) if self.mapper.local.frames else 0
