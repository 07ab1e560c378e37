"""A ROS recording: its images and their camera, and the topics that can stand for a truth, speeds or GPS."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cache, partial
from itertools import islice
from math import nan
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from vo_app.arrays import Array, Image
from vo_app.datasets.recording import Frame, Recording, Truth
from vo_app.datasets.stills import choose
from vo_app.datasets.truth import TimedTruth
from vo_app.errors import InputError
from vo_app.formats.calibration.cameras import Calibration
from vo_app.formats.calibration.dialects.ros import cameras_of
from vo_app.formats.calibration.fields import Fields
from vo_app.formats.calibration.reader import chosen
from vo_app.formats.depth import Levels, to_bytes
from vo_app.formats.gps.fixes import Fixes
from vo_app.formats.images import check_frame_size, size_of
from vo_app.formats.ros.messages import parsed, pixels_of, pose_of, speed_of, time_s
from vo_app.formats.ros.storage import Raw, Storage, Topic
from vo_app.geometry.camera import Size
from vo_app.geometry.poses import inverse
from vo_app.sensors.speeds import Speeds

_IMAGES = ("Image", "CompressedImage")
_POSES = ("PoseStamped", "PoseWithCovarianceStamped", "Odometry", "TransformStamped")
_SPEEDS = ("TwistStamped", "TwistWithCovarianceStamped", "Twist", "Odometry", "Vector3Stamped", "Float32", "Float64")
_SURVEYED = 5


class Bag:
    def __init__(self, files: list[Path]) -> None:
        self.path, self.storages = files[0] if len(files) == 1 else files[0].parent, [Storage(file) for file in files]
        self.counts: Counter[Topic] = sum((storage.counts for storage in self.storages), Counter())
        self.camera_frame = ""

    def names(self, *kinds: str) -> list[str]:
        return sorted({topic.name for topic in self.counts if topic.kind.rpartition("/")[2] in kinds})

    def raw(self, name: str) -> Iterator[Raw]:
        return (raw for storage in self.storages for raw in storage.messages([name]))

    def read(self, name: str) -> Iterator[tuple[float, Any]]:
        return ((time_s(message := parsed(raw), raw), message) for raw in self.raw(name))

    def find(self, given: Path, what: str, kinds: tuple[str, ...]) -> str:
        """A setting was taken for a path, so the topic's name is its end."""
        names = self.names(*kinds)
        if fitting := [name for name in names if given.as_posix().endswith("/" + name.lstrip("/"))]:
            return max(fitting, key=len)
        raise InputError(
            f"{given} is no file, and no topic of {what} in {self.path}, which has {', '.join(names) or 'none'}."
        )

    def truth(self, name: Path, notes: list[str]) -> Truth:
        times_s, messages = zip(*self.read(topic := self.find(name, "poses", _POSES)), strict=True)
        body = getattr(messages[0], "child_frame_id", "").lstrip("/") or "base_link"
        if (body_from_camera := self._between(body, self.camera_frame)) is None:
            notes.append(
                f"No static transform leads from the poses of {topic} to the camera, so they are taken to be its own: "
                "x right, y down, z ahead. If they are a body's, only scores after an alignment hold."
            )
        elif body != self.camera_frame:
            notes.append(f"The truth was moved from {body} to {self.camera_frame} by the static transforms.")
        distinct_s, rows = _distinct(np.array(times_s), topic, notes)
        poses = np.array([pose_of(messages[row]) for row in rows])
        return TimedTruth(distinct_s, poses if body_from_camera is None else poses @ body_from_camera)

    def speeds(self, name: Path, notes: list[str]) -> Speeds:
        topic = self.find(name, "speeds", _SPEEDS)
        readings = np.array([(stamp_s, speed_of(message)) for stamp_s, message in self.read(topic)])
        if not (read := np.isfinite(readings[:, 1])).any():
            raise InputError(f"{topic} has no reading.")
        notes.append(
            f"The speed is that of {topic}, in m/s" + f"; {(~read).sum()} gaps are bridged" * (not read.all()) + "."
        )
        times_s, rows = _distinct(readings[read, 0], topic, notes)
        return Speeds(times_s, readings[read, 1][rows])

    def fixes(self, name: Path, notes: list[str]) -> Fixes:
        read = self.read(topic := self.find(name, "GPS fixes", ("NavSatFix",)))
        fixes = ((t, m.latitude if m.status.status >= 0 else nan, m.longitude, m.altitude) for t, m in read)
        return Fixes.checked(fixes, topic, notes)

    def _between(self, first: str, second: str) -> Array | None:
        """`first` from `second`, if the static transforms join the two frames."""
        found = (
            link
            for name in self.names("TFMessage")
            if name.endswith("tf_static")
            for _, m in self.read(name)
            for link in m.transforms
        )
        parents = {link.child_frame_id.lstrip("/"): (link.header.frame_id.lstrip("/"), pose_of(link)) for link in found}

        def from_root(frame: str) -> tuple[str, Array]:
            pose = np.eye(4)
            for _ in parents:
                frame, step = parents.get(frame, (frame, np.eye(4)))
                pose = step @ pose
            return frame, pose

        (root, one), (other_root, other) = from_root(first), from_root(second)
        return inverse(one) @ other if root == other_root else None


