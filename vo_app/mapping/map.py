"""Keyframes, the landmarks that they observe, and the links between keyframes."""

from typing import ClassVar, NamedTuple

import numpy as np

from vo_app.arrays import Array, Mask, rows_of
from vo_app.geometry.camera import Camera
from vo_app.geometry.poses import rigid
from vo_app.mapping.projection import Lens
from vo_app.mapping.table import NONE, Table, chained, distinct, link

KNOWN_DEPTH, ROUGH_DEPTH = 0.15, 0.6
"""An inverse depth is known, or roughly so, if its deviation for one pixel of noise is under this share of it."""
UNKNOWN_DEPTH, FLAT_DEPTH = 1.5, 0.1
"""The deviation of one that has not been measured, as a share of the scene's: in general, and in a flat scene."""
_ENOUGH_LASTING = 25


class Keyframes(Table):
    COLUMNS: ClassVar = {
        "pose": "(4,4)f8", "number": "i8", "segment": "i4", "depth": "f8",
        "noise": "f4", "flatness": "f8", "newest": "i4",
    }  # fmt: skip
    pose: Array
    """World from camera."""
    number: Array
    """Of the frame."""
    segment: Array
    """Keyframes that landmarks tie together share one, named after its first keyframe."""
    depth: Array
    """The typical distance of the scene: the yardstick for lengths around the keyframe."""
    noise: Array
    """Of its keypoints, relative to a good frame's."""
    flatness: Array
    """As in `Located`. Where it is not 0, the scene's depth is a prior on the landmarks that the keyframe hosts."""
    newest: Array


class Landmarks(Table):
    COLUMNS: ClassVar = {
        "host": "i4", "point": "4f8", "deviation": "f4", "descriptor": "128u1", "colour": "3u1", "newest": "i4",
    }  # fmt: skip
    host: Array
    """The keyframe that it is described from, and moves with: mostly the first that saw it."""
    point: Array
    """The unit ray from the host's centre, in the world, and the inverse depth along it."""
    deviation: Array
    """Of the inverse depth, for one pixel of noise."""
    descriptor: Array
    """As last seen."""
    colour: Array
    newest: Array


class Observations(Table):
    COLUMNS: ClassVar = {
        "keyframe": "i4", "landmark": "i4", "keypoint": "4f4", "alive": "?", "of_keyframe": "i4", "of_landmark": "i4",
    }  # fmt: skip
    keyframe: Array
    landmark: Array
    keypoint: Array
    """Undistorted, as in `Features`."""
    alive: Mask
    of_keyframe: Array
    """The keyframe's observation before this one."""
    of_landmark: Array


class Links(Table):
    """The edges of the pose graph."""

    COLUMNS: ClassVar = {"ends": "2i8", "length": "f8", "deviation": "f8"}
    ends: Array
    """Keyframes, the earlier first. If their segments differ, the link is a guess across a gap."""
    length: Array
    """The distance between them by the source of scale; NaN if it gave none."""
    deviation: Array
    """Of that, as a share of it."""


class Similarities(NamedTuple):
    """Each takes x to scale * rotation @ x + translation."""

    scales: Array
    rotations: Array
    translations: Array

    def carry(self, world_from_camera: Array) -> Array:
        scaled = rigid(world_from_camera[..., :3, :3], self.scales[..., None] * world_from_camera[..., :3, 3])
        moved = rigid(self.rotations, self.translations) @ scaled
        R = moved[..., :3, :3]  # Moves are made from poses, so rounding errors would triple with each loop.
        return rigid(1.5 * R - 0.5 * R @ np.swapaxes(R, -1, -2) @ R, moved[..., :3, 3])


