"""What a video's container says that OpenCV does not tell."""

from pathlib import Path
from typing import NamedTuple

import av

_NO_TIMESTAMPS = 0x80
"""FFmpeg's flag of a raw stream."""


class Container(NamedTuple):
    has_times: bool = True
    rate_hz: float | None = None
    """As the codec states it."""


def read_container(path: Path) -> Container:
    try:
        with av.open(str(path.absolute()), metadata_errors="replace") as opened:
            rate = opened.streams.video[0].codec_context.framerate
            return Container(not opened.format.flags & _NO_TIMESTAMPS, float(rate) if rate else None)
    except (av.FFmpegError, IndexError):
        return Container()
