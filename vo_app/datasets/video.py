"""Video files, decoded one frame at a time."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

from vo_app.arrays import Array, Image
from vo_app.datasets.recording import Frame
from vo_app.datasets.stills import choose
from vo_app.errors import InputError
from vo_app.formats.images import check_frame_size, check_pixel_limit, size_of

_ASSUMED_RATE_HZ = 30.0
"""For a stream with neither timestamps nor a rate."""
_LONGEST_DAMAGE = 300
"""In frames. OpenCV reports a damaged frame and the end alike, so only this many in a row mean the end."""
_TEXT_CODEC = int.from_bytes(b"ansi", "little")
"""FFmpeg plays a text file as a film of its characters."""
_FFMPEG_QUIET = "-8"


class Video:
    """The chosen frames of a video, upright and with the file's own timestamps, counted from the first."""

    def __init__(self, path: Path, frames: slice) -> None:
        if frames.step is not None and frames.step < 0:
            raise InputError(f"{path} cannot be played backwards. Give --frames a positive step.")
        self._path = path
        with _open(path) as capture:
            total = max(0, int(capture.get(cv2.CAP_PROP_FRAME_COUNT)))
            first = next((_retrieve(capture) for _, is_whole in _grab(capture) if is_whole), None)
        if first is None:
            raise InputError(f"{path} has no frame that can be decoded. Convert it to H.264 in an MP4 file.")
        self.size = size_of(first)

        # The stated count may be wrong, so frames are counted wherever the choice depends on it.
        from_the_end = any(bound is not None and bound < 0 for bound in (frames.start, frames.stop))
        if from_the_end or frames.step == 0 or not range(total)[frames]:
            with _open(path) as capture:
                total = sum(1 for _ in _grab(capture))
        self.count = len(choose(total, frames, path))
        self._frames = frames
        self._numbers = range(total if from_the_end else sys.maxsize)[frames]

    def __iter__(self) -> Iterator[Frame]:
        number = -1
        with _open(self._path) as capture:
            for number, (time_s, is_whole) in enumerate(islice(_grab(capture), self._numbers.stop)):
                if number in self._numbers:
                    name = f"frame {number} of {self._path.name}"
                    image = _retrieve(capture) if is_whole else None
                    yield Frame(number, time_s, name, partial(self._grey, image, name), partial(_same, image))
        if number < self._numbers.start:
            choose(number + 1, self._frames, self._path)  # Raises: the video is shorter than it says.

    def _grey(self, image: Array | None, name: str) -> Image:
        if image is None:
            raise InputError(f"{name} cannot be decoded: it is damaged.")
        check_frame_size(image, self.size, name)
        return np.asarray(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY))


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


def _grab(capture: cv2.VideoCapture) -> Iterator[tuple[float, bool]]:
    """Advance frame by frame, giving each one's time and whether it could be decoded."""
    rate_hz = capture.get(cv2.CAP_PROP_FPS)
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
        if stamp_s - origin_s > previous_s:
            interval_s = (stamp_s - origin_s - previous_s) / (damaged + 1)
        for remaining in range(damaged, -1, -1):
            previous_s += interval_s
            yield previous_s, remaining == 0
        damaged = 0


def _retrieve(capture: cv2.VideoCapture) -> Array | None:
    is_whole, colour = capture.retrieve()
    return colour if is_whole else None


def _same(image: Array | None) -> Array | None:
    return image
