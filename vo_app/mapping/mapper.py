"""The mapper: grows the atlas by the frames that the tracker submits, and publishes the snapshot for the next ones."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from vo_app.arrays import Array
from vo_app.atlas.atlas import Atlas
from vo_app.atlas.frame_log import FrameLog
from vo_app.atlas.local_map import LocalMap
from vo_app.atlas.local_map_builder import build_local_map
from vo_app.atlas.mapped_frame import MappedFrame
from vo_app.atlas.places import PlaceIndex
from vo_app.geometry.lie import Similarity
from vo_app.mapping import keyframes
from vo_app.mapping.adjustment.local import adjust_window
from vo_app.mapping.culling import landmarks_to_keep
from vo_app.mapping.loops.closer import LoopCloser
from vo_app.mapping.loops.recogniser import PlaceRecogniser
from vo_app.mapping.options import MappingOptions
from vo_app.mapping.retracing import RETRACED_KEYFRAMES, retrace_start
from vo_app.mapping.scale_estimator import ScaleEstimator
from vo_app.optimisation.anchored_points import ROUGH_DEPTH
from vo_app.sensors.sites import IndexedView
from vo_app.sensors.view import View
from vo_app.stopwatch import Stopwatch
from vo_app.tracking.backend import Snapshot, TrackedFrame
from vo_app.tracking.in_map.localiser import PoseEstimate
from vo_app.tracking.scale.source import ScaleSource
from vo_app.tracking.two_view.estimator import TwoViewEstimator
from vo_app.tracking.two_view.motion import MotionEstimator

_RECENT_FRAMES = 3
"""So many of the last reference frames give candidates for landmarks."""


class Mapper:
    """The tracker's `Backend` in a run with a map. Without a source of scale, the first step has the length 1."""

    def __init__(self, motion_estimator: MotionEstimator, scale: ScaleSource | None, options: MappingOptions) -> None:
        self.atlas = Atlas(motion_estimator.camera)
        self.frame_log = FrameLog(self.atlas)
        self.recognition_time = Stopwatch()
        """The time spent on loops and relocalisation."""
        self.has_culled = False
        self.on_keyframe: Callable[[View], None] = lambda _: None
        """Is called with the view of each new keyframe."""
        self._options = options
        self._scale = ScaleEstimator(self.atlas, scale)
        self._places = PlaceIndex(self.atlas)
        self._recogniser = PlaceRecogniser(self.atlas, self._places, motion_estimator)
        self._loop_closer = LoopCloser(self.atlas, self._recogniser)
        self._recent_frames: list[MappedFrame] = []
        """Those that the local map was built from. The last is the reference."""
        self._current_keyframe = self.atlas.origin
        """The keyframe nearest the reference, which mostly is that keyframe itself."""
        self._first_keyframes: list[MappedFrame] = []
        self._snapshot: Snapshot | None = None

    @property
    def segment(self) -> int:
        return self.atlas.segment_number(self._current_keyframe) if self._snapshot else 0

    def snapshot(self) -> Snapshot | None:
        return self._snapshot

    def trial_snapshot(self, view: View, pose: Array) -> Snapshot:
        frame = MappedFrame(IndexedView.of(view), pose)
        return Snapshot(view, pose, build_local_map(self.atlas, [frame], self._local_map.depth))

    def start_segment(self, view: View, pose: Array) -> None:
        """Its scene is taken to be as far away as the last one, until its first step sets the scale."""
        frame = MappedFrame(IndexedView.of(view), pose)
        frame.keyframe = self.atlas.add_keyframe(view, pose, None, self._local_map.depth if self._snapshot else 1.0)
        self.on_keyframe(view)
        if self._snapshot:
            self.atlas.add_link(self._current_keyframe, frame.keyframe)
        else:
            self.frame_log.add(view, pose, frame.keyframe, moved=True)
        self._jump_to(frame, frame.keyframe)

    def add(self, tracked: TrackedFrame) -> tuple[TrackedFrame, float]:
        tracked, scale_change = self._apply_scale(tracked)
        self.frame_log.add(tracked.view, tracked.pose, self._current_keyframe, tracked.moved)
        if tracked.moved:
            assert tracked.in_map is not None
            points, features = tracked.in_map.pairs.T
            self.frame_log.add_sightings(points, tracked.in_map.indexed.pixels[features])
        return tracked, scale_change

    def add_lost(self, view: View) -> None:
        self.frame_log.add_lost(view)

    def transform_segment(self, similarity: Similarity) -> None:
        self.atlas.transform_segment(self._segment_id, similarity)
        for frame in self._recent_frames:
            frame.pose = similarity.transform_poses(frame.pose)
        reference = self._recent_frames[-1]
        self._snapshot = Snapshot(reference.view, reference.pose, self._local_map.transformed(similarity))

    def submit(self, tracked: TrackedFrame) -> float:
        """The frame also becomes a keyframe, unless the atlas already has its view."""
        assert tracked.in_map is not None
        frame = keyframes.mapped_frame(tracked.in_map, self._local_map)
        inliers = len(tracked.in_map.pairs)
        covering = keyframes.covering_keyframe(self.atlas, frame, inliers, self._options.keyframe_baseline)
        if covering is not None:
            self._jump_to(frame, covering)
            return 1.0

        keyframe = self._insert_keyframe(frame, tracked)
        tracked_depth = float(self.atlas.keyframes.depth[keyframe])
        if (frame.pose[:3, 3] != self._recent_frames[-1].pose[:3, 3]).any():  # Else it would fit a shift to the noise.
            self._adjust_around(frame, keyframe)
        closed_loop = self._close_loop(frame)
        if closed_loop:
            self._adjust_around(frame, keyframe)
        self._cull_landmarks()
        self._publish([*self._recent_frames, frame][-_RECENT_FRAMES:], keyframe)
        return self._local_map.depth / tracked_depth if closed_loop else 1.0

    def relocalise(self, indexed: IndexedView) -> tuple[PoseEstimate, int] | None:
        with self.recognition_time:
            self._places.include_newest()
            recognition = self._recogniser.recognise(MappedFrame(indexed, np.eye(4)))
        if recognition is None:
            return None
        frame = keyframes.mapped_frame(recognition.estimate, recognition.local_map)
        self._jump_to(frame, recognition.keyframe)
        self.frame_log.add(frame.view, frame.pose, recognition.keyframe, moved=True)
        return recognition.estimate, int(np.count_nonzero(self.atlas.has_depth(frame.landmarks, ROUGH_DEPTH)))

    def guess_distance(self, start: View, end: View) -> float:
        return self._scale.guess(start, end)

    def finish(self, two_view: TwoViewEstimator) -> None:
        """No frame follows. A weak start is tracked again, with an estimator that has seen nothing yet."""
        self._resolve_sightings()
        retrace_start(self.atlas, self._first_keyframes, two_view)

    @property
    def _local_map(self) -> LocalMap:
        assert self._snapshot is not None
        assert self._snapshot.local_map is not None
        return self._snapshot.local_map

    @property
    def _segment_id(self) -> int:
        return int(self.atlas.keyframes.segment[self._current_keyframe])

    def _apply_scale(self, tracked: TrackedFrame) -> tuple[TrackedFrame, float]:
        """Ask the source of scale about the step from the reference, and rescale the segment by it if that is due."""
        assert tracked.motion is not None
        if not tracked.baseline:
            self._scale.note_rotation(tracked.motion)
            return tracked, 1.0
        segment = self._segment_id
        length, scale_change = self._scale.measure(tracked.motion, tracked.baseline, segment, tracked.scale_is_held)
        if scale_change != 1.0:
            scaling = Similarity.scaling_about(self.atlas.keyframes.pose[segment, :3, 3], scale_change)
            self.transform_segment(scaling)
            tracked = tracked.transformed(scaling)
        return replace(tracked, length=length), scale_change

    def _insert_keyframe(self, frame: MappedFrame, tracked: TrackedFrame) -> int:
        """With its link to the reference and its new landmarks. The reference hosts those, so it is one too."""
        assert tracked.in_map is not None
        atlas = self.atlas
        reference = self._recent_frames[-1]
        parent = reference.keyframe
        if parent is None:
            parent = keyframes.insert_keyframe(atlas, reference, self._current_keyframe)
            atlas.add_link(self._current_keyframe, parent)
            self.on_keyframe(reference.view)
        keyframe = keyframes.insert_keyframe(atlas, frame, parent)
        self.on_keyframe(frame.view)
        atlas.keyframes.flatness[parent] = tracked.in_map.flatness
        self._scale.link(parent, keyframe, tracked.length)
        self.frame_log.promote_latest(keyframe)
        landmarks = keyframes.create_landmarks(atlas, frame, tracked.in_map, self._local_map, self._recent_frames)
        self.frame_log.resolve_sightings(landmarks)
        return keyframe

    def _adjust_around(self, frame: MappedFrame, keyframe: int) -> None:
        adjust_window(self.atlas, keyframe, self._options.window)
        frame.refresh(self.atlas)
        depths = self.atlas.keyframes.depth
        depths[keyframe] = keyframes.scene_depth(self.atlas, frame, depths[keyframe])

    def _close_loop(self, frame: MappedFrame) -> bool:
        with self.recognition_time:
            self._places.update()
            return self._options.loops and self._loop_closer.try_to_close(frame)

    def _cull_landmarks(self) -> None:
        if len(self.atlas.observations) <= self._options.max_observations:
            return
        new_rows = self.atlas.keep_landmarks(landmarks_to_keep(self.atlas, self._options.max_observations))
        self._places.renumber(new_rows)
        self.frame_log.drop_stale_sightings()
        self.has_culled = True

    def _resolve_sightings(self) -> None:
        if self._snapshot:
            self.frame_log.resolve_sightings(self._local_map.landmarks)

    def _jump_to(self, frame: MappedFrame, keyframe: int) -> None:
        """Make the frame the reference, near that keyframe, and forget the frames before it."""
        self._resolve_sightings()
        self._publish([frame], keyframe)

    def _publish(self, frames: list[MappedFrame], keyframe: int) -> None:
        """Make the snapshot in which the last of the frames is the reference."""
        for frame in frames:
            frame.refresh(self.atlas)
        reference = frames[-1]
        is_next_keyframe = reference.keyframe == len(self._first_keyframes)
        if is_next_keyframe and len(self._first_keyframes) <= RETRACED_KEYFRAMES:
            self._first_keyframes.append(reference)
        self._recent_frames = frames
        self._current_keyframe = keyframe
        local_map = build_local_map(self.atlas, frames, float(self.atlas.keyframes.depth[keyframe]))
        self._snapshot = Snapshot(reference.view, reference.pose, local_map)
