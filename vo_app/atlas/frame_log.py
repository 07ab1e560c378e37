"""Every frame's pose, stored relative to a keyframe so that it follows the atlas as that is adjusted."""

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.atlas.atlas import Atlas
from vo_app.atlas.local_map_builder import anchored_points
from vo_app.atlas.table import NONE, ColumnTable, column
from vo_app.geometry.lie import antisymmetric_part
from vo_app.geometry.poses import inverse, rigid
from vo_app.optimisation.pose_refinement import FINE_SCALES_PX, INLIER_PX, LEAST_INLIERS, refine_pose
from vo_app.sensors.view import View

_SIGHTINGS_PER_FRAME = 150
"""The most sightings that are kept of one frame. More would not change its pose."""
_MOST_SIGHTINGS = 2_000_000
"""40 MB. Frames after that only follow their keyframes."""
_SCALES_PX = np.r_[24.0, 12.0, 6.0, FINE_SCALES_PX]
"""The scale of the robust loss at each step, when a frame is located again."""
_LEAST_INLIER_SHARE = 0.5
"""A pose found again replaces the old one only if more than this share of the sightings are inliers."""
_CLEAR_INLIER_SHARE = 0.85
"""With a smaller share, the tracked pose may have been in the wrong minimum, so the keyframe's is tried too."""


class _Frames(ColumnTable):
    number: Array = column("i8")
    time_s: Array = column("f8")
    keyframe: Array = column("i8")
    """The keyframe that the frame follows; NONE if the frame was lost."""
    keyframe_from_frame: Array = column("(4,4)f8")
    """With the translation in units of the keyframe's depth."""
    moved: Mask = column("?")
    """Whether it has a position of its own."""


class _Sightings(ColumnTable):
    """Where the frames between keyframes saw landmarks. They locate those frames again, and move no landmark."""

    frame: Array = column("i4")
    """The frame's row, rising."""
    landmark_id: Array = column("i4")
    """NONE for a candidate that never became a landmark."""
    pixel: Array = column("3f4")
    """x, y and a weight."""


