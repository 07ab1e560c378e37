"""One connection to a camera or a stream."""

import sys
from collections.abc import Callable, Generator
from functools import cache, partial
from typing import NamedTuple

import av
import cv2

from vo_app.arrays import Array
from vo_app.formats.addresses import Address
from vo_app.formats.images import check_pixel_limit

STALL_S = 3.0
"""A connection that is silent for so long is given up."""
_OPTIONS = {"rtsp_transport": "tcp", "analyzeduration": "100000", "fpsprobesize": "0"}
_WITHOUT_TIMES = ("mpjpeg", "mjpeg", "h264", "hevc", "jpeg_pipe", "image2")
"""FFmpeg makes up timestamps for these."""


class Shot(NamedTuple):
    stamp_s: float | None
    """On the camera's own clock, if it has one."""
    bgr: Callable[[], Array]
    is_recorded: bool = False
    """Whether it is of a file with an end, which waits for its reader."""


def shots(address: Address) -> Generator[Shot, None, None]:
    """Until the connection ends. If it breaks, ConnectionError says why, without the address."""
    return _of_device(address) if address.is_device else _of_stream(address)


def _of_device(address: Address) -> Generator[Shot, None, None]:
    capture = cv2.VideoCapture(int(address.secret) if address.secret.isdecimal() else address.secret)
    try:
        while capture.isOpened() and (read := capture.read())[0]:
            yield Shot(None, read[1].view)
        hint = "; is it allowed to this terminal?" if sys.platform == "darwin" else ""
        raise ConnectionError(f"no such camera delivers frames, or another program has it{hint}")
    finally:
        capture.release()


def _of_stream(address: Address) -> Generator[Shot, None, None]:
    try:
        with av.open(address.secret, options=_OPTIONS, timeout=STALL_S, metadata_errors="replace") as opened:
            if not opened.streams.video:
                raise ConnectionError("it has no video")
            timed, is_recorded = opened.format.name not in _WITHOUT_TIMES, bool(opened.duration)
            for packet in opened.demux(opened.streams.video[0]):
                try:
                    frames = packet.decode()
                except av.InvalidDataError:
                    continue
                for frame in frames:
                    check_pixel_limit((frame.width, frame.height), address)
                    yield Shot(
                        frame.time if timed else None, cache(partial(frame.to_ndarray, format="bgr24")), is_recorded
                    )
    except av.ExitError:
        raise ConnectionError(f"it was silent for {STALL_S:.0f} s") from None
    except av.FFmpegError as error:
        raise ConnectionError(error.strerror) from None
