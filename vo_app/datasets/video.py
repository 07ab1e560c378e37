"""Video files, decoded one frame at a time."""

import os
import sys
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from vo_app.arrays import Array, Image
from vo_app.datasets.recording import Frame
from vo_app.datasets.stills import choose
from vo_app.errors import InputError
from vo_app.formats.containers import read_container
from vo_app.formats.images import check_frame_size, check_pixel_limit, size_of
from vo_app.geometry.camera import Size

_ASSUMED_RATE_HZ = 30.0
"""The frame rate of a stream with neither timestamps nor a rate."""
_LONGEST_DAMAGE = 300
"""So many failed frames in a row mean the end of a file. OpenCV reports a damaged frame and the end alike."""
_TEXT_CODEC = int.from_bytes(b"ansi", "little")
"""The codec with which FFmpeg plays a text file as a film of its characters."""
_FFMPEG_QUIET = "-8"
"""FFmpeg's silent log level."""


class _Part(NamedTuple):
    """One file of a video."""

    path: Path
    stored_size: Size
    size: Size
    """The size of its frames once their pixels are square."""
    stated_count: int
    """The number of frames that it claims, which may be wrong."""
    rate_hz: float | None
    """The frame rate to use in place of its timestamps, if any."""


class Video:
    """The chosen frames of a video, which may be in several files.

    They come upright, with square pixels, and with the files' own timestamps, counted from the first. `rate_hz`
    overrules the timestamps.
    """

    def __init__(self, paths: Sequence[Path], frames: slice, notes: list[str], rate_hz: float | None = None) -> None:
        self._path = paths[0] if len(paths) == 1 else paths[0].parent
        self._frames = frames
        if frames.step is not None and frames.step < 0:
            raise InputError(f"{self._path} cannot be played backwards. Give --frames a positive step.")

        self._parts = [_inspect(path, rate_hz, notes) for path in paths]
        self.stored_size = self._parts[0].stored_size
        self.size = self._parts[0].size
        for part in self._parts:
            if part.size != self.size:
                raise InputError(f"{part.path} and {paths[0].name} differ in size, so are not one recording. Name one.")
        if self.size != self.stored_size:
            width, height = self.size
            notes.append(f"The video's pixels are not square, so its frames are stretched to {width}x{height}.")

        # The stated count may be wrong, so frames are counted wherever the choice depends on it.
        total = sum(part.stated_count for part in self._parts)
        counts_from_the_end = any(bound is not None and bound < 0 for bound in (frames.start, frames.stop))
        if counts_from_the_end or frames.step == 0 or not range(total)[frames]:
            total = sum(1 for _ in self._grab_all_parts())
        self.count = len(choose(total, frames, self._path))
        self._numbers = range(total if counts_from_the_end else sys.maxsize)[frames]

    def __iter__(self) -> Iterator[Frame]:
        number = -1
        with closing(self._grab_all_parts()) as grabbed:
            for number, (time_s, capture) in enumerate(islice(grabbed, self._numbers.stop)):
                if number in self._numbers:
                    name = f"frame {number} of {self._path.name}"
                    image = _retrieve(capture) if capture else None
                    read_grey = partial(self._grey, image, name)
                    read_colour = partial(self._with_square_pixels, image)
                    yield Frame(number, time_s, name, read_grey, read_colour)
        if number < self._numbers.start:
            choose(number + 1, self._frames, self._path)  # Raises: the video is shorter than it says.

    def _grab_all_parts(self) -> Generator[tuple[float, cv2.VideoCapture | None], None, None]:
        """Yield each frame's time in the whole video, and the capture that holds the frame unless it is damaged."""
        start_s = 0.0
        for part in self._parts:
            previous_s = 0.0
            latest_s = 0.0
            with _open_capture(part.path) as capture:
                for time_s, is_whole in _grab(capture, part.rate_hz):
                    previous_s = latest_s
                    latest_s = time_s
                    yield start_s + time_s, capture if is_whole else None
            duration_s = 2.0 * latest_s - previous_s  # The last frame lasts as long as the one before it.
            start_s += duration_s or 1.0 / _ASSUMED_RATE_HZ

    def _grey(self, image: Array | None, name: str) -> Image:
        if image is None:
            raise InputError(f"{name} cannot be decoded: it is damaged.")
        check_frame_size(image, self.stored_size, name)
        grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
        return np.asarray(self._with_square_pixels(grey))

    def _with_square_pixels(self, image: Array | None) -> Array | None:
        if image is None or size_of(image) == self.size:
            return image
        return cv2.resize(image, self.size, interpolation=cv2.INTER_CUBIC)


