"""A ROS recording's images, and their camera."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from vo_app.arrays import Array, Image
from vo_app.datasets.recording import Frame, Recording, safe_name
from vo_app.datasets.ros_topics import Bag
from vo_app.datasets.stills import choose
from vo_app.errors import InputError
from vo_app.formats.calibration.common.cameras import Calibration
from vo_app.formats.calibration.common.fields import Fields
from vo_app.formats.calibration.dialects.ros import cameras_of
from vo_app.formats.calibration.reader import chosen
from vo_app.formats.depth import Levels, to_bytes
from vo_app.formats.images import check_frame_size, size_of
from vo_app.formats.ros.messages import deserialise, pixels_of, time_s
from vo_app.formats.ros.records import RawMessage
from vo_app.geometry.camera import Size

_IMAGE_TYPES = ("Image", "CompressedImage")
"""The message types that hold frames."""
_SURVEYED_FRAMES = 5
"""How many of the first frames decide the size, and the mapping from 16 bits to 8."""


def open_ros(files: list[Path], frames: slice, topic: str | None, rectified: bool) -> Recording:
    """Open the files of one ROS recording. `topic` chooses among several cameras."""
    bag = Bag(files)
    notes = []
    for storage in bag.storages:
        if not storage.is_whole:
            notes.append(f"{storage.path} is cut off or has no index; its whole part is used.")
    image_topic = _choose_image_topic(bag, topic, notes)
    footage = TopicFootage(bag, image_topic, frames)
    notes.append(f"The frames are those of {image_topic}.")
    calibration = _read_calibration(bag, image_topic, rectified, footage.size)
    name = safe_name(bag.path.stem) or "bag"
    return Recording(name, footage, calibration, notes=tuple(notes), topics=bag)


class TopicFootage:
    """The chosen frames of one topic."""

    def __init__(self, bag: Bag, topic: str, frames: slice) -> None:
        if frames.step is not None and frames.step < 0:
            raise InputError(f"{bag.path} cannot be played backwards. Give --frames a positive step.")
        self._bag = bag
        self._topic = topic
        total = sum(count for stored, count in bag.counts.items() if stored.name == topic)
        self._numbers = choose(total, frames, bag.path)
        self.count = len(self._numbers)

        samples = self._survey()
        self.size = size_of(samples[-1])
        lows, highs = zip(*map(Levels.of, samples), strict=True)
        self._levels = Levels(min(lows), max(highs))

    def __iter__(self) -> Iterator[Frame]:
        messages = islice(self._bag.raw_messages(self._topic), self._numbers.stop)
        for number, raw in enumerate(messages):
            if number in self._numbers:
                name = f"message {number} of {self._topic}"
                read_pixels = cache(partial(self._decode, raw, name))
                yield Frame(number, _frame_time_s(raw), name, partial(_grey, read_pixels), partial(_bgr, read_pixels))

    def _survey(self) -> list[Array]:
        """Return those of the first frames that can be decoded, and tell the bag their coordinate frame."""
        samples = []
        last_error = None
        for raw in islice(self._bag.raw_messages(self._topic), _SURVEYED_FRAMES):
            try:
                message = deserialise(raw)
                samples.append(pixels_of(message, f"An image of {self._topic}"))
                self._bag.camera_frame = message.header.frame_id.lstrip("/")
            except InputError as error:
                last_error = error
        if not samples:
            raise InputError(f"No frame of {self._bag.path} can be read. {last_error}")
        return samples

    def _decode(self, raw: RawMessage, name: str) -> Array:
        """Return a message's pixels as 8-bit grey or BGR."""
        pixels = pixels_of(deserialise(raw), name)
        check_frame_size(pixels, self.size, name)
        if pixels.dtype == np.uint8:
            return pixels
        return to_bytes(pixels, self._levels)


def _frame_time_s(raw: RawMessage) -> float:
    """Return a frame's time. A damaged one has the recorder's, and is reported only when its pixels are read."""
    try:
        return time_s(deserialise(raw), raw)
    except InputError:
        return raw.logged_s


def _grey(read_pixels: Callable[[], Array]) -> Image:
    pixels = read_pixels()
    if pixels.ndim == 2:
        return pixels
    return np.asarray(cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY))


def _bgr(read_pixels: Callable[[], Array]) -> Array | None:
    pixels = read_pixels()
    return pixels if pixels.ndim == 3 else None


def _choose_image_topic(bag: Bag, wanted: str | None, notes: list[str]) -> str:
    """Return the wanted topic, or else the only one of images. Depth images count only if there are no others."""
    names = bag.topic_names(*_IMAGE_TYPES)
    if not names:
        others = ", ".join(sorted(f"{topic.name} ({topic.kind})" for topic in bag.counts)) or "no messages"
        raise InputError(" ".join([*notes, f"{bag.path} holds no images. It has {others}."]))
    if wanted is None:
        candidates = [name for name in names if "depth" not in name.lower()] or names
        problem = "has several image topics"
    else:
        candidates = [name for name in names if name.lstrip("/") == wanted.lstrip("/")]
        problem = f"has no images on {wanted}"
    if len(candidates) != 1:
        raise InputError(f"{bag.path} {problem}. Choose one with --topic: {', '.join(names)}.")
    return candidates[0]


def _read_calibration(bag: Bag, image_topic: str, rectified: bool, size: Size) -> Calibration | None:
    """Read the camera of an image topic from its first CameraInfo message, if it has one."""
    base_topic = image_topic.removesuffix("/compressed")
    info_topic = _find_info_topic(bag, base_topic)
    if info_topic is None:
        return None
    _, info = next(bag.messages(info_topic))
    section = _camera_info_fields(info)
    if not any(section["k"]):  # As a driver publishes it before the camera is calibrated.
        return None
    notes: list[str] = []
    cameras = cameras_of(Fields(bag.path, section, notes))
    is_named_rectified = "rect" in base_topic.rpartition("/")[2]
    return chosen(cameras, info_topic, "CameraInfo", rectified or is_named_rectified, size, notes)


def _find_info_topic(bag: Bag, image_topic: str) -> str | None:
    """Return the CameraInfo topic beside or below the image topic, or else the only one of the only camera."""
    info_topics = bag.topic_names("CameraInfo")
    for name in info_topics:
        if _namespace(name) in (image_topic, _namespace(image_topic)):
            return name
    if len(info_topics) == 1 and len(bag.topic_names(*_IMAGE_TYPES)) == 1:
        return info_topics[0]
    return None


def _namespace(topic: str) -> str:
    return topic.rpartition("/")[0]


def _camera_info_fields(info: Any) -> dict[str, Any]:
    """Return a CameraInfo message as the fields of a calibration file."""
    section: dict[str, Any] = {}
    for name in ("k", "d", "p"):
        attribute = name if hasattr(info, name) else name.upper()  # ROS 1 has them in capitals.
        section[name] = getattr(info, attribute).tolist()
    section["distortion_model"] = info.distortion_model or None
    if info.width:
        section["width"] = info.width
        section["height"] = info.height
    section["roi"] = {name: getattr(info.roi, name) for name in ("x_offset", "y_offset", "width", "height")}
    return section
