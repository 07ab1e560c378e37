"""A folder of the files into which a camera split one recording."""

import re
from pathlib import Path

from vo_app.datasets.stills import natural_key
from vo_app.errors import InputError
from vo_app.formats.files import list_folder

_SUFFIXES = (".mp4", ".mov", ".m4v", ".avi", ".mkv", ".webm", ".mts", ".m2ts", ".ts", ".mpg", ".mpeg", ".wmv", ".3gp")
_RAW_SUFFIXES = (".h264", ".264", ".h265", ".hevc", ".mjpeg", ".mjpg")
_GOPRO = re.compile(r"(?:gopr|g[phx]\d\d)(\d{4})")
"""The chapter comes before the recording's number."""


def list_videos(folder: Path) -> list[Path]:
    names = [entry for entry in list_folder(folder) if entry.name.lower().endswith(_SUFFIXES + _RAW_SUFFIXES)]
    return [folder / entry.name for entry in sorted(names, key=natural_key) if entry.is_file()]


def check_one_recording(videos: list[Path]) -> None:
    """Their names may differ in digits only."""
    stems = [video.stem.lower() for video in videos]
    kinds = [found[1] if (found := _GOPRO.fullmatch(stem)) else re.sub(r"\d+", "0", stem) for stem in stems]
    for video in (video for video, kind in zip(videos, kinds, strict=True) if kind != kinds[0]):
        raise InputError(
            f"{video.parent} holds videos that are not named as parts of one recording, such as {videos[0].name} "
            f"and {video.name}. Name one of them, or put one recording's parts in a folder of their own."
        )
