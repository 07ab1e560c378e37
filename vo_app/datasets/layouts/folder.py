"""A plain folder of images."""

import re
from collections import defaultdict
from functools import partial
from math import nan
from pathlib import Path

import numpy as np

from vo_app.arrays import Array
from vo_app.datasets.recording import Recording
from vo_app.datasets.stills import Still, Stills, list_images, note_strays, stem, timed_stills
from vo_app.formats import exif
from vo_app.formats.gps.fixes import Fix, Fixes
from vo_app.formats.reading.files import File
from vo_app.formats.reading.times import spread_evenly, to_seconds

_TIMESTAMP = re.compile(r"1\d{9}(\.\d+|\d{3}|\d{6}|\d{9})")
"""A time since 1970: in seconds with a fraction, or in milli-, micro- or nanoseconds."""
_TIME_IN_NAME = re.compile(rf"\D*({_TIMESTAMP.pattern}|\d+\.(0|\d*[1-9]))\D*")
"""A name whose only number, the first group, is a timestamp or a decimal without trailing zeros."""
_CLEAR_MAJORITY = 0.75
"""If at least this share of the images is named alike, the others are not frames."""
_SECOND_STREAM = re.compile(r"depth|disp|mask|seg|label|conf|normal|right")
"""A part of a name that marks images other than the main camera's."""


def open_folder(folder: Path, frames: slice, rate_hz: float | None = None) -> Recording:
    """Open a folder with at least one image. `rate_hz` replaces any times that the images have."""
    notes: list[str] = []
    files = _without_strays(list_images(folder), notes)
    tags = _read_exif(folder, files)
    exif_times_s = [exif.time_s(own_tags) for own_tags in tags.values()]
    stills = _assign_times(folder, files, exif_times_s, rate_hz, notes)
    footage = Stills(stills, frames, folder)
    return Recording(
        folder.name,
        footage,
        notes=tuple(notes),
        hint=exif.lens_hint(tags[files[0].name]),
        gps=partial(_exif_fixes, stills, tags),
    )


def _read_exif(folder: Path, files: list[File]) -> dict[str, exif.Tags]:
    """Read the EXIF tags by file name: of all files if the first has a time or a position, else of the first only."""
    first_tags = exif.read_tags(folder / files[0].name)
    if exif.time_s(first_tags) or exif.place(first_tags):
        return {file.name: exif.read_tags(folder / file.name) for file in files}
    return {files[0].name: first_tags}


def _exif_fixes(stills: list[Still], tags: dict[str, exif.Tags], notes: list[str]) -> Fixes | None:
    """Return the photos' positions at their times, or None if no photo has a position."""
    places = [exif.place(tags.get(still.file.name, {})) for still in stills]
    if not any(places):
        return None
    fixes: list[Fix] = []
    for still, place in zip(stills, places, strict=True):
        latitude, longitude, height_m = place or (nan, nan, nan)
        fixes.append((still.time_s, latitude, longitude, height_m))
    return Fixes.checked(fixes, "the photos' EXIF", notes)


def _assign_times(
    folder: Path, files: list[File], exif_times_s: list[float | None], rate_hz: float | None, notes: list[str]
) -> list[Still]:
    """Time the frames by the first source that there is: the given rate, times.txt, the names, EXIF, or a guess.

    Names that are nothing but timestamps go before times.txt.
    """
    if rate_hz:
        return [Still(number, number / rate_hz, file) for number, file in _by_frame_number(files).items()]

    names_are_timestamps = all(_TIMESTAMP.fullmatch(stem(file)) for file in files)
    times_file = folder / "times.txt"
    if not names_are_timestamps and times_file.is_file():
        return timed_stills(_by_frame_number(files), times_file, notes)

    stamps = _stamps_in_names(files)
    if stamps:
        notes.append("The frames' times are taken from their names.")
        return _sorted_by_time(files, to_seconds(np.array(stamps, float)))

    all_have_exif_times = len(exif_times_s) == len(files) and None not in exif_times_s
    if all_have_exif_times and len(set(exif_times_s)) > 1:
        notes.append("The photos' times, and so their order, are taken from their EXIF.")
        return _sorted_by_time(files, np.array(exif_times_s))
    return timed_stills(_by_frame_number(files), None, notes)


def _stamps_in_names(files: list[File]) -> list[str]:
    """Return the time in each name, or none: Unix timestamps, or seconds such as 0.1, 0.15 and 0.2.

    Decimals that all have the same number of digits, as in `take1.001`, only count frames.
    """
    stamps = []
    for file in files:
        match = _TIME_IN_NAME.fullmatch(stem(file))
        if not match:
            return []
        stamps.append(match[1])
    fraction_lengths = {len(stamp.partition(".")[2]) for stamp in stamps}
    if len(fraction_lengths) > 1 or all(map(_TIMESTAMP.fullmatch, stamps)):
        return stamps
    return []


def _sorted_by_time(files: list[File], times_s: Array) -> list[Still]:
    """Number the files in the order of their (n,) times. Equal times are spread evenly."""
    order = np.argsort(times_s, kind="stable")
    sorted_times_s = spread_evenly(times_s[order]).tolist()
    return [Still(number, time_s, files[order[number]]) for number, time_s in enumerate(sorted_times_s)]


def _without_strays(files: list[File], notes: list[str]) -> list[File]:
    """Where most names differ only in their digits, drop the others, which are no frames: a mask, say, or a preview."""
    groups: defaultdict[str, list[File]] = defaultdict(list)
    for file in files:
        name_pattern = re.sub(r"\d+", "0", stem(file).casefold())
        groups[name_pattern].append(file)
    frames = max(groups.values(), key=len)

    # Streams such as colour and depth, or left and right, have the same numbers.
    numbers = _numbers_in_names(frames)
    streams = [name_pattern for name_pattern, group in groups.items() if _numbers_in_names(group) == numbers]
    if len(streams) > 1 and len(frames) > 1:
        main_streams = [name_pattern for name_pattern in streams if not _SECOND_STREAM.search(name_pattern)]
        frames = groups[min(main_streams or streams)]
    elif len(frames) < _CLEAR_MAJORITY * len(files):
        return files

    kept_names = {file.name for file in frames}
    note_strays([file for file in files if file.name not in kept_names], notes)
    return frames


def _numbers_in_names(files: list[File]) -> list[list[str]]:
    return [re.findall(r"\d+", stem(file)) for file in files]


def _by_frame_number(files: list[File]) -> dict[int, File]:
    """Number the files. Names that count from 0 are frame numbers, gaps and all; any others only give the order."""
    by_name = {int(stem(file)): file for file in files if stem(file).isdecimal()}
    if len(by_name) == len(files) and 0 in by_name:
        return by_name
    return dict(enumerate(files))
