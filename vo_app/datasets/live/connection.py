"""One connection to a camera or a stream."""

import sys
from collections.abc import Callable, Generator, Iterator
from functools import cache, partial
from typing import NamedTuple

import av
import cv2
from av.container import InputContainer

from vo_app.arrays import Array
from vo_app.formats.images import check_pixel_limit
from vo_app.formats.reading.addresses import Address

STALL_S = 3.0
"""A connection that is silent for so long is given up."""
_OPTIONS = {"rtsp_transport": "tcp", "analyzeduration": "100000", "fpsprobesize": "0"}
"""FFmpeg's options for opening a stream: RTSP over TCP, and little probing before the first frame."""
_FORMATS_WITHOUT_TIMES = ("mpjpeg", "mjpeg", "h264", "hevc", "jpeg_pipe", "image2")
"""The stream formats that have no timestamps. FFmpeg makes some up for them."""


class ReceivedFrame(NamedTuple):
    """A frame as a connection delivers it."""

    stamp_s: float | None
    """Its time on the camera's own clock, if the camera has one."""
    bgr: Callable[[], Array]
    """Returns its pixels as (height, width, 3) 8-bit BGR."""
    is_recorded: bool = False
    """Whether it comes from a file with an end, which waits for its reader."""


def receive_frames(address: Address) -> Generator[ReceivedFrame, None, None]:
    """Yield frames until the connection ends. If it breaks, ConnectionError says why, without the address."""
    return _device_frames(address) if address.is_device else _stream_frames(address)


def _device_frames(address: Address) -> Generator[ReceivedFrame, None, None]:
    device = int(address.secret) if address.secret.isdecimal() else address.secret
    capture = cv2.VideoCapture(device)
    try:
        while capture.isOpened():
            has_frame, image = capture.read()
            if not has_frame:
                break
            yield ReceivedFrame(stamp_s=None, bgr=image.view)
        hint = "; is it allowed to this terminal?" if sys.platform == "darwin" else ""
        raise ConnectionError(f"no such camera delivers frames, or another program has it{hint}")
    finally:
        capture.release()


def _stream_frames(address: Address) -> Generator[ReceivedFrame, None, None]:
    try:
        with av.open(address.secret, options=_OPTIONS, timeout=STALL_S, metadata_errors="replace") as opened:
            if not opened.streams.video:
                raise ConnectionError("it has no video")
            has_times = opened.format.name not in _FORMATS_WITHOUT_TIMES
            is_recorded = bool(opened.duration)
            for frame in _decode_video(opened):
                check_pixel_limit((frame.width, frame.height), address)
                stamp_s = frame.time if has_times else None
                bgr = cache(partial(frame.to_ndarray, format="bgr24"))
                yield ReceivedFrame(stamp_s, bgr, is_recorded)
    except av.ExitError:
        raise ConnectionError(f"it was silent for {STALL_S:.0f} s") from None
    except av.FFmpegError as error:
        raise ConnectionError(error.strerror) from None


def _decode_video(container: InputContainer) -> Iterator[av.VideoFrame]:
    """Yield the frames of the first video stream, skipping damaged packets."""
    for packet in container.demux(container.streams.video[0]):
        try:
            frames = packet.decode()
        except av.InvalidDataError:
            continue
        yield from frames
