"""The metadata of a video's container that OpenCV does not expose."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import av

from vo_app.formats import gopro
from vo_app.formats.calibration.common.hints import Hint
from vo_app.formats.gps.fixes import Fix
from vo_app.formats.reading.files import MEGABYTE, reading

_NO_TIMESTAMPS = 0x80
"""The format flag by which FFmpeg marks a raw stream, which has no timestamps."""
_HEADER_BYTES = 8 * MEGABYTE
"""How much of each end of a file is searched for a GoPro's settings."""
_GOPRO_DIAGONAL_DEG = 134.0
"""The diagonal field of view of the wide setting, on GoPro models that do not state it."""


class Container(NamedTuple):
    """What a video's container states. The defaults stand for one that cannot be read."""

    has_times: bool = True
    rate_hz: float | None = None
    """The frame rate, as the codec states it."""
    duration_s: float = 0.0
    hint: Hint | None = None
    """The field of view, if the metadata tells it."""


def read_container(path: Path) -> Container:
    """Read the metadata of a file's first video stream."""
    try:
        with av.open(str(path.absolute()), metadata_errors="replace") as opened:
            video = opened.streams.video[0]
            rate = video.codec_context.framerate
            tags = opened.metadata | video.metadata
            has_times = not opened.format.flags & _NO_TIMESTAMPS
            duration_s = (opened.duration or 0) / av.time_base
    except (av.FFmpegError, IndexError):
        return Container()
    rate_hz = float(rate) if rate else None
    return Container(has_times, rate_hz, duration_s, _lens_hint(path, tags))


def _lens_hint(path: Path, tags: dict[str, str]) -> Hint | None:
    for name, value in tags.items():
        if "focal_length.35mm_equivalent" in name:
            with suppress(ValueError):
                return Hint.from_35mm(float(value), "the video's metadata")
    if "GoPro" in tags.get("handler_name", ""):
        return _gopro_hint(path)
    return None


def _gopro_hint(path: Path) -> Hint | None:
    with reading(path), path.open("rb") as file:
        head = file.read(_HEADER_BYTES)
        size_bytes = file.seek(0, os.SEEK_END)
        file.seek(max(size_bytes - _HEADER_BYTES, 0))
        tail = file.read()
    diagonal_deg, is_rectilinear = gopro.stated_view(head + tail)
    if diagonal_deg:
        return Hint(diagonal_deg, is_fisheye=not is_rectilinear, origin="the GoPro's metadata")
    if is_rectilinear:
        return None
    return Hint(_GOPRO_DIAGONAL_DEG, is_fisheye=True, origin="a GoPro's usual wide lens")


def gopro_fixes(path: Path) -> Iterator[Fix]:
    """Yield the GPS fixes in a video's GoPro data stream, if it has one."""
    with suppress(av.FFmpegError), av.open(str(path.absolute()), metadata_errors="replace") as opened:
        streams = [stream for stream in opened.streams.data if "GoPro MET" in stream.metadata.get("handler_name", "")]
        if not streams:
            return
        for packet in opened.demux(streams[:1]):
            if packet.pts is not None and packet.duration:
                start_s = float(packet.pts * packet.time_base)
                duration_s = float(packet.duration * packet.time_base)
                yield from gopro.fixes_in(bytes(packet), start_s, duration_s)
