"""Every frame's pose, kept so that it follows the map as that is adjusted."""

from typing import ClassVar

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.geometry.poses import inverse, rigid
from vo_app.mapping.map import Map
from vo_app.mapping.table import NONE, Table
from vo_app.mapping.tracking.frame import Frame
from vo_app.mapping.tracking.local_map import points_of
from vo_app.mapping.tracking.localisation import FROM_NEARBY, INLIER_PX, LEAST_INLIERS, Located
from vo_app.mapping.tracking.pose import refine_pose
from vo_app.odometry.view import View

_MOST_SIGHTINGS = 150
"""Of one frame. More would not change its pose."""
_MOST_IN_ALL = 2_000_000
"""40 MB. Later frames only follow their keyframes."""
_SCALES_PX = np.r_[24.0, 12.0, 6.0, FROM_NEARBY]
_LEAST_SHARE, _CLEAR_SHARE = 0.5, 0.85
"""Of inliers. With less than a clear share, the pose as it was tracked may have been in the wrong minimum."""


class _Frames(Table):
    COLUMNS: ClassVar = {"number": "i8", "time_s": "f8", "keyframe": "i8", "offset": "(4,4)f8", "moved": "?"}
    number: Array
    time_s: Array
    keyframe: Array
    """The one that it follows; NONE if the frame was lost."""
    offset: Array
    """That keyframe from the frame, with the keyframe's depth as the unit."""
    moved: Mask


class _Sightings(Table):
    """What the frames between keyframes saw, frame by frame."""

    COLUMNS: ClassVar = {"frame": "i4", "landmark": "i4", "pixel": "3f4"}
    frame: Array
    landmark: Array
    pixel: Array


class Trajectory:
    def __init__(self, world: Map) -> None:
        self._world, self._frames, self.sightings = world, _Frames(), _Sightings()
        self._unsettled = 0
        """From this row on, a sighting's `landmark` is still its row in the local map."""

    @property
    def times_s(self) -> Array:
        return self._frames.time_s

    @property
    def keyframes(self) -> Array:
        """The one that each frame follows; NONE for a lost frame."""
        return self._frames.keyframe

    def rows_of_keyframes(self) -> Array:
        order = np.argsort(self._frames.number)
        return order[np.searchsorted(self._frames.number, self._world.keyframes.number, sorter=order)]

    def add_lost(self, view: View) -> None:
        self._frames.append(1, number=view.number, time_s=view.time_s, keyframe=NONE)

    def add(self, frame: Frame, keyframe: int, moved: bool, located: Located | None = None) -> None:
        row = self._frames.append(1, number=frame.view.number, time_s=frame.view.time_s, moved=moved)
        self.tie_newest(frame, keyframe)
        if located is not None and moved and len(self.sightings) < _MOST_IN_ALL:
            entries, features = located.pairs[:: -(-len(located.pairs) // _MOST_SIGHTINGS)].T
            self.sightings.append(len(entries), frame=row, landmark=entries, pixel=frame.pixels[features])

    def tie_newest(self, frame: Frame, keyframe: int) -> None:
        """Let the newest frame that was not lost follow a keyframe, which may be itself."""
        row = len(self._frames) - 1
        while self._frames.keyframe[row] == NONE:
            row -= 1
        offset = inverse(self._world.keyframes.pose[keyframe]) @ frame.pose
        offset[:3, 3] /= self._world.keyframes.depth[keyframe]
        self._frames.keyframe[row], self._frames.offset[row] = keyframe, offset
        if frame.keyframe is not None:
            self.sightings.truncate(int(np.searchsorted(self.sightings.frame, np.int32(row))))

    def settle(self, landmarks: Array) -> None:
        """The local map is given up; these are the landmarks that its rows became."""
        rows = slice(self._unsettled, None)
        self.sightings.landmark[rows] = landmarks[self.sightings.landmark[rows]]
        self._unsettled = len(self.sightings)

    def renumber(self, renumbered: Array) -> None:
        """Follow `Map.keep_landmarks`, when all is settled."""
        self.sightings.landmark[:] = renumbered[self.sightings.landmark]
        self.sightings.keep(self.sightings.landmark != NONE)
        self._unsettled = len(self.sightings)

    def segments(self) -> Array:
        """Each frame's, numbered from 0 as they appear. A lost frame has that of the frame before."""
        named = np.r_[self._world.keyframes.segment, 0][self._frames.keyframe[_last(self._frames.keyframe != NONE)]]
        return np.unique(named, return_inverse=True)[1]

    def poses(self, located_anew: bool) -> Array:
        """(n, 4, 4). A lost frame repeats the pose before it, and one that did not move, the position."""
        poses = self._tracked_poses(located_anew)
        poses[:, :3, 3] = poses[_last(self._frames.moved), :3, 3]
        return poses[_last(self._frames.keyframe != NONE)]

    def velocities(self, longest_s: float, located_anew: bool) -> Array:
        """(n, 6): each frame's rate of turning and its velocity, in its own axes, from the frames beside it."""
        poses, seen, intervals_s = self._tracked_poses(located_anew), self.keyframes != NONE, np.diff(self.times_s)
        steps, segments = inverse(poses[:-1]) @ poses[1:], self._world.keyframes.segment[self.keyframes]
        usable = seen[:-1] & seen[1:] & (segments[:-1] == segments[1:]) & (np.abs(intervals_s) <= longest_s)
        turns = (steps[:, [2, 0, 1], [1, 2, 0]] - steps[:, [1, 2, 0], [2, 0, 1]]) / 2.0
        ways, spans_s = (
            np.pad(usable[:, None] * part, ((1, 1), (0, 0)))
            for part in (np.c_[turns, steps[:, :3, 3]], intervals_s[:, None])
        )
        return (ways[:-1] + ways[1:]) / np.where(total_s := spans_s[:-1] + spans_s[1:], total_s, np.inf)

    def _tracked_poses(self, located_anew: bool) -> Array:
        frames, keyframes = self._frames, self._world.keyframes
        seen, poses = frames.keyframe != NONE, np.tile(np.eye(4), (len(frames), 1, 1))
        followed, offsets = frames.keyframe[seen], frames.offset[seen]
        poses[seen] = keyframes.pose[followed] @ rigid(
            offsets[:, :3, :3], keyframes.depth[followed, None] * offsets[:, :3, 3]
        )
        if located_anew:
            self._locate(poses)
        return poses

    def _locate(self, poses: Array) -> None:
        world, sightings = self._world, self.sightings
        rows = np.flatnonzero(sightings.landmark[: self._unsettled] != NONE)
        rows = rows[np.isfinite(world.landmarks.deviation[sightings.landmark[rows]])]
        for own in np.split(rows, 1 + np.flatnonzero(np.diff(sightings.frame[rows]))):
            if len(own) >= 2 * LEAST_INLIERS:
                frame, points = sightings.frame[own[0]], points_of(world, sightings.landmark[own])
                best = _LEAST_SHARE
                for guess in (poses[frame].copy(), world.keyframes.pose[self._frames.keyframe[frame]]):
                    refined = refine_pose(points, sightings.pixel[own], world.lens, guess, _SCALES_PX)
                    if (share := float(np.mean(refined.squared_errors < INLIER_PX**2))) > best:
                        best, poses[frame] = share, refined.pose
                    if best > _CLEAR_SHARE:
                        break


def _last(marked: Mask) -> Array:
    """For each position, the last marked one up to it, or 0."""
    return np.maximum.accumulate(np.where(marked, np.arange(len(marked)), 0))
