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
"""For a stream with neither timestamps nor a rate."""
_LONGEST_DAMAGE = 300
"""In frames. OpenCV reports a damaged frame and the end alike, so only this many in a row mean the end."""
_TEXT_CODEC = int.from_bytes(b"ansi", "little")
"""FFmpeg plays a text file as a film of its characters."""
_FFMPEG_QUIET = "-8"


class _File(NamedTuple):
    path: Path
    stored_size: Size
    size: Size
    stated_count: int
    rate_hz: float | None
    """In place of timestamps."""

    @classmethod
    def of(cls, path: Path, rate_hz: float | None, notes: list[str]) -> "_File":
        with _open(path) as capture:
            count = max(0, int(capture.get(cv2.CAP_PROP_FRAME_COUNT)))
            wide, tall = capture.get(cv2.CAP_PROP_SAR_NUM), capture.get(cv2.CAP_PROP_SAR_DEN)
            turned = capture.get(cv2.CAP_PROP_ORIENTATION_META) % 180 == 90
            first = next((_retrieve(capture) for _, is_whole in _grab(capture) if is_whole), None)
        if first is None:
            raise InputError(f"{path} has no frame that can be decoded. Convert it to H.264 in an MP4 file.")
        (width, height), aspect = size_of(first), wide / tall if wide > 0 < tall else 1.0
        size = (width, max(1, round(height * aspect))) if turned else (max(1, round(width * aspect)), height)
        check_pixel_limit(size, path)
        if rate_hz is None and not (container := read_container(path)).has_times:
            rate_hz, why = container.rate_hz or _ASSUMED_RATE_HZ, "as it states" if container.rate_hz else "a guess"
            notes.append(f"{path} has no timestamps; its rate is {rate_hz:g} frames/s, {why}. --fps sets another.")
        return cls(path, (width, height), size, count, rate_hz)


class Video:
    """The chosen frames of a video, which may be in several files. They come upright, with square pixels, and with
    the files' own timestamps, counted from the first."""

    def __init__(self, paths: Sequence[Path], frames: slice, notes: list[str], rate_hz: float | None = None) -> None:
        """`rate_hz` overrules the timestamps."""
        path = paths[0] if len(paths) == 1 else paths[0].parent
        if frames.step is not None and frames.step < 0:
            raise InputError(f"{path} cannot be played backwards. Give --frames a positive step.")
        self._path, self._files = path, [_File.of(file, rate_hz, notes) for file in paths]
        self.stored_size, self.size, total = *self._files[0][1:3], sum(file.stated_count for file in self._files)
        for file in (file for file in self._files if file.size != self.size):
            raise InputError(f"{file.path} and {paths[0].name} differ in size, so are not one recording. Name one.")
        if self.size != self.stored_size:
            notes.append("The video's pixels are not square, so its frames are stretched to {}x{}.".format(*self.size))

        # The stated count may be wrong, so frames are counted wherever the choice depends on it.
        from_the_end = any(bound is not None and bound < 0 for bound in (frames.start, frames.stop))
        if from_the_end or frames.step == 0 or not range(total)[frames]:
            total = sum(1 for _ in self._grabbed())
        self.count = len(choose(total, frames, path))
        self._frames = frames
        self._numbers = range(total if from_the_end else sys.maxsize)[frames]

    def __iter__(self) -> Iterator[Frame]:
        number = -1
        with closing(self._grabbed()) as grabbed:
            for number, (time_s, capture) in enumerate(islice(grabbed, self._numbers.stop)):
                if number in self._numbers:
                    name = f"frame {number} of {self._path.name}"
                    image = _retrieve(capture) if capture else None
                    yield Frame(number, time_s, name, partial(self._grey, image, name), partial(self._square, image))
        if number < self._numbers.start:
            choose(number + 1, self._frames, self._path)  # Raises: the video is shorter than it says.

    def _grabbed(self) -> Generator[tuple[float, cv2.VideoCapture | None], None, None]:
        """Each frame's time, and the capture that holds it unless it is damaged."""
        start_s = 0.0
        for file in self._files:
            before_s = time_s = 0.0
            with _open(file.path) as capture:
                for now_s, is_whole in _grab(capture, file.rate_hz):
                    before_s, time_s = time_s, now_s
                    yield start_s + time_s, capture if is_whole else None
            start_s += 2.0 * time_s - before_s or 1.0 / _ASSUMED_RATE_HZ

    def _grey(self, image: Array | None, name: str) -> Image:
        if image is None:
            raise InputError(f"{name} cannot be decoded: it is damaged.")
        check_frame_size(image, self.stored_size, name)
        return np.asarray(self._square(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)))

    def _square(self, image: Array | None) -> Array | None:
        if image is None or size_of(image) == self.size:
            return image
        return cv2.resize(image, self.size, interpolation=cv2.INTER_CUBIC)


@contextmanager
def _open(path: Path) -> Iterator[cv2.VideoCapture]:
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", _FFMPEG_QUIET)  # We report damage ourselves.
    capture = cv2.VideoCapture(str(path.absolute()))  # FFmpeg takes a relative name with a colon for a URL.
    try:
        if not capture.isOpened() or capture.get(cv2.CAP_PROP_FOURCC) == _TEXT_CODEC:
            raise InputError(
                f"{path} cannot be opened as a video: it is none, is cut off, or has an unknown codec. "
                "Name a video or a folder of images; a video can be converted to H.264 in an MP4 file."
            )
        width, height = (int(capture.get(side)) for side in (cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT))
        check_pixel_limit((width, height), path)
        capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 1)  # Not the default in OpenCV 4.11.
        yield capture
    finally:
        capture.release()


def _grab(capture: cv2.VideoCapture, forced_hz: float | None = None) -> Iterator[tuple[float, bool]]:
    """Advance frame by frame, giving each one's time and whether it could be decoded."""
    rate_hz = forced_hz or capture.get(cv2.CAP_PROP_FPS)
    interval_s = 1 / (rate_hz if rate_hz > 0 else _ASSUMED_RATE_HZ)
    origin_s, previous_s, damaged = None, -interval_s, 0
    while damaged < _LONGEST_DAMAGE:
        if not capture.grab():
            damaged += 1
            continue
        stamp_s = capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
        if origin_s is None:
            origin_s = stamp_s - damaged * interval_s
        # Raw streams have no timestamps, and the last frames of an AVI may lack them: they keep the pace.
        if stamp_s - origin_s > previous_s and not forced_hz:
            interval_s = (stamp_s - origin_s - previous_s) / (damaged + 1)
        for remaining in range(damaged, -1, -1):
            previous_s += interval_s
            yield previous_s, remaining == 0
        damaged = 0


def _retrieve(capture: cv2.VideoCapture) -> Array | None:
    is_whole, colour = capture.retrieve()
    return colour if is_whole else None
