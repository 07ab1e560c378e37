"""The files of one recording by a video camera: its parts, and the GPS fixes that came with them."""

import re
from pathlib import Path

from vo_app.datasets.stills import natural_key
from vo_app.errors import InputError
from vo_app.formats.containers import gopro_fixes, read_container
from vo_app.formats.gps.dji import dji_fixes
from vo_app.formats.gps.fixes import Fix, Fixes
from vo_app.formats.reading.dates import DAY_S
from vo_app.formats.reading.files import list_folder
from vo_app.formats.reading.text import read_text

_SUFFIXES = (".mp4", ".mov", ".m4v", ".avi", ".mkv", ".webm", ".mts", ".m2ts", ".ts", ".mpg", ".mpeg", ".wmv", ".3gp")
"""The suffixes of videos in a container."""
_RAW_SUFFIXES = (".h264", ".264", ".h265", ".hevc", ".mjpeg", ".mjpg")
"""The suffixes of raw video streams."""
_GOPRO_NAME = re.compile(r"(?:gopr|g[phx]\d\d)(\d{4})")
"""A GoPro's file name in lower case. The chapter comes before the recording's number, which the group holds."""


def list_videos(folder: Path) -> list[Path]:
    """List a folder's video files in natural order."""
    entries = [entry for entry in list_folder(folder) if entry.name.lower().endswith(_SUFFIXES + _RAW_SUFFIXES)]
    return [folder / entry.name for entry in sorted(entries, key=natural_key) if entry.is_file()]


def check_one_recording(videos: list[Path]) -> None:
    """Refuse files that are not named as parts of one recording. Their names may differ in digits only."""
    for video in videos[1:]:
        if _recording_key(video) != _recording_key(videos[0]):
            raise InputError(
                f"{video.parent} holds files that are not named as parts of one recording, such as {videos[0].name} "
                f"and {video.name}. Name one of them, or put one recording's parts in a folder of their own."
            )


def _recording_key(video: Path) -> str:
    """Return what the names of all parts of one recording share."""
    stem = video.stem.lower()
    gopro_name = _GOPRO_NAME.fullmatch(stem)
    if gopro_name:
        return gopro_name[1]
    return re.sub(r"\d+", "0", stem)


def gps_of(videos: list[Path], notes: list[str]) -> Fixes | None:
    """Read the GPS fixes of a recording's parts, on the clock of the whole recording. None if there are none."""
    fixes: list[Fix] = []
    sources = []
    start_s = 0.0
    for video in videos:
        own_fixes, source = _fixes_of_part(video, notes)
        if own_fixes:
            first_s = own_fixes[0][0]
            is_dated = first_s > DAY_S  # Otherwise the times count from the start of the part.
            offset_s = start_s - first_s if is_dated else start_s
            for time_s, latitude, longitude, height_m in own_fixes:
                fixes.append((time_s + offset_s, latitude, longitude, height_m))
            sources.append(source)
        start_s += read_container(video).duration_s
    if not fixes:
        return None
    description = sources[0] if len(sources) == 1 else f"{sources[0]} and its sequels"
    return Fixes.checked(fixes, description, notes)


def _fixes_of_part(video: Path, notes: list[str]) -> tuple[list[Fix], str]:
    """Return the fixes in subtitles of the video's name, or else in a GoPro's own stream, and name that source."""
    subtitles_name = f"{video.stem}.srt".lower()
    for file in list_folder(video.parent):
        if file.name.lower() == subtitles_name:
            return list(dji_fixes(file, read_text(file), notes)), file.name
    return list(gopro_fixes(video)), f"the data stream of {video.name}"
