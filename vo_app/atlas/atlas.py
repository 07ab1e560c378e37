"""The atlas: every segment of the map, with the queries and edits that keep its tables consistent."""

import numpy as np

from vo_app.arrays import Array, Mask, rows_of
from vo_app.atlas.chains import extend_chains, walk_chains
from vo_app.atlas.records import Keyframes, Landmarks, Links, Observations
from vo_app.atlas.table import NONE, distinct
from vo_app.geometry.camera import Camera
from vo_app.geometry.lie import Similarity, orthonormalised
from vo_app.optimisation.anchored_points import KNOWN_DEPTH
from vo_app.optimisation.projection import LensParameters
from vo_app.sensors.view import View


class Atlas:
    """Keyframes, the landmarks that they observe, and the links between them. Methods take landmarks by their rows."""

    def __init__(self, camera: Camera) -> None:
        self.cameras = [camera]
        """The calibrations by which keypoints were undistorted."""
        self.lens: LensParameters = (float(camera.fx), float(camera.fy), float(camera.cx), float(camera.cy), 0.0, 0.0)
        """The model of the undistorted keypoints. The global adjustment refines it."""
        self.recording = 0
        """The recording that new keyframes are from."""
        self.origin = 0
        """The keyframe that fixes the gauge: adjustments and loops leave its pose as it is."""
        self.keyframes = Keyframes()
        self.landmarks = Landmarks()
        self.observations = Observations()
        self.links = Links()
        self.loops: list[tuple[int, int]] = []
        """The old and the new keyframe of each loop that was closed."""
        self._next_landmark_id = 0

    # Queries

    def observations_in_keyframes(self, keyframes: Array | int) -> Array:
        """The rows of the observations that these keyframes make."""
        keys = np.array(keyframes, np.int64, ndmin=1)
        observations = self.observations
        return walk_chains(self.keyframes.last_observation, observations.previous_in_keyframe, observations.alive, keys)

    def observations_of_landmarks(self, landmarks: Array) -> Array:
        """The rows of the observations of these landmarks."""
        keys = np.array(landmarks, np.int64)
        observations = self.observations
        return walk_chains(self.landmarks.last_observation, observations.previous_of_landmark, observations.alive, keys)

    def landmarks_in_keyframes(self, keyframes: Array | int) -> Array:
        """The landmarks that any of these keyframes observes, sorted."""
        return distinct(self.observations.landmark[self.observations_in_keyframes(keyframes)])

    def landmarks_with_ids(self, ids: Array) -> Array:
        """The row that each of these ids has now; NONE for a landmark that was deleted, and for NONE."""
        rows = np.searchsorted(self.landmarks.id, ids)
        found = rows < len(self.landmarks)
        found[found] = self.landmarks.id[rows[found]] == ids[found]
        return np.where(found, rows, NONE)

    def has_depth(self, landmarks: Array, share: float = KNOWN_DEPTH) -> Mask:
        """The landmarks whose inverse depth has a sigma under this share of it."""
        return self.landmarks.sigma[landmarks] < share * self.landmarks.point[landmarks, 3]

    def centres(self, keyframes: Array) -> Array:
        """(n, 3): the keyframes' positions in the world."""
        return rows_of(self.keyframes.pose, keyframes)[:, :3, 3]

    def positions(self, landmarks: Array) -> Array:
        """(n, 3): the landmarks' positions in the world."""
        points = rows_of(self.landmarks.point, landmarks)
        return self.centres(self.landmarks.host[landmarks]) + points[:, :3] / points[:, 3:]

    def segment_number(self, keyframe: int) -> int:
        """The number of a keyframe's segment, counting from 0 the segments that are still apart, as they began."""
        earlier = self.keyframes.segment[: self.keyframes.segment[keyframe]]
        return int(np.count_nonzero(earlier == np.arange(len(earlier))))

    # Growth

    def add_keyframe(self, view: View, pose: Array, segment: int | None, depth: float, noise: float = 1.0) -> int:
        """Returns its id. Without a `segment`, it starts one."""
        keyframe = len(self.keyframes)
        self.keyframes.append(
            1,
            pose=pose,
            frame=view.number,
            time_s=view.time_s,
            recording=self.recording,
            camera=len(self.cameras) - 1,
            segment=keyframe if segment is None else segment,
            depth=depth,
            noise=noise,
            last_observation=NONE,
        )
        return keyframe

    def add_landmarks(self, host: int, points: Array, sigmas: Array, descriptors: Array, colours: Array) -> Array:
        """Returns their rows. They have no observation yet."""
        ids = self._next_landmark_id + np.arange(len(points))
        self._next_landmark_id += len(points)
        return self.landmarks.append(
            len(points),
            id=ids,
            host=host,
            point=points,
            sigma=sigmas,
            descriptor=descriptors,
            colour=colours,
            last_observation=NONE,
        )

    def add_observations(self, keyframe: int, landmarks: Array, view: View, features: Array) -> None:
        """Record that the keyframe sees the landmarks as these features of its view."""
        self._append_observations(keyframe, landmarks, view.pixels[features], view.features.keypoints[features])

    def add_link(self, earlier: int, later: int, length: float = np.nan, sigma: float = np.nan) -> None:
        """Add an edge to the pose graph, with its length and the relative sigma of that, if they are known."""
        self.links.append(1, ends=(earlier, later), length=length, sigma=sigma)

    # Edits

    def rehost(self, landmarks: Array, host: int) -> None:
        """Anchor the landmarks to another keyframe. Their positions stay."""
        points = self.landmarks.point[landmarks]
        baselines = self.centres(self.landmarks.host[landmarks]) - self.keyframes.pose[host, :3, 3]
        points[:, :3] += points[:, 3:] * baselines
        self.landmarks.point[landmarks] = points / np.linalg.norm(points[:, :3], axis=1, keepdims=True)
        self.landmarks.host[landmarks] = host

    def fuse(self, duplicates: Array, originals: Array) -> None:
        """Hand each duplicate landmark's observations to its original, except in keyframes that see both."""
        observations = self.observations
        moved = self.observations_of_landmarks(duplicates)
        kept = self.observations_of_landmarks(originals)
        order = np.argsort(duplicates)
        targets = originals[order[np.searchsorted(duplicates, observations.landmark[moved], sorter=order)]]
        observations.alive[moved] = False

        def keys(landmarks: Array, rows: Array) -> Array:
            return landmarks.astype(np.int64) * len(self.keyframes) + observations.keyframe[rows]

        new = ~np.isin(keys(targets, moved), keys(observations.landmark[kept], kept))
        rows = moved[new]
        self._append_observations(
            observations.keyframe[rows], targets[new], observations.pixel[rows], observations.keypoint[rows]
        )

    def transform(self, similarities: Similarity) -> None:
        """Move each keyframe, with the landmarks that it hosts, by its own of a stack of similarities."""
        scales = np.asarray(similarities.scale)
        keyframes = self.keyframes
        # Corrections are made from poses, so rounding errors would otherwise triple with each loop.
        keyframes.pose[:] = orthonormalised(similarities.transform_poses(keyframes.pose))
        keyframes.depth[:] *= scales
        landmarks = self.landmarks
        landmarks.point[:, :3] = np.einsum("nij,nj->ni", similarities.rotation[landmarks.host], landmarks.point[:, :3])
        landmarks.point[:, 3] /= scales[landmarks.host]
        landmarks.sigma[:] /= scales[landmarks.host]

    def transform_segment(self, segment: int, similarity: Similarity) -> None:
        """Move one segment as a whole."""
        inside = self.keyframes.segment == segment
        motions = np.where(inside[:, None, None], similarity.motion, np.eye(4))
        self.transform(Similarity(np.where(inside, similarity.scale, 1.0), motions))

    def move_origin_to(self, pose: Array) -> None:
        """Move the whole atlas rigidly, so that the origin keyframe has exactly this pose."""
        motion = Similarity.between(self.keyframes.pose[self.origin], pose, 1.0).motion
        count = len(self.keyframes)
        self.transform(Similarity(np.ones(count), np.tile(motion, (count, 1, 1))))
        self.keyframes.pose[self.origin] = pose

    def keep_landmarks(self, kept: Mask) -> Array:
        """Delete the other landmarks, and all dead observations. Returns the new row of each old one, or NONE."""
        new_rows = self.landmarks.keep(kept)
        self.observations.keep(self.observations.alive & kept[self.observations.landmark])
        self.observations.landmark[:] = new_rows[self.observations.landmark]
        self.keyframes.last_observation[:] = NONE
        self.landmarks.last_observation[:] = NONE
        self._chain_observations(0)
        return new_rows

    def _append_observations(self, keyframes: Array | int, landmarks: Array, pixels: Array, keypoints: Array) -> None:
        first = len(self.observations)
        self.observations.append(
            len(landmarks), keyframe=keyframes, landmark=landmarks, pixel=pixels, keypoint=keypoints, alive=True
        )
        self._chain_observations(first)

    def _chain_observations(self, first: int) -> None:
        observations = self.observations
        extend_chains(self.keyframes.last_observation, observations.previous_in_keyframe, observations.keyframe, first)
        extend_chains(self.landmarks.last_observation, observations.previous_of_landmark, observations.landmark, first)