def _distinct(times_s: Array, topic: str, notes: list[str]) -> tuple[Array, Array]:
    distinct_s, rows = np.unique(times_s, return_index=True)
    if len(rows) < len(times_s):
        notes.append(f"{len(times_s) - len(rows)} messages of {topic} repeat a time, and are left out.")
    return distinct_s, rows


class Images:
    """The chosen frames of one topic."""

    def __init__(self, bag: Bag, name: str, frames: slice) -> None:
        if frames.step is not None and frames.step < 0:
            raise InputError(f"{bag.path} cannot be played backwards. Give --frames a positive step.")
        total = sum(count for topic, count in bag.counts.items() if topic.name == name)
        self._bag, self._name, self._numbers = bag, name, choose(total, frames, bag.path)
        samples, problem = list[Array](), None
        for raw in islice(bag.raw(name), _SURVEYED):
            try:
                samples.append(pixels_of(message := parsed(raw), f"An image of {name}"))
                bag.camera_frame = message.header.frame_id.lstrip("/")
            except InputError as error:
                problem = error
        if not samples:
            raise InputError(f"No frame of {bag.path} can be read. {problem}")
        self.size, self.count = size_of(samples[-1]), len(self._numbers)
        lows, highs = zip(*map(Levels.of, samples), strict=True)
        self._levels = Levels(min(lows), max(highs))

    def __iter__(self) -> Iterator[Frame]:
        for number, raw in enumerate(islice(self._bag.raw(self._name), self._numbers.stop)):
            if number in self._numbers:
                try:
                    stamp_s = time_s(parsed(raw), raw)
                except InputError:
                    stamp_s = raw.logged_s
                pixels = cache(partial(self._pixels, raw, name := f"message {number} of {self._name}"))
                yield Frame(number, stamp_s, name, partial(_grey, pixels), partial(_colour, pixels))

    def _pixels(self, raw: Raw, name: str) -> Image:
        check_frame_size(pixels := pixels_of(parsed(raw), name), self.size, name)
        return pixels if pixels.dtype == np.uint8 else to_bytes(pixels, self._levels)


def _grey(read: Any) -> Image:
    return np.asarray(pixels if (pixels := read()).ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY))


def _colour(read: Any) -> Array | None:
    return pixels if (pixels := read()).ndim == 3 else None


def open_ros(files: list[Path], frames: slice, topic: str | None, rectified: bool) -> Recording:
    bag = Bag(files)
    notes = [
        f"{one.path} is cut off or has no index; its whole part is used." for one in bag.storages if not one.is_whole
    ]
    footage = Images(bag, name := _image_topic(bag, topic, notes), frames)
    notes.append(f"The frames are those of {name}.")
    calibration = _calibration(bag, name, rectified, footage.size)
    title = re.sub(r"[^\w.-]+", "-", bag.path.stem).strip("-.") or "bag"
    return Recording(title, footage, calibration, notes=tuple(notes), topics=bag)


def _image_topic(bag: Bag, given: str | None, notes: list[str]) -> str:
    if not (names := bag.names(*_IMAGES)):
        others = ", ".join(sorted(f"{topic.name} ({topic.kind})" for topic in bag.counts)) or "no messages"
        raise InputError(" ".join([*notes, f"{bag.path} holds no images. It has {others}."]))
    if given is None:
        fitting = [name for name in names if "depth" not in name.lower()] or names
    else:
        fitting = [name for name in names if name.lstrip("/") == given.lstrip("/")]
    if len(fitting) != 1:
        problem = "has several image topics" if given is None else f"has no images on {given}"
        raise InputError(f"{bag.path} {problem}. Choose one with --topic: {', '.join(names)}.")
    return fitting[0]


def _calibration(bag: Bag, images: str, rectified: bool, size: Size) -> Calibration | None:
    """From the CameraInfo beside the image topic, or else from the only one of the only camera."""
    base, infos = images.removesuffix("/compressed"), bag.names("CameraInfo")
    beside = [name for name in infos if name.rpartition("/")[0] in (base, base.rpartition("/")[0])]
    if not (names := beside or (infos if len(infos) == len(bag.names(*_IMAGES)) == 1 else [])):
        return None
    info, notes = next(bag.read(names[0]))[1], list[str]()
    named = {key: getattr(info, key if hasattr(info, key) else key.upper()).tolist() for key in "kdp"}
    if not any(named["k"]):  # As a driver publishes it before the camera is calibrated.
        return None
    named |= {"distortion_model": info.distortion_model or None} | (
        {"width": info.width, "height": info.height} if info.width else {}
    )
    named["roi"] = {key: getattr(info.roi, key) for key in ("x_offset", "y_offset", "width", "height")}
    cameras = cameras_of(Fields(bag.path, named, notes))
    return chosen(cameras, names[0], "CameraInfo", rectified or "rect" in base.rpartition("/")[2], size, notes)
