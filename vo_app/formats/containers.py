"""What a video's container says that OpenCV does not tell."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import av

from vo_app.formats import gopro
from vo_app.formats.calibration.hints import Hint
from vo_app.formats.files import MEGABYTE, reading
from vo_app.formats.gps.fixes import Fix

_NO_TIMESTAMPS = 0x80
"""FFmpeg's flag of a raw stream."""
_HEADER_BYTES = 8 * MEGABYTE
_GOPRO_DIAGONAL_DEG = 134.0
"""Of the wide setting of the models that do not state it."""


class Container(NamedTuple):
    has_times: bool = True
    rate_hz: float | None = None
    """As the codec states it."""
    duration_s: float = 0.0
    hint: Hint | None = None


def read_container(path: Path) -> Container:
    try:
        with av.open(str(path.absolute()), metadata_errors="replace") as opened:
            video = opened.streams.video[0]
            rate, tags = video.codec_context.framerate, opened.metadata | video.metadata
            has_times, duration_s = not opened.format.flags & _NO_TIMESTAMPS, (opened.duration or 0) / av.time_base
    except (av.FFmpegError, IndexError):
        return Container()
    return Container(has_times, float(rate) if rate else None, duration_s, _hint(path, tags))


def _hint(path: Path, tags: dict[str, str]) -> Hint | None:
    for value in (value for name, value in tags.items() if "focal_length.35mm_equivalent" in name):
        with suppress(ValueError):
            return Hint.from_35mm(float(value), "the video's metadata")
    if "GoPro" not in tags.get("handler_name", ""):
        return None
    with reading(path), path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        file.seek(max(file.seek(0, os.SEEK_END) - _HEADER_BYTES, 0))
        degrees, rectilinear = gopro.stated_view(header + file.read())
    origin = "the GoPro's metadata" if degrees else "a GoPro's usual wide lens"
    return Hint(degrees or _GOPRO_DIAGONAL_DEG, not rectilinear, origin) if degrees or not rectilinear else None


def gopro_fixes(path: Path) -> Iterator[Fix]:
    """From its data stream, if it has one."""
    with suppress(av.FFmpegError), av.open(str(path.absolute()), metadata_errors="replace") as opened:
        streams = [stream for stream in opened.streams.data if "GoPro MET" in stream.metadata.get("handler_name", "")]
        for packet in opened.demux(streams[:1]) if streams else ():
            if packet.pts is not None and packet.duration:
                start_s, duration_s = (float(ticks * packet.time_base) for ticks in (packet.pts, packet.duration))
                yield from gopro.fixes_in(bytes(packet), start_s, duration_s)
