"""The files of one recording by a video camera: its parts, and the positions that came with them."""

import re
from pathlib import Path

from vo_app.datasets.stills import natural_key
from vo_app.errors import InputError
from vo_app.formats.containers import gopro_fixes, read_container
from vo_app.formats.dates import DAY_S
from vo_app.formats.files import list_folder
from vo_app.formats.gps.dji import dji_fixes
from vo_app.formats.gps.fixes import Fix, Fixes
from vo_app.formats.text import read_text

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
            f"{video.parent} holds files that are not named as parts of one recording, such as {videos[0].name} "
            f"and {video.name}. Name one of them, or put one recording's parts in a folder of their own."
        )


def gps_of(videos: list[Path], notes: list[str]) -> Fixes | None:
    """From a GoPro's own stream, or from subtitles of the video's name, on the clock of the whole recording."""
    fixes, start_s, sources = list[Fix](), 0.0, list[str]()
    for video in videos:
        name = f"{video.stem}.srt".lower()
        if subtitles := [file for file in list_folder(video.parent) if file.name.lower() == name]:
            found, source = list(dji_fixes(subtitles[0], read_text(subtitles[0]), notes)), subtitles[0].name
        else:
            found, source = list(gopro_fixes(video)), f"the data stream of {video.name}"
        if found:
            offset_s = start_s - (found[0][0] if found[0][0] > DAY_S else 0.0)
            fixes += [(time_s + offset_s, a, b, c) for time_s, a, b, c in found]
            sources.append(source)
        start_s += read_container(video).duration_s
    return Fixes.checked(fixes, sources[0] + " and its sequels" * (len(sources) > 1), notes) if fixes else None