def _inspect(path: Path, rate_hz: float | None, notes: list[str]) -> _Part:
    """Describe a file by its metadata and its first whole frame."""
    with _open_capture(path) as capture:
        stated_count = max(0, int(capture.get(cv2.CAP_PROP_FRAME_COUNT)))
        pixel_aspect = _pixel_aspect(capture)
        is_turned = capture.get(cv2.CAP_PROP_ORIENTATION_META) % 180 == 90
        first_frame = next((_retrieve(capture) for _, is_whole in _grab(capture) if is_whole), None)
    if first_frame is None:
        raise InputError(f"{path} has no frame that can be decoded. Convert it to H.264 in an MP4 file.")

    width, height = size_of(first_frame)
    if is_turned:
        height = max(1, round(height * pixel_aspect))
    else:
        width = max(1, round(width * pixel_aspect))
    check_pixel_limit((width, height), path)
    if rate_hz is None:
        rate_hz = _rate_without_timestamps(path, notes)
    return _Part(path, size_of(first_frame), (width, height), stated_count, rate_hz)


def _pixel_aspect(capture: cv2.VideoCapture) -> float:
    """Return a stored pixel's width over its height, or 1 if the file does not state it."""
    width = capture.get(cv2.CAP_PROP_SAR_NUM)
    height = capture.get(cv2.CAP_PROP_SAR_DEN)
    return width / height if width > 0 and height > 0 else 1.0


def _rate_without_timestamps(path: Path, notes: list[str]) -> float | None:
    """Return the frame rate to use for a file that has no timestamps, with a note. None if it has them."""
    container = read_container(path)
    if container.has_times:
        return None
    rate_hz = container.rate_hz or _ASSUMED_RATE_HZ
    basis = "as it states" if container.rate_hz else "a guess"
    notes.append(f"{path} has no timestamps; its rate is {rate_hz:g} frames/s, {basis}. --fps sets another.")
    return rate_hz


@contextmanager
def _open_capture(path: Path) -> Iterator[cv2.VideoCapture]:
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", _FFMPEG_QUIET)  # We report damage ourselves.
    capture = cv2.VideoCapture(str(path.absolute()))  # FFmpeg takes a relative name with a colon for a URL.
    try:
        if not capture.isOpened() or capture.get(cv2.CAP_PROP_FOURCC) == _TEXT_CODEC:
            raise InputError(
                f"{path} cannot be opened as a video: it is none, is cut off, or has an unknown codec. "
                "Name a video or a folder of images; a video can be converted to H.264 in an MP4 file."
            )
        width = int(capture.get(cv2.CAP_PROP_FRAME_WIDTH))
        height = int(capture.get(cv2.CAP_PROP_FRAME_HEIGHT))
        check_pixel_limit((width, height), path)
        capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 1)  # Not the default in OpenCV 4.11.
        yield capture
    finally:
        capture.release()


def _grab(capture: cv2.VideoCapture, forced_hz: float | None = None) -> Iterator[tuple[float, bool]]:
    """Advance frame by frame, yielding each one's time in the file and whether it could be decoded.

    Damaged frames are yielded once a whole one follows, at even intervals before it.
    """
    rate_hz = forced_hz or capture.get(cv2.CAP_PROP_FPS)
    interval_s = 1 / (rate_hz if rate_hz > 0 else _ASSUMED_RATE_HZ)
    origin_s = None
    time_s = -interval_s
    damaged_count = 0
    while damaged_count < _LONGEST_DAMAGE:
        if not capture.grab():
            damaged_count += 1
            continue
        stamp_s = capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
        if origin_s is None:
            origin_s = stamp_s - damaged_count * interval_s
        elapsed_s = stamp_s - origin_s
        # Raw streams have no timestamps, and the last frames of an AVI may lack them: they keep the pace.
        if elapsed_s > time_s and not forced_hz:
            interval_s = (elapsed_s - time_s) / (damaged_count + 1)
        for _ in range(damaged_count):
            time_s += interval_s
            yield time_s, False
        time_s += interval_s
        yield time_s, True
        damaged_count = 0


def _retrieve(capture: cv2.VideoCapture) -> Array | None:
    """Return the frame that was grabbed last as BGR, or None if it is damaged."""
    is_whole, image = capture.retrieve()
    return image if is_whole else None