class FrameLog:
    """One row for each frame given to the tracker, in order."""

    def __init__(self, atlas: Atlas) -> None:
        self._atlas = atlas
        self._frames = _Frames()
        self.sightings = _Sightings()
        self._first_pending = 0
        """From this sighting on, `landmark_id` still holds a row of the current local map."""

    @property
    def times_s(self) -> Array:
        return self._frames.time_s

    @property
    def keyframes(self) -> Array:
        """The keyframe that each frame follows; NONE for a lost frame."""
        return self._frames.keyframe

    def rows_of_keyframes(self) -> Array:
        """The row that each keyframe's own frame has here."""
        order = np.argsort(self._frames.number)
        return order[np.searchsorted(self._frames.number, self._atlas.keyframes.frame, sorter=order)]

    def sighted_landmarks(self) -> Array:
        """The landmark of each sighting; NONE if it has none, or none yet."""
        landmarks = self._atlas.landmarks_with_ids(self.sightings.landmark_id)
        landmarks[self._first_pending :] = NONE
        return landmarks

    def add_lost(self, view: View) -> None:
        """Add a frame without a pose."""
        self._frames.append(1, number=view.number, time_s=view.time_s, keyframe=NONE)

    def add(self, view: View, pose: Array, keyframe: int, moved: bool) -> None:
        """Add a frame with its 4x4 pose, which is to follow the keyframe."""
        self._frames.append(1, number=view.number, time_s=view.time_s, moved=moved)
        self._attach(len(self._frames) - 1, pose, keyframe)

    def add_sightings(self, points: Array, pixels: Array) -> None:
        """Record that the frame just added sees these rows of the local map at the (n, 3) weighted pixels."""
        if len(self.sightings) >= _MOST_SIGHTINGS:
            return
        kept = slice(None, None, -(-len(points) // _SIGHTINGS_PER_FRAME))
        row = len(self._frames) - 1
        self.sightings.append(len(points[kept]), frame=row, landmark_id=points[kept], pixel=pixels[kept])

    def promote_latest(self, keyframe: int) -> None:
        """The latest frame that was not lost has become this keyframe, so it needs no sightings."""
        row = len(self._frames) - 1
        while self._frames.keyframe[row] == NONE:
            row -= 1
        self._attach(row, self._atlas.keyframes.pose[keyframe], keyframe)
        self.sightings.truncate(int(np.searchsorted(self.sightings.frame, np.int32(row))))

    def resolve_sightings(self, landmarks: Array) -> None:
        """The local map is given up. `landmarks` has the landmark that each of its points became, or NONE."""
        pending = self.sightings.landmark_id[self._first_pending :]
        rows = landmarks[pending]
        pending[:] = NONE
        pending[rows != NONE] = self._atlas.landmarks.id[rows[rows != NONE]]
        self._first_pending = len(self.sightings)

    def drop_stale_sightings(self) -> None:
        """Free the room of the sightings without a landmark. None may be pending."""
        self.sightings.keep(self.sighted_landmarks() != NONE)
        self._first_pending = len(self.sightings)

    def segments(self) -> Array:
        """Each frame's segment, numbered from 0 in the order they began. A lost frame has that of the frame before."""
        followed = self.keyframes[_latest_marked(self.keyframes != NONE)]
        ids = np.r_[self._atlas.keyframes.segment, self._atlas.origin][followed]
        return np.unique(ids, return_inverse=True)[1]

    def poses(self, locate_again: bool) -> Array:
        """(n, 4, 4). A lost frame repeats the pose before it, and a frame that did not move repeats the position.

        With `locate_again`, the frames between keyframes are refined against the landmarks as they now stand.
        """
        poses = self._own_poses(locate_again)
        poses[:, :3, 3] = poses[_latest_marked(self._frames.moved), :3, 3]
        return poses[_latest_marked(self.keyframes != NONE)]

    def velocities(self, longest_interval_s: float, locate_again: bool) -> Array:
        """(n, 6): each frame's angular and linear velocity in its own axes, from the frames before and after it."""
        poses = self._own_poses(locate_again)
        steps = inverse(poses[:-1]) @ poses[1:]
        intervals_s = np.diff(self.times_s)
        tracked = self.keyframes != NONE
        segments = self._atlas.keyframes.segment[self.keyframes]
        usable = tracked[:-1] & tracked[1:] & (segments[:-1] == segments[1:])
        usable &= np.abs(intervals_s) <= longest_interval_s

        def sum_of_both_sides(per_step: Array) -> Array:
            padded = np.pad(usable[:, None] * per_step, ((1, 1), (0, 0)))
            return padded[:-1] + padded[1:]

        motions = sum_of_both_sides(np.column_stack([antisymmetric_part(steps), steps[:, :3, 3]]))
        spans_s = sum_of_both_sides(intervals_s[:, None])
        return motions / np.where(spans_s == 0.0, np.inf, spans_s)

    def _attach(self, row: int, pose: Array, keyframe: int) -> None:
        keyframe_from_frame = inverse(self._atlas.keyframes.pose[keyframe]) @ pose
        keyframe_from_frame[:3, 3] /= self._atlas.keyframes.depth[keyframe]
        self._frames.keyframe[row] = keyframe
        self._frames.keyframe_from_frame[row] = keyframe_from_frame

    def _own_poses(self, locate_again: bool) -> Array:
        """(n, 4, 4), with the identity for a lost frame."""
        keyframes = self._atlas.keyframes
        tracked = self.keyframes != NONE
        followed = self.keyframes[tracked]
        offsets = self._frames.keyframe_from_frame[tracked]
        offsets = rigid(offsets[:, :3, :3], keyframes.depth[followed, None] * offsets[:, :3, 3])
        poses = np.tile(np.eye(4), (len(self._frames), 1, 1))
        poses[tracked] = keyframes.pose[followed] @ offsets
        if locate_again:
            self._locate_all(poses)
        return poses

    def _locate_all(self, poses: Array) -> None:
        landmarks = self.sighted_landmarks()
        usable = np.flatnonzero(landmarks != NONE)
        usable = usable[np.isfinite(self._atlas.landmarks.sigma[landmarks[usable]])]
        for sightings in np.split(usable, 1 + np.flatnonzero(np.diff(self.sightings.frame[usable]))):
            if len(sightings) >= 2 * LEAST_INLIERS:
                row = self.sightings.frame[sightings[0]]
                poses[row] = self._locate(row, poses[row], landmarks[sightings], self.sightings.pixel[sightings])

    def _locate(self, row: int, pose: Array, landmarks: Array, pixels: Array) -> Array:
        """The pose that fits a frame's sightings best, or `pose` if none fits."""
        points = anchored_points(self._atlas, landmarks)
        best_share = _LEAST_INLIER_SHARE
        for guess in (pose, self._atlas.keyframes.pose[self.keyframes[row]]):
            refined = refine_pose(points, pixels, self._atlas.lens, guess, _SCALES_PX)
            share = float(np.mean(refined.squared_errors < INLIER_PX**2))
            if share > best_share:
                best_share = share
                pose = refined.pose
            if best_share > _CLEAR_INLIER_SHARE:
                break
        return pose


def _latest_marked(marked: Mask) -> Array:
    """For each position, the last marked one up to it, or 0."""
    return np.maximum.accumulate(np.where(marked, np.arange(len(marked)), 0))