class Map:
    def __init__(self, camera: Camera) -> None:
        self.keyframes, self.landmarks, self.observations = Keyframes(), Landmarks(), Observations()
        self.links, self.loops = Links(), list[tuple[int, int]]()
        self.lens: Lens = (float(camera.fx), float(camera.fy), float(camera.cx), float(camera.cy), 0.0, 0.0)

    def add_keyframe(self, number: int, pose: Array, segment: int | None, depth: float, noise: float = 1.0) -> int:
        """Without a `segment` it starts one."""
        segment = len(self.keyframes) if segment is None else segment
        return int(
            self.keyframes.append(1, pose=pose, number=number, segment=segment, depth=depth, noise=noise, newest=NONE)[
                0
            ]
        )

    def connect(self, earlier: int, later: int, length: float = np.nan, deviation: float = np.nan) -> None:
        self.links.append(1, ends=(earlier, later), length=length, deviation=deviation)

    def observe(self, keyframes: Array | int, landmarks: Array, keypoints: Array) -> None:
        first = len(self.observations)
        self.observations.append(len(landmarks), keyframe=keyframes, landmark=landmarks, keypoint=keypoints, alive=True)
        self._chain(first)

    def made_from(self, keyframes: Array) -> Array:
        """The observations of these keyframes."""
        seen = self.observations
        return chained(self.keyframes.newest, seen.of_keyframe, seen.alive, np.array(keyframes, np.int64, ndmin=1))

    def made_of(self, landmarks: Array) -> Array:
        """The observations of these landmarks."""
        seen = self.observations
        return chained(self.landmarks.newest, seen.of_landmark, seen.alive, np.array(landmarks, np.int64))

    def seen_from(self, keyframes: Array) -> Array:
        """Landmarks, each once, in rising order."""
        return distinct(self.observations.landmark[self.made_from(keyframes)])

    def observers(self, landmarks: Array) -> tuple[Array, Array]:
        """The keyframes that see any of these landmarks, and how many each sees; the most first."""
        counts = np.bincount(self.observations.keyframe[self.made_of(landmarks)])
        keyframes = np.flatnonzero(counts)
        keyframes = keyframes[np.argsort(counts[keyframes], kind="stable")[::-1]]
        return keyframes, counts[keyframes]

    def longest_tracks(self, per_keyframe: int) -> Mask:
        """The landmarks that are among the most often seen of any keyframe's.

        Two views cannot expose a wrong match along its epipolar line, so a landmark needs three unless those are few.
        """
        seen = self.observations
        keyframes, landmarks = seen.keyframe[seen.alive], seen.landmark[seen.alive]
        counts = np.bincount(landmarks, minlength=len(self.landmarks))
        shuffled = landmarks.astype(np.uint32) * np.uint32(2654435761)  # By number, ties would go to the picture's top.
        order = np.lexsort((shuffled, -counts[landmarks], keyframes))
        keyframes, chosen = keyframes[order], np.zeros(len(counts), bool)
        chosen[landmarks[order[np.arange(len(order)) - np.searchsorted(keyframes, keyframes) < per_keyframe]]] = True
        lasting = chosen & (counts > 2)
        poor = np.bincount(keyframes[lasting[landmarks[order]]], minlength=len(self.keyframes)) < _ENOUGH_LASTING
        lasting[landmarks[order[poor[keyframes]]]] = True
        return chosen & lasting & (counts >= 2)

    def has_depth(self, landmarks: Array, share: float = KNOWN_DEPTH) -> Mask:
        return self.landmarks.deviation[landmarks] < share * self.landmarks.point[landmarks, 3]

    def centres(self, keyframes: Array) -> Array:
        return rows_of(self.keyframes.pose, keyframes)[:, :3, 3]

    def positions(self, landmarks: Array) -> Array:
        """(n, 3), in the world."""
        points = rows_of(self.landmarks.point, landmarks)
        return self.centres(self.landmarks.host[landmarks]) + points[:, :3] / points[:, 3:]

    def rehost(self, landmarks: Array, host: int) -> None:
        """Describe the landmarks from another keyframe's centre, so that they no longer move with their own."""
        table, centres = self.landmarks, self.keyframes.pose[:, :3, 3]
        points = table.point[landmarks]
        points[:, :3] += points[:, 3:] * (centres[table.host[landmarks]] - centres[host])
        table.point[landmarks], table.host[landmarks] = (
            points / np.linalg.norm(points[:, :3], axis=1, keepdims=True),
            host,
        )

    def fuse(self, doubles: Array, originals: Array) -> None:
        """Hand each double's observations to its original, but for keyframes that see both."""
        seen, order = self.observations, np.argsort(doubles)
        moved, kept = self.made_of(doubles), self.made_of(originals)
        landmarks = originals[order[np.searchsorted(doubles, seen.landmark[moved], sorter=order)]].astype(np.int64)
        size, seen.alive[moved] = len(self.keyframes), False
        taken = seen.landmark[kept].astype(np.int64) * size + seen.keyframe[kept]
        new = ~np.isin(landmarks * size + seen.keyframe[moved], taken)
        self.observe(seen.keyframe[moved[new]], landmarks[new], seen.keypoint[moved[new]])

    def carry(self, moves: Similarities) -> None:
        """Move each keyframe, and the landmarks that it hosts, by its own similarity."""
        keyframes, landmarks = self.keyframes, self.landmarks
        keyframes.pose[:], keyframes.depth[:] = moves.carry(keyframes.pose), moves.scales * keyframes.depth
        landmarks.point[:, :3] = np.einsum("nij,nj->ni", moves.rotations[landmarks.host], landmarks.point[:, :3])
        landmarks.point[:, 3] /= moves.scales[landmarks.host]
        landmarks.deviation[:] /= moves.scales[landmarks.host]

    def carry_segment(self, segment: int, scale: float, rotation: Array, translation: Array) -> None:
        inside = self.keyframes.segment == segment
        rotations = np.where(inside[:, None, None], rotation, np.eye(3))
        self.carry(Similarities(np.where(inside, scale, 1.0), rotations, inside[:, None] * translation))

    def carry_all(self, move: Array) -> None:
        moves = np.tile(move, (len(self.keyframes), 1, 1))
        self.carry(Similarities(np.ones(len(moves)), moves[:, :3, :3], moves[:, :3, 3]))

    def segment_number(self, keyframe: int) -> int:
        """Counting from 0, in the order in which the segments that are still apart began."""
        segments = self.keyframes.segment[: self.keyframes.segment[keyframe]]
        return int(np.count_nonzero(segments == np.arange(len(segments))))

    def keep_landmarks(self, kept: Mask) -> Array:
        """Delete the others, and all dead observations. Returns the renumbering of `Table.keep`."""
        renumbered = self.landmarks.keep(kept)
        self.observations.keep(self.observations.alive & kept[self.observations.landmark])
        self.observations.landmark[:] = renumbered[self.observations.landmark]
        self.keyframes.newest[:], self.landmarks.newest[:] = NONE, NONE
        self._chain(0)
        return renumbered

    def _chain(self, first: int) -> None:
        seen = self.observations
        link(self.keyframes.newest, seen.of_keyframe, seen.keyframe, first)
        link(self.landmarks.newest, seen.of_landmark, seen.landmark, first)
