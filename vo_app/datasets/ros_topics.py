"""The topics of a ROS recording, and those of them that can stand for a truth, speeds or GPS."""

from collections import Counter
from collections.abc import Iterator
from math import nan
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.datasets.recording import Truth
from vo_app.datasets.truth import TimedTruth
from vo_app.errors import InputError
from vo_app.formats.gps.fixes import Fix, Fixes
from vo_app.formats.ros.messages import deserialise, pose_of, speed_of, time_s
from vo_app.formats.ros.records import RawMessage, Topic
from vo_app.formats.ros.storage import Storage
from vo_app.geometry.poses import inverse
from vo_app.sensors.speeds import Speeds

_POSE_TYPES = ("PoseStamped", "PoseWithCovarianceStamped", "Odometry", "TransformStamped")
"""The message types that can give a truth."""
_SPEED_TYPES = (
    "TwistStamped",
    "TwistWithCovarianceStamped",
    "Twist",
    "Odometry",
    "Vector3Stamped",
    "Float32",
    "Float64",
)
"""The message types that can give a speed."""


class _Link(NamedTuple):
    """A static transform from a coordinate frame to its parent."""

    parent: str
    parent_from_child: Array


class Bag:
    """The files of one ROS recording, read as one. It implements `Topics`."""

    def __init__(self, files: list[Path]) -> None:
        self.path = files[0] if len(files) == 1 else files[0].parent
        self.storages = [Storage(file) for file in files]
        self.counts = Counter[Topic]()
        for storage in self.storages:
            self.counts += storage.counts
        self.camera_frame = ""
        """The camera's coordinate frame. It is set when the images are opened."""

    def topic_names(self, *kinds: str) -> list[str]:
        """List the topics whose message type is one of `kinds`, such as `Image`, in alphabetical order."""
        return sorted({topic.name for topic in self.counts if topic.kind.rpartition("/")[2] in kinds})

    def raw_messages(self, topic: str) -> Iterator[RawMessage]:
        """Yield a topic's messages, still serialised, from one file after another."""
        for storage in self.storages:
            yield from storage.messages([topic])

    def messages(self, topic: str) -> Iterator[tuple[float, Any]]:
        """Yield each of a topic's messages, after its time in seconds."""
        for raw in self.raw_messages(topic):
            message = deserialise(raw)
            yield time_s(message, raw), message

    def truth(self, name: Path, notes: list[str]) -> Truth:
        """Read a topic of poses as the camera's, moved to it by the static transforms if they lead there."""
        topic = self._find_topic(name, "poses", _POSE_TYPES)
        times_s, messages = zip(*self.messages(topic), strict=True)
        body = getattr(messages[0], "child_frame_id", "").lstrip("/") or "base_link"
        body_from_camera = self._static_transform(target=body, source=self.camera_frame)
        if body_from_camera is None:
            notes.append(
                f"No static transform leads from the poses of {topic} to the camera, so they are taken to be its own: "
                "x right, y down, z ahead. If they are a body's, only scores after an alignment hold."
            )
        elif body != self.camera_frame:
            notes.append(f"The truth was moved from {body} to {self.camera_frame} by the static transforms.")

        distinct_s, indices = _distinct_times(np.array(times_s), topic, notes)
        poses = np.array([pose_of(messages[index]) for index in indices])
        if body_from_camera is not None:
            poses = poses @ body_from_camera
        return TimedTruth(distinct_s, poses)

    def speeds(self, name: Path, notes: list[str]) -> Speeds:
        """Read a topic of speeds in m/s. Readings that are not finite are left out."""
        topic = self._find_topic(name, "speeds", _SPEED_TYPES)
        readings = np.array([(stamp_s, speed_of(message)) for stamp_s, message in self.messages(topic)])
        is_valid = np.isfinite(readings[:, 1])
        if not is_valid.any():
            raise InputError(f"{topic} has no reading.")
        gaps = "" if is_valid.all() else f"; {(~is_valid).sum()} gaps are bridged"
        notes.append(f"The speed is that of {topic}, in m/s{gaps}.")
        times_s, speeds_mps = readings[is_valid].T
        distinct_s, indices = _distinct_times(times_s, topic, notes)
        return Speeds(distinct_s, speeds_mps[indices])

    def fixes(self, name: Path, notes: list[str]) -> Fixes:
        """Read a topic of GPS fixes. Those with a negative status, which means no fix, are left out."""
        topic = self._find_topic(name, "GPS fixes", ("NavSatFix",))
        fixes: list[Fix] = []
        for stamp_s, message in self.messages(topic):
            latitude = message.latitude if message.status.status >= 0 else nan
            fixes.append((stamp_s, latitude, message.longitude, message.altitude))
        return Fixes.checked(fixes, topic, notes)

    def _find_topic(self, setting: Path, content: str, kinds: tuple[str, ...]) -> str:
        """Return the topic that a setting names. The setting was taken for a path, so the topic's name is its end."""
        names = self.topic_names(*kinds)
        matching = [name for name in names if setting.as_posix().endswith("/" + name.lstrip("/"))]
        if not matching:
            available = ", ".join(names) or "none"
            raise InputError(f"{setting} is no file, and no topic of {content} in {self.path}, which has {available}.")
        return max(matching, key=len)

    def _static_transform(self, target: str, source: str) -> Array | None:
        """Return the (4, 4) `target_from_source`, if the static transforms join the two coordinate frames."""
        links = self._static_links()
        target_root, root_from_target = _walk_to_root(links, target)
        source_root, root_from_source = _walk_to_root(links, source)
        if target_root != source_root:
            return None
        return inverse(root_from_target) @ root_from_source

    def _static_links(self) -> dict[str, _Link]:
        """Read the static transforms, by child frame."""
        links = {}
        for topic in self.topic_names("TFMessage"):
            if not topic.endswith("tf_static"):
                continue
            for _, message in self.messages(topic):
                for transform in message.transforms:
                    child = transform.child_frame_id.lstrip("/")
                    parent = transform.header.frame_id.lstrip("/")
                    links[child] = _Link(parent, pose_of(transform))
        return links


def _walk_to_root(links: dict[str, _Link], frame: str) -> tuple[str, Array]:
    """Return the root of a coordinate frame's tree, and the (4, 4) `root_from_frame`."""
    pose = np.eye(4)
    for _ in range(len(links)):  # The bound ends the walk where the links form a cycle.
        if frame not in links:
            break
        frame, parent_from_child = links[frame]
        pose = parent_from_child @ pose
    return frame, pose


def _distinct_times(times_s: Array, topic: str, notes: list[str]) -> tuple[Array, Array]:
    """Return the times in order, each once, and the index of the first message at each."""
    distinct_s, indices = np.unique(times_s, return_index=True)
    repeats = len(times_s) - len(indices)
    if repeats:
        notes.append(f"{repeats} messages of {topic} repeat a time, and are left out.")
    return distinct_s, indices
